#include "common/wire.h"

#include <string.h>
#include <sys/sysmacros.h>
#include <xxhash.h>

#define TAG_HASH_BITS 52
#define TAG_PREFIX UINT64_C(0x71f)

uint64_t wire_tag(const char *tenant)
{
    return TAG_PREFIX << TAG_HASH_BITS |
           XXH3_64bits(tenant, strlen(tenant)) >> (64 - TAG_HASH_BITS);
}

bool wire_is_tag(uint64_t limit)
{
    return limit >> TAG_HASH_BITS == TAG_PREFIX;
}

struct wire_address wire_address(dev_t mount, const char *suffix)
{
    struct wire_address address = {.socket.sun_family = AF_UNIX};
    char *name = address.socket.sun_path + 1;
    snprintf(name, sizeof(address.socket.sun_path) - 1, "instfs/%u:%u%s", major(mount),
             minor(mount), suffix);
    address.length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name));
    return address;
}

json_t *wire_pack_text(const char *text)
{
    json_t *value = json_string(text);
    if (value)
        return value;
    value = json_array();
    for (; *text; text++)
        json_array_append_new(value, json_integer((unsigned char)*text));
    return value;
}

char *wire_unpack_text(const json_t *value)
{
    if (json_is_string(value))
        return strdup(json_string_value(value));
    if (!json_is_array(value))
        return NULL;
    AUTO_FREE char *text = calloc(json_array_size(value) + 1, 1);
    for (size_t i = 0; text && i < json_array_size(value); i++) {
        json_int_t byte = json_integer_value(json_array_get(value, i));
        if (byte < 1 || byte > UINT8_MAX)
            return NULL;
        text[i] = (char)byte;
    }
    return TAKE(text);
}
