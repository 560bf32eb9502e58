/* Objects of one size, recycled through a free list. Memory follows the peak number in use. */
#pragma once

#include "common/base.h"

/* Zeroed, with `size` set, is empty. */
struct pool {
    size_t size;
    void *free, *slabs;
};

void *pool_take(struct pool *pool); /* uninitialized; NULL if out of memory */
void pool_give(struct pool *pool, void *object);
void pool_free(struct pool *pool); /* objects still in use too */

/* The structure of which `pointer` is the member `member`. */
#define OWNER_OF(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
