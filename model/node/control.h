/* What a planner reads from the node and sets in it. Other users need only model/node.h. */
#pragma once

#include "model/cache/cache.h"
#include "model/node.h"
#include "model/scheduler.h"
#include "model/stream.h"

/* One tenant's means. */
struct node_allotment {
    uint64_t cache;      /* bytes */
    uint64_t prefetch;   /* bytes */
    uint64_t write_back; /* the most bytes in one flush */
    uint64_t dirty;   /* bytes that it may keep dirty, if that is more than its part of the limit */
    int64_t patience; /* ns of pause through which it keeps its turn, at least */
};

/* Write-back gathers at least this much, or the tenant's prefetch depth if that is more. */
#define NODE_WRITE_BACK MIB

const struct settings *node_settings(const struct node *node);
/* Changes whenever the settings do. Any plan is dropped then. */
uint64_t node_generation(const struct node *node);
uint32_t node_tenant_end(const struct node *node); /* past the highest number */
const char *node_tenant_name(const struct node *node, uint32_t tenant); /* NULL if it is unknown */

/* What is in force for a tenant, for whoever holds it to that on real storage. */
struct node_terms {
    struct scheduler_rules rules;
    double share;
    int64_t quantum; /* ns, set by hand; or 0 */
    struct node_allotment allotment;
    enum cache_tenure tenure;
    bool own_prefetch; /* set by hand */
};

struct node_terms node_terms(const struct node *node, uint32_t number);

/* Bytes that the tenant has read as part of a stream, ever. */
uint64_t node_streamed_bytes(const struct node *node, uint32_t tenant);
void node_count_streams(struct node *node, struct stream_census *census, uint32_t count);

/* These act only while `insulate` is on, and settings made by hand win. */
void node_allot(struct node *node, uint32_t tenant, const struct node_allotment *allotment);
/* Tenants whose shares add up to `shares` take `round` ns to have a turn each. */
void node_set_round(struct node *node, int64_t round, double shares);

/* Whether a plan may divide the cache. The real page cache is divided only if `cache` says how much
 * of it: the default is far less than most machines have. */
bool node_bounds_cache(const struct settings *settings);
/* The cache, less the partitions that were set by hand. */
uint64_t node_common_cache(const struct settings *settings);
/* What its tenants may keep dirty. */
uint64_t node_common_dirty(const struct settings *settings, uint64_t common_cache);
/* The most bytes that a disk with turns transfers without choosing again whom to serve. */
uint64_t node_slice_bytes(const struct settings *settings);
