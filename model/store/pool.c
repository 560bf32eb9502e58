#include "model/store/pool.h"

#define SLAB_OBJECTS 64

struct slab {
    struct slab *next;
    max_align_t objects[];
};

void pool_grow(struct pool *pool)
{
    struct slab *slab = malloc(sizeof(*slab) + SLAB_OBJECTS * pool->size);
    if (!slab)
        return;
    slab->next = pool->slabs;
    pool->slabs = slab;
    for (size_t i = 0; i < SLAB_OBJECTS; i++)
        pool_give(pool, (char *)slab->objects + i * pool->size);
}

void pool_free(struct pool *pool)
{
    for (struct slab *slab = pool->slabs, *next; slab; slab = next) {
        next = slab->next;
        free(slab);
    }
    pool->slabs = pool->free = NULL;
}
