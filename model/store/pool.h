/* Objects of one size, recycled through a free list. Memory follows the peak number in use. */
#pragma once

#include <sanitizer/asan_interface.h>

#include "common/base.h"

/* Zeroed, with `size` set, is empty. */
struct pool {
    size_t size;
    void *free, *slabs;
};

void pool_grow(struct pool *pool); /* for pool_take */
void pool_free(struct pool *pool); /* objects still in use too */

/* Uninitialized; NULL if out of memory. */
static inline void *pool_take(struct pool *pool)
{
    if (!pool->free)
        pool_grow(pool);
    void **object = pool->free;
    if (object) {
        ASAN_UNPOISON_MEMORY_REGION(object, pool->size);
        pool->free = *object;
    }
    return object;
}

static inline void pool_give(struct pool *pool, void *object)
{
    *(void **)object = pool->free;
    pool->free = object;
    ASAN_POISON_MEMORY_REGION(object, pool->size);
}

/* The structure of which `pointer` is the member `member`. */
#define OWNER_OF(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
