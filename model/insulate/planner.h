/* Chooses partitions, transfer sizes and turns that give every tenant `insulate` times its share
 * of what it would get alone. A pure function of its input. */
#pragma once

#include "model/insulate/profile.h"
#include "model/node/control.h"

/* What is known of a tenant. */
struct plan_demand {
    const struct tenant_settings *settings; /* or NULL */
    const struct profile *profile;          /* or NULL */
    double share;
    bool active;
    bool uses_disk;   /* for a fair part of its share */
    bool interleaves; /* it writes in several places by turns */
    bool was_served;  /* the last plan met its need for cache */
    uint32_t streams;
    double run_bytes;    /* how far its streams go before they are abandoned; may be infinite */
    uint64_t held;       /* bytes of cache */
    uint64_t least_need; /* what is left of its earlier need, so that a dip does not evict it */
};

enum plan_verdict {
    PLAN_KEPT,
    PLAN_SHORT_OF_CACHE,
    PLAN_SMALL_PARTITION, /* set by hand */
    PLAN_SHORT_QUANTUM,   /* set by hand */
    PLAN_NO_TURNS,        /* set by hand */
};

struct plan_choice {
    struct node_allotment allotment;
    int64_t turn;
    enum plan_verdict verdict;
    uint64_t need;     /* the least cache that keeps the promise */
    uint64_t reuse;    /* the part of that which is for data that it reads again */
    double miss_ratio; /* predicted, with its allotment */
    uint32_t streams;
    double short_runs; /* their mean bytes, if that is what bounds its prefetch; else 0 */
    bool active, writes;
    bool own_cache, own_prefetch, own_quantum; /* set by hand */
};

struct plan {
    double promise;
    int64_t round;       /* ns */
    double round_shares; /* of the tenants that use the disk */
    uint32_t sequential; /* those of them that lose time when their turn begins */
    uint64_t transfer;   /* bytes that make one read efficient by itself */
    uint64_t flush;      /* likewise, one write */
    uint64_t more_cache; /* bytes that would have to be added to keep the promise */
    bool divides_cache;
    size_t count;
    struct plan_choice choices[];
};

/* `insulate` is on, and there is a device. The caller frees the plan; NULL if out of memory. */
struct plan *plan_make(const struct settings *settings, const struct plan_demand *demands,
                       size_t count);

/* Whether `old` will still do, so that partitions need not move. */
bool plan_still_serves(const struct plan *old, const struct plan *new);

/* A tenant's choices, each with its reason. */
json_t *plan_explain(const struct plan *plan, size_t tenant);
/* Why a choice fails the promise, as a clause; "" if it does not. Returns `buffer`. */
const char *plan_explain_verdict(const struct plan *plan, size_t tenant, char *buffer, size_t size);
