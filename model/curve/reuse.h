/* Reuse distances: for each reference, the smallest LRU cache in which it would have hit.
 *
 * Blocks are sampled by a hash of their identity (SHARDS: Waldspurger et al., FAST 2015), so a
 * sampled block is followed through all its references. When more blocks are sampled than there is
 * room for, the rate falls. A reference costs O(log n). */
#pragma once

#include "common/random.h"
#include "model/store/table.h"

/* With this many samples, the memory stays under 1 MiB. */
#define REUSE_SAMPLES 16384
#define REUSE_NEVER UINT64_MAX

struct reuse {
    size_t most;        /* samples */
    uint64_t horizon;   /* blocks: those further back are forgotten. Its user's to change */
    uint64_t threshold; /* a block is sampled if its key is no higher */
    double weight;      /* blocks that one sample stands for */

    struct table times; /* by key: 1 + its place in `keys` */
    uint64_t *keys;     /* in order of reference */
    uint64_t *latest;   /* a bit for each place: whether it is its key's latest */
    uint32_t *sums;     /* a Fenwick tree over the words of `latest` */
    size_t room, end, oldest;
};

/* Exact distances take a rate of 1 and SIZE_MAX samples. */
void reuse_init(struct reuse *reuse, double rate, size_t most);
void reuse_free(struct reuse *reuse);

/* Within each run of 1,024 blocks the keys step by the golden ratio, which spreads them evenly: any
 * range of a file is then sampled at almost exactly the rate, and cliffs come out where they are.
 */
static inline uint64_t reuse_key(uint64_t file, uint64_t block)
{
    return random_mix(random_mix(file + 1) + (block >> 10)) +
           (block & 1023) * UINT64_C(0x9e3779b97f4a7c15);
}

static inline bool reuse_samples(const struct reuse *reuse, uint64_t key)
{
    return key <= reuse->threshold;
}

/* Takes a reference to a sampled block. *distance is in blocks, or REUSE_NEVER for a first one. */
int reuse_touch(struct reuse *reuse, uint64_t key, uint64_t *distance);

/* Different blocks that were referenced, as far back as the horizon. */
static inline uint64_t reuse_footprint(const struct reuse *reuse)
{
    return (uint64_t)((double)reuse->times.count * reuse->weight);
}
