#include "fs/gate/partitions.h"

#include "fs/gate/terms.h"
#include "fs/kernel/workers.h"
#include "fs/measure/meter.h"
#include "model/cache/cache.h"
#include "trace/map.h"

/* The kernel keeps pages in aligned groups of up to this many, and drops only whole ones. */
#define FOLIO_BLOCKS 512
#define LEAST_SWEEP 1024

struct known_file {
    struct inode_key key;
    bool written;
};

struct drops {
    struct drop {
        uint64_t file, first, end; /* blocks */
        struct known_file known;
    } * items;
    size_t count, room;
};

/* Taken before the lock of the terms. */
static pthread_mutex_t lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
static _Atomic bool wanted;
static enum cache_policy policy;
static uint32_t common_blocks;
static struct cache *cache;
static struct map files = {.value_size = sizeof(struct known_file)};
static size_t files_after_sweep;
static struct drops pending;
static struct {
    bool known, bounded;
} tenants[TENANT_LIMIT];
static int64_t arrange_at;

/* Without the memory for a drop, the kernel keeps those pages until it wants the room. */
static void add_drop(UNUSED void *context, uint32_t owner, uint64_t file, uint64_t block)
{
    const struct known_file *known = tenants[owner].bounded ? map_get(&files, file, 0) : NULL;
    if (!known)
        return;
    struct drop *last = pending.count ? &pending.items[pending.count - 1] : NULL;
    if (last && last->file == file && last->end == block) {
        last->end++;
        return;
    }
    if (!pending.items || pending.count == pending.room) {
        size_t room = MAX(2 * pending.room, 8);
        struct drop *items = reallocarray(pending.items, room, sizeof(*items));
        if (!items)
            return;
        pending.items = items;
        pending.room = room;
    }
    pending.items[pending.count++] = (struct drop){file, block, block + 1, *known};
}

/* The size of the largest aligned group around a block of which nobody holds any. */
static uint64_t free_group(uint64_t file, uint64_t block)
{
    uint64_t size = 1;
    for (; size < FOLIO_BLOCKS; size *= 2) {
        uint64_t other_half = (block & ~(size - 1)) ^ size;
        for (uint64_t at = other_half; at < other_half + size; at++)
            if (cache_owner(cache, file, at) >= 0)
                return size;
    }
    return size;
}

static void widen(struct drop *drop)
{
    drop->first &= ~(free_group(drop->file, drop->first) - 1);
    drop->end = ((drop->end - 1) | (free_group(drop->file, drop->end - 1) - 1)) + 1;
}

static void carry_out(const struct drops *drops, uint64_t open_file, int open_fd)
{
    AUTO_CLOSE int fd = -1;
    uint64_t opened = 0;
    for (size_t i = 0; i < drops->count; i++) {
        const struct drop *drop = &drops->items[i];
        struct page_range range = {drop->known.key, drop->file, drop->first * BLOCK_BYTES,
                                   drop->end * BLOCK_BYTES};
        if (drop->file == open_file && !drop->known.written) {
            pages_drop(open_fd, &range);
            continue;
        }
        if (TAKE_LEAVING(opened, drop->file) != drop->file) {
            auto_close(&fd);
            fd = pages_open(&range);
        }
        if (fd >= 0 && drop->known.written) {
            workers_may_block();
            pages_write(fd, &range);
        }
        if (fd >= 0)
            pages_drop(fd, &range);
    }
}

static void arrange(int64_t now)
{
    for (uint32_t tenant = 0; tenant < TENANT_LIMIT; tenant++) {
        if (!tenants[tenant].known)
            continue;
        struct node_terms terms = terms_of(tenant, now);
        tenants[tenant].bounded = terms.tenure != CACHE_SHARED;
        cache_assign(cache, tenant, terms.tenure, (uint32_t)(terms.allotment.cache / BLOCK_BYTES));
    }
    cache_arrange(cache, policy, common_blocks);
    arrange_at = now + TERMS_PERIOD_NS;
}

/* Forgets the files that have no blocks left. */
static void sweep(void)
{
    struct map kept = MAP_OF(struct known_file);
    for (const struct known_file *known = NULL; (known = map_next(&files, known));) {
        uint64_t file = map_key_of(known).key;
        struct known_file *copy = cache_has_file(cache, file) ? map_put(&kept, file, 0) : NULL;
        if (copy)
            *copy = *known;
    }
    map_free(&files);
    files = kept;
    files_after_sweep = files.count;
}

static void follow(uint32_t tenant, enum page_use use, const struct page_range *range)
{
    if (files.count > 2 * files_after_sweep + LEAST_SWEEP)
        sweep();
    struct known_file *known = map_put(&files, range->file, 0);
    if (!known)
        return;
    known->key = range->key;
    known->written |= use == USE_WRITE;
    int64_t now = meter_now();
    if (!TAKE_LEAVING(tenants[tenant].known, true) || now >= arrange_at)
        arrange(now);

    for (uint64_t block = range->offset / BLOCK_BYTES; block < cache_blocks_to(range->end);
         block++) {
        int owner = cache_owner(cache, range->file, block);
        if (owner >= 0 && tenants[tenant].bounded && !tenants[owner].bounded)
            continue;
        if (!(use == USE_PREFETCH ? cache_prefetch : cache_use)(cache, tenant, range->file, block)
                 .ticket)
            add_drop(NULL, tenant, range->file, block);
    }
    for (size_t i = 0; i < pending.count; i++)
        widen(&pending.items[i]);
}

void partitions_use(uint32_t tenant, enum page_use use, const struct page_range *range, int fd)
{
    if (!wanted)
        return;
    pthread_mutex_lock(&lock);
    if (wanted && !cache)
        cache = cache_create(TENANT_LIMIT, policy, 0, &(struct cache_observer){NULL, add_drop});
    if (cache)
        follow(tenant, use, range);
    struct drops drops = TAKE_LEAVING(pending, (struct drops){0});
    pthread_mutex_unlock(&lock);
    carry_out(&drops, range->file, fd);
    free(drops.items);
}

void partitions_configure(const struct settings *settings)
{
    bool any = settings->insulate > 0 && node_bounds_cache(settings);
    for (size_t i = 0; i < settings->tenant_count; i++)
        any |= settings->tenants[i].cache != SETTING_UNSET;
    pthread_mutex_lock(&lock);
    wanted = any && settings->device == DEVICE_BACKING;
    policy = settings->cache_policy;
    common_blocks = (uint32_t)(node_common_cache(settings) / BLOCK_BYTES);
    arrange_at = 0;
    if (!wanted)
        partitions_stop();
    pthread_mutex_unlock(&lock);
}

void partitions_stop(void)
{
    cache_destroy(TAKE(cache));
    map_free(&files);
}
