/* Numbers strings in the order of their first use. */
#pragma once

#include "trace/format/bytes.h"
#include "trace/map.h"

/* Zeroed is empty. */
struct names {
    struct map numbers;
    struct buffer text, starts;
};

void names_free(struct names *names);

int64_t names_add(struct names *names, const char *name);        /* its number, or -ENOMEM */
const char *names_get(const struct names *names, size_t number); /* until the next add */

static inline size_t names_count(const struct names *names)
{
    return BUFFER_COUNT(names->starts, size_t);
}
