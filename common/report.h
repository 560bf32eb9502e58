/* The one report that instctl status, insttop, insttrace summary and whatif all show. */
#pragma once

#include <jansson.h>

#include "common/error.h"
#include "common/units.h"
#include "common/usage.h"

/* An enum resource, or one of these. */
enum {
    BOTTLENECK_CLIENT = RESOURCE_COUNT,
    BOTTLENECK_NONE
};

struct report_tenant {
    char name[TENANT_NAME_SIZE];
    double seconds; /* what its rates are over */
    uint64_t ops, ops_by_kind[OP_COUNT], errors, read_bytes, write_bytes, overruns;
    uint64_t hit_blocks, miss_blocks;
    double ops_per_s, bytes_per_s, hit_ratio;
    struct latency latency;
    double demand_s[RESOURCE_COUNT], wait_s[RESOURCE_COUNT], utilization[RESOURCE_COUNT];
    double active_s; /* from its first request to its last, within the period */
    double waiting;  /* the part of that time in which resources held its requests, at most 1 */
    int bottleneck;
    /* State at the end of the period, where the report's source knows it. */
    uint64_t cache_bytes, dirty_bytes;
    double share;
    char phase[TENANT_NAME_SIZE]; /* of a running benchmark, or "" */
    json_t *plan;                 /* the planner's choices and reasons, or NULL; owned */
};

struct report_resource {
    double capacity; /* requests that it serves at once; 0 when there is no such resource */
    double utilization;
    bool measured; /* set for a disk that is the real storage: device=backing */
};

struct report {
    double seconds;
    uint64_t dropped, overruns;
    int bottleneck;
    struct report_resource resources[RESOURCE_COUNT];
    struct report_tenant *tenants;
    size_t tenant_count;
    json_t *warnings; /* array of sentences that every display must show */
    json_t *extra;    /* object of further top-level keys: "mount", "settings"... */
};

/* To make one: init; set `seconds`, `dropped` and the capacities; add each tenant; finish. */
void report_init(struct report *report);
void report_free(struct report *report);
/* The tenant's rates are over `seconds`. The row is valid until the next add; NULL if out of
 * memory. */
struct report_tenant *report_add(struct report *report, const char *name, const struct usage *usage,
                                 double seconds);
void report_warn(struct report *report, const char *format, ...) PRINTF(2, 3);
/* Works out utilizations and bottlenecks, and sorts the tenants by name. */
void report_finish(struct report *report);

const char *report_bottleneck_name(int bottleneck);
json_t *report_to_json(const struct report *report);
int report_from_json(struct report *report, const json_t *json, struct error *error); /* inits */
void report_print(FILE *out, const struct report *report);

const struct report_tenant *report_find(const struct report *report,
                                        const char *name); /* or NULL */
bool report_is_simulated(const struct report *report, enum resource resource);

/* The bottleneck in words: "disk is 98% busy, 81% of it b". Returns `buffer`, which
 * holds a tenant's name as it is. */
const char *report_diagnosis(const struct report *report, char *buffer, size_t size);

/* One of the planner's choices, in words. */
struct report_choice {
    const char *name, *reason;
    struct units_text value;
};

/* Gives the choice at `index`, or returns false. The plan's own "reason" says why its promise
 * cannot be kept. */
bool report_choice(const struct report_tenant *tenant, size_t index, struct report_choice *choice);
