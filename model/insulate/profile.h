/* What a tenant has been doing lately, from its requests alone: its live miss-ratio curve, and how
 * sequential it is. Counts fade, so they follow a change of phase. Under 1 MiB. */
#pragma once

#include "model/curve/reuse.h"
#include "model/node.h"

/* Reuse distances in steps of 3%. The last step is for first references. */
#define PROFILE_STEPS 832
#define PROFILE_ENDS 8

/* Reads that an LRU cache would miss. */
struct misses {
    float blocks;
    float seeks; /* requests that do not go on from an earlier one */
};

struct profile {
    struct reuse reuse;
    struct misses steps[PROFILE_STEPS];
    size_t reach;                       /* from this step on, all but the last are empty */
    double samples;                     /* references in `steps` */
    double read_blocks, reads;          /* the same, scaled up to all blocks */
    double requests, following, writes; /* unsampled; `following` went on from an earlier one */
    double interleaved;          /* writes that go on from an earlier one, but not from the last */
    uint64_t last_write;         /* the key of where it ended */
    uint64_t ends[PROFILE_ENDS]; /* keys of where recent requests ended */
    unsigned next_end;
};

/* The curve is to be good for caches of about `cache` bytes, and reaches four times as far. */
void profile_init(struct profile *profile, uint64_t cache);
void profile_aim(struct profile *profile, uint64_t cache);
void profile_free(struct profile *profile);

/* A read or write that moved data. Writes and set-up warm the cache but are not counted. */
void profile_add(struct profile *profile, const struct node_request *request);
void profile_fade(struct profile *profile, int64_t elapsed);

/* The smallest cache, in bytes, that hits every reference of a step. */
uint64_t profile_step_bytes(size_t step);
/* The first step that a cache of this size is not sure to hit. */
size_t profile_first_missed(uint64_t bytes);
double profile_miss_ratio(const struct profile *profile, uint64_t bytes);

/* The step after this one, passing over those out of reach; PROFILE_STEPS after the last. */
static inline size_t profile_next_step(const struct profile *profile, size_t step)
{
    return step + 1 < profile->reach ? step + 1 : MAX(step + 1, PROFILE_STEPS - 1);
}
