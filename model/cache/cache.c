#include "model/cache/cache.h"

#include "model/cache/policy.h"

static const struct policy *const policies[] = {
    [POLICY_LRU] = &policy_lru, [POLICY_FIFO] = &policy_fifo,     [POLICY_CLOCK] = &policy_clock,
    [POLICY_MRU] = &policy_mru, [POLICY_S3FIFO] = &policy_s3fifo,
};

struct holder {
    struct partition own; /* empty while it is shared */
    enum cache_tenure tenure;
    uint32_t held;
};

struct cache {
    struct block_index index;
    const struct policy *policy;
    struct cache_observer observer;
    struct partition shared; /* its capacity is that of the whole common space */
    uint32_t common_held;    /* by shared and elastic tenants */
    uint32_t assigned;       /* tenants from this number on were never assigned */
    uint32_t lender;         /* where the search for one that is over its size goes on */
    bool misplaced;          /* some blocks are not in their owner's partition */
    struct holder holders[];
};

struct cache *cache_create(uint32_t tenants, enum cache_policy policy, uint32_t common,
                           const struct cache_observer *observer)
{
    struct cache *cache = calloc(1, sizeof(*cache) + tenants * sizeof(struct holder));
    if (!cache)
        return NULL;
    cache->policy = policies[policy];
    cache->shared.capacity = common;
    if (observer)
        cache->observer = *observer;
    return cache;
}

void cache_destroy(struct cache *cache)
{
    if (cache)
        index_free(&cache->index);
    free(cache);
}

static struct partition *home_of(struct cache *cache, uint32_t tenant)
{
    struct holder *holder = &cache->holders[tenant];
    return holder->tenure == CACHE_SHARED ? &cache->shared : &holder->own;
}

static inline void tally(struct cache *cache, uint32_t tenant, int change)
{
    struct holder *holder = &cache->holders[tenant];
    holder->held += (uint32_t)change;
    home_of(cache, tenant)->held += (uint32_t)change;
    if (holder->tenure != CACHE_FIXED)
        cache->common_held += (uint32_t)change;
}

static inline void enter(struct cache *cache, uint32_t tenant, uint32_t at, enum queue_name queue)
{
    struct partition *home = home_of(cache, tenant);
    struct slot *slot = &cache->index.slots[at];
    slot->owner = (uint16_t)tenant;
    slot->uses = 0;
    slot->stamp = ++home->arrivals;
    queue_join(home, cache->index.slots, at, queue);
    tally(cache, tenant, 1);
}

static inline void leave(struct cache *cache, uint32_t at)
{
    const struct slot *slot = &cache->index.slots[at];
    queue_leave(home_of(cache, slot->owner), cache->index.slots, at);
    if (slot->queue != QUEUE_GHOST)
        tally(cache, slot->owner, -1);
}

static void forget(void *context, uint32_t at)
{
    struct cache *cache = context;
    leave(cache, at);
    index_remove(&cache->index, at);
}

static uint32_t choose_victim(struct cache *cache, struct partition *partition)
{
    const struct queue *ahead = &partition->queues[QUEUE_AHEAD];
    if (ahead->count) {
        uint32_t age = partition->arrivals - cache->index.slots[ahead->oldest].stamp;
        if (ahead->count == partition->held || age >= MAX(partition->capacity, partition->held))
            return ahead->oldest;
    }
    return cache->policy->victim(partition, cache->index.slots);
}

static void evict(struct cache *cache, struct partition *partition)
{
    uint32_t at = choose_victim(cache, partition);
    const struct slot *slot = &cache->index.slots[at];
    /* The next victims are likely to follow this one in its queue. */
    __builtin_prefetch(&cache->index.slots[cache->index.slots[slot->newer].newer].newer);
    if (cache->observer.evicted)
        cache->observer.evicted(cache->observer.context, slot->owner,
                                cache->index.files[slot->file].id, slot->block);
    if (slot->queue != QUEUE_TRIAL) {
        forget(cache, at);
        return;
    }
    leave(cache, at);
    queue_join(partition, cache->index.slots, at, QUEUE_GHOST);
    const struct queue *ghosts = &partition->queues[QUEUE_GHOST];
    while (ghosts->count > (uint64_t)partition->capacity * cache->policy->ghost_percent / 100)
        forget(cache, ghosts->oldest);
}

/* An elastic partition that is over its size; failing that, the shared one if it holds any. */
static struct partition *find_lender(struct cache *cache)
{
    for (uint32_t tried = 0; tried < cache->assigned; tried++) {
        struct holder *holder = &cache->holders[cache->lender];
        if (holder->tenure == CACHE_ELASTIC && holder->own.held > holder->own.capacity)
            return &holder->own;
        cache->lender = (cache->lender + 1) % cache->assigned;
    }
    return cache->shared.held ? &cache->shared : NULL;
}

static bool make_room(struct cache *cache, uint32_t tenant)
{
    enum cache_tenure tenure = cache->holders[tenant].tenure;
    struct partition *from = home_of(cache, tenant);
    if (tenure == CACHE_FIXED ? from->held < from->capacity
                              : cache->common_held < cache->shared.capacity)
        return true;
    if (tenure == CACHE_ELASTIC && from->held < from->capacity) {
        struct partition *lender = find_lender(cache);
        from = lender ? lender : from;
    }
    if (!from->held)
        return false;
    evict(cache, from);
    return true;
}

/* `ghost` is the block's slot, if it has one. */
static struct cache_answer admit(struct cache *cache, uint32_t tenant, uint64_t file,
                                 uint64_t block, uint32_t ghost, enum queue_name queue)
{
    if (ghost)
        forget(cache, ghost);
    uint32_t at = make_room(cache, tenant) ? index_add(&cache->index, file, block) : 0;
    if (!at)
        return (struct cache_answer){0};
    enter(cache, tenant, at, queue);
    return (struct cache_answer){.ticket = &cache->index.slots[at].ticket};
}

/* Passes a block to the tenant that hit it, unless that would take it out of another partition. */
static void adopt(struct cache *cache, uint32_t tenant, uint32_t at)
{
    struct slot *slot = &cache->index.slots[at];
    const struct holder *owner = &cache->holders[slot->owner], *user = &cache->holders[tenant];
    if (owner->tenure == CACHE_SHARED && user->tenure == CACHE_SHARED) {
        tally(cache, slot->owner, -1);
        tally(cache, tenant, 1);
        slot->owner = (uint16_t)tenant;
        return;
    }
    bool spare = owner->tenure == CACHE_SHARED ||
                 (owner->tenure == CACHE_ELASTIC && owner->own.held > owner->own.capacity);
    if (!spare || user->tenure == CACHE_SHARED || !user->own.capacity)
        return;
    enum queue_name queue = slot->queue;
    leave(cache, at);
    /* This cannot fail: it has a partition, or the common space has just gained a block. */
    make_room(cache, tenant);
    enter(cache, tenant, at, queue);
}

struct cache_answer cache_use(struct cache *cache, uint32_t tenant, uint64_t file, uint64_t block)
{
    uint32_t at = index_find(&cache->index, file, block);
    struct slot *slots = cache->index.slots;
    if (!at || slots[at].queue == QUEUE_GHOST)
        return admit(cache, tenant, file, block, at, at ? QUEUE_MAIN : cache->policy->entrance);

    if (slots[at].owner != tenant)
        adopt(cache, tenant, at);
    struct partition *home = home_of(cache, slots[at].owner);
    if (slots[at].queue == QUEUE_AHEAD) {
        queue_leave(home, slots, at);
        queue_join(home, slots, at, slots[at].uses ? QUEUE_MAIN : cache->policy->entrance);
        slots[at].uses = 0;
    } else if (cache->policy->hit) {
        cache->policy->hit(home, slots, at);
    }
    return (struct cache_answer){true, &slots[at].ticket};
}

struct cache_answer cache_prefetch(struct cache *cache, uint32_t tenant, uint64_t file,
                                   uint64_t block)
{
    uint32_t at = index_find(&cache->index, file, block);
    if (at && cache->index.slots[at].queue != QUEUE_GHOST)
        return (struct cache_answer){true, &cache->index.slots[at].ticket};
    struct cache_answer answer = admit(cache, tenant, file, block, at, QUEUE_AHEAD);
    /* In this queue, `uses` says that the block was a ghost. */
    if (at && answer.ticket)
        cache->index.slots[home_of(cache, tenant)->queues[QUEUE_AHEAD].newest].uses = 1;
    return answer;
}

void cache_drop(struct cache *cache, uint64_t file, uint64_t first, uint64_t last)
{
    index_visit(&cache->index, file, first, last, forget, cache);
}

int cache_owner(const struct cache *cache, uint64_t file, uint64_t block)
{
    uint32_t at = index_find(&cache->index, file, block);
    const struct slot *slots = cache->index.slots;
    return at && slots[at].queue != QUEUE_GHOST ? slots[at].owner : -ENOENT;
}

bool cache_has_file(const struct cache *cache, uint64_t file)
{
    return table_get(&cache->index.rows, file);
}

uint32_t cache_held(const struct cache *cache, uint32_t tenant)
{
    return cache->holders[tenant].held;
}

uint32_t cache_room(const struct cache *cache, uint32_t tenant)
{
    const struct holder *holder = &cache->holders[tenant];
    return holder->tenure == CACHE_SHARED ? cache->shared.capacity : holder->own.capacity;
}

void cache_assign(struct cache *cache, uint32_t tenant, enum cache_tenure tenure, uint32_t size)
{
    struct holder *holder = &cache->holders[tenant];
    bool has_slots = holder->held || home_of(cache, tenant)->queues[QUEUE_GHOST].count;
    if (tenure != holder->tenure && has_slots)
        cache->misplaced = true;
    holder->tenure = tenure;
    holder->own.capacity = size;
    cache->assigned = MAX(cache->assigned, tenant + 1);
}

/* Empties a partition onto the end of `all`, whose main queue then has its blocks in order. */
static void gather(struct cache *cache, struct partition *partition, struct partition *all)
{
    struct slot *slots = cache->index.slots;
    for (enum queue_name name = QUEUE_MAIN; name < QUEUE_COUNT; name++) {
        while (partition->queues[name].count) {
            uint32_t at = partition->queues[name].oldest;
            queue_leave(partition, slots, at);
            if (name == QUEUE_GHOST)
                index_remove(&cache->index, at);
            else
                queue_join(all, slots, at, name == QUEUE_AHEAD ? QUEUE_AHEAD : QUEUE_MAIN);
        }
    }
    partition->held = 0;
}

/* Deals every block to its owner's partition again. What a policy had learned is lost, but for
 * the order. */
static void redeal(struct cache *cache)
{
    struct partition all = {0};
    gather(cache, &cache->shared, &all);
    for (uint32_t tenant = 0; tenant < cache->assigned; tenant++)
        gather(cache, &cache->holders[tenant].own, &all);
    struct slot *slots = cache->index.slots;
    for (uint32_t at = 1; at <= cache->index.slot_count; at++)
        if (slots[at].file)
            cache->holders[slots[at].owner].held = 0;
    cache->common_held = 0;

    for (enum queue_name name = QUEUE_MAIN; name < QUEUE_COUNT; name++) {
        while (all.queues[name].count) {
            uint32_t at = all.queues[name].oldest;
            queue_leave(&all, slots, at);
            enter(cache, slots[at].owner, at, name);
        }
    }
    cache->misplaced = false;
}

void cache_arrange(struct cache *cache, enum cache_policy policy, uint32_t common)
{
    cache->shared.capacity = common;
    if (cache->misplaced || cache->policy != policies[policy])
        redeal(cache);
    cache->policy = policies[policy];

    for (uint32_t tenant = 0; tenant < cache->assigned; tenant++) {
        struct holder *holder = &cache->holders[tenant];
        while (holder->tenure == CACHE_FIXED && holder->own.held > holder->own.capacity)
            evict(cache, &holder->own);
    }
    for (uint32_t tenant = 0; cache->common_held > common;) {
        struct partition *from = find_lender(cache);
        /* With no lender the sizes add up to more than there is, and they give in turn. */
        for (; !from; tenant = tenant + 1 < cache->assigned ? tenant + 1 : 0)
            if (cache->holders[tenant].tenure == CACHE_ELASTIC && cache->holders[tenant].held)
                from = &cache->holders[tenant].own;
        evict(cache, from);
    }
}
