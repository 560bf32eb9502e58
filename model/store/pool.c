#include "model/store/pool.h"

#include <sanitizer/asan_interface.h>

#define SLAB_OBJECTS 64

struct slab {
    struct slab *next;
    max_align_t objects[];
};

static void add_slab(struct pool *pool)
{
    struct slab *slab = malloc(sizeof(*slab) + SLAB_OBJECTS * pool->size);
    if (!slab)
        return;
    slab->next = pool->slabs;
    pool->slabs = slab;
    for (size_t i = 0; i < SLAB_OBJECTS; i++)
        pool_give(pool, (char *)slab->objects + i * pool->size);
}

void *pool_take(struct pool *pool)
{
    if (!pool->free)
        add_slab(pool);
    void **object = pool->free;
    if (object) {
        ASAN_UNPOISON_MEMORY_REGION(object, pool->size);
        pool->free = *object;
    }
    return object;
}

void pool_give(struct pool *pool, void *object)
{
    *(void **)object = pool->free;
    pool->free = object;
    ASAN_POISON_MEMORY_REGION(object, pool->size);
}

void pool_free(struct pool *pool)
{
    for (struct slab *slab = pool->slabs, *next; slab; slab = next) {
        next = slab->next;
        free(slab);
    }
    pool->slabs = pool->free = NULL;
}
