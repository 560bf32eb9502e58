/* Arrays that only grow, and whose items are known by their numbers. */
#pragma once

#include <string.h>

#include "common/base.h"

#define NONE UINT32_MAX

#define ARRAY_OF(type)                                                                             \
    struct {                                                                                       \
        type *items;                                                                               \
        uint32_t count, capacity;                                                                  \
    }

static inline int array_make_room(void *items_field, uint32_t count, uint32_t *capacity,
                                  size_t size)
{
    void *items;
    if (count < *capacity)
        return 0;
    uint32_t more = MAX(count, 64) / 2 * 3;
    memcpy(&items, items_field, sizeof items);
    if (count > INT32_MAX / 2 || !(items = reallocarray(items, more, size)))
        return -ENOMEM;
    memcpy(items_field, &items, sizeof items);
    *capacity = more;
    return 0;
}

/* Appends the item, and yields its number or -ENOMEM. */
#define ARRAY_ADD(array, ...)                                                                      \
    (array_make_room(&(array).items, (array).count, &(array).capacity, sizeof *(array).items)      \
         ?: ((array).items[(array).count] = (__VA_ARGS__), (int)(array).count++))
