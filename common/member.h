/* Members of JSON objects that may be missing, or of another type. Each takes NULL. */
#pragma once

#include <jansson.h>

#include "common/base.h"

static inline double member_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static inline uint64_t member_count(const json_t *object, const char *key)
{
    json_int_t value = json_integer_value(json_object_get(object, key));
    return (uint64_t)MAX(value, 0);
}

static inline const char *member_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}
