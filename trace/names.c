#include "trace/names.h"

#include <string.h>
#include <xxhash.h>

void names_free(struct names *names)
{
    map_free(&names->numbers);
    buffer_free(&names->text);
    buffer_free(&names->starts);
}

/* Two names with one 128-bit hash are taken to be the same. */
int64_t names_add(struct names *names, const char *name)
{
    size_t length = strlen(name);
    XXH128_hash_t hash = XXH3_128bits(name, length);
    names->numbers.value_size = sizeof(size_t);
    size_t *place = map_put(&names->numbers, hash.high64, hash.low64);
    if (place && !*place) {
        buffer_put(&names->starts, &names->text.size, sizeof(size_t));
        buffer_put_text(&names->text, name, length);
        *place = names_count(names);
    }
    return !place || names->starts.failed || names->text.failed ? -ENOMEM : (int64_t)*place - 1;
}

const char *names_get(const struct names *names, size_t number)
{
    return (const char *)names->text.data + BUFFER_ITEMS(names->starts, size_t)[number];
}
