/* A cache of block numbers, shared or partitioned. Memory is taken as blocks come: about 60 bytes
 * for each. Without the memory for a block, it is not cached. All sizes are in blocks. */
#pragma once

#include "common/settings.h"

enum cache_tenure {
    CACHE_SHARED,  /* in the common space, with the others of this kind */
    CACHE_FIXED,   /* in a partition that is set aside from the common space */
    CACHE_ELASTIC, /* in a partition within the common space: it may outgrow its size while there
                      is room, and gives that back when one that is below its size needs it */
};

/* Told of each eviction. It must not call the cache. */
struct cache_observer {
    void *context;
    void (*evicted)(void *context, uint32_t owner, uint64_t file, uint64_t block); /* optional */
};

struct cache_answer {
    bool found;
    /* A number kept with the block for the caller, 0 at first. Valid until the next call; NULL
     * if the block could not be kept. */
    uint32_t *ticket;
};

struct cache;

/* For tenants numbered below `tenants`, all shared at first. NULL if out of memory. */
struct cache *cache_create(uint32_t tenants, enum cache_policy policy, uint32_t common,
                           const struct cache_observer *observer);
void cache_destroy(struct cache *cache); /* takes NULL */

/* To change the layout: assign any number of tenants, then arrange, with no other call between.
 * Blocks follow their owners, and those that no longer fit are evicted. */
void cache_assign(struct cache *cache, uint32_t tenant, enum cache_tenure tenure, uint32_t size);
void cache_arrange(struct cache *cache, enum cache_policy policy, uint32_t common);

/* A read or a write. A block in the common space passes to the tenant that used it last. */
struct cache_answer cache_use(struct cache *cache, uint32_t tenant, uint64_t file, uint64_t block);
/* Brings a block in without counting as a use. Until its first use it is kept from the policy,
 * for as long as a FIFO would keep it. */
struct cache_answer cache_prefetch(struct cache *cache, uint32_t tenant, uint64_t file,
                                   uint64_t block);
void cache_drop(struct cache *cache, uint64_t file, uint64_t first, uint64_t last);

int cache_owner(const struct cache *cache, uint64_t file,
                uint64_t block);                               /* a tenant, or -ENOENT */
bool cache_has_file(const struct cache *cache, uint64_t file); /* or remembers any of it */
uint32_t cache_held(const struct cache *cache, uint32_t tenant);
uint32_t cache_room(const struct cache *cache, uint32_t tenant); /* the size of where it lives */

/* The block after the last that holds any of the bytes before `end`. */
static inline uint64_t cache_blocks_to(uint64_t end)
{
    return end / BLOCK_BYTES + (end % BLOCK_BYTES != 0);
}
