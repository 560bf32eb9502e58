/* Replacement policies. A policy is one file that defines a struct policy, and a row in cache.c. */
#pragma once

#include "model/cache/index.h"

enum queue_name {
    QUEUE_MAIN,
    QUEUE_TRIAL, /* blocks that have yet to earn a place in the main queue */
    QUEUE_AHEAD, /* prefetched and not yet read; no policy sees these */
    QUEUE_GHOST, /* evicted from the trial queue, and remembered without taking space */
    QUEUE_COUNT,
};

struct queue {
    uint32_t oldest, newest, count;
};

struct partition {
    struct queue queues[QUEUE_COUNT];
    uint32_t capacity; /* blocks */
    uint32_t held;     /* blocks in all queues but the ghosts' */
    uint32_t arrivals;
};

struct policy {
    /* The queue that a new block joins. A ghost that comes back joins the main one. */
    enum queue_name entrance;
    unsigned ghost_percent; /* how many ghosts it keeps, against the capacity */
    void (*hit)(struct partition *partition, struct slot *slots, uint32_t at); /* optional */
    /* Chooses the block to evict, and leaves it in its queue. There is one to choose. */
    uint32_t (*victim)(struct partition *partition, struct slot *slots);
};

extern const struct policy policy_lru, policy_fifo, policy_clock, policy_mru, policy_s3fifo;

static inline void queue_join(struct partition *partition, struct slot *slots, uint32_t at,
                              enum queue_name name)
{
    struct queue *queue = &partition->queues[name];
    slots[at].queue = (uint8_t)name;
    slots[at].older = queue->newest;
    slots[at].newer = 0;
    *(queue->newest ? &slots[queue->newest].newer : &queue->oldest) = at;
    queue->newest = at;
    queue->count++;
}

static inline void queue_leave(struct partition *partition, struct slot *slots, uint32_t at)
{
    struct queue *queue = &partition->queues[slots[at].queue];
    uint32_t older = slots[at].older, newer = slots[at].newer;
    *(older ? &slots[older].newer : &queue->oldest) = newer;
    *(newer ? &slots[newer].older : &queue->newest) = older;
    queue->count--;
}

/* Makes it the newest of the main queue. */
static inline void queue_renew(struct partition *partition, struct slot *slots, uint32_t at)
{
    queue_leave(partition, slots, at);
    queue_join(partition, slots, at, QUEUE_MAIN);
}

static inline uint32_t queue_oldest(struct partition *partition, UNUSED struct slot *slots)
{
    return partition->queues[QUEUE_MAIN].oldest;
}
