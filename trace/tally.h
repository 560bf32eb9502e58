/* Sums of records: what struct usage holds, but small enough to keep for every tenant and second.
 */
#pragma once

#include "common/usage.h"
#include "trace/record.h"

/* Traces store these numbers: append. */
enum tally_counter {
    TALLY_ERRORS,
    TALLY_READ_BYTES,
    TALLY_WRITE_BYTES,
    TALLY_HIT_BLOCKS,
    TALLY_MISS_BLOCKS,
    TALLY_OVERRUNS,
    TALLY_LATENCY_NS,
    TALLY_CPU_NS,
    TALLY_BACKING_NS,
    TALLY_BACKING_BUSY_NS, /* what its calls added to the time in which any was in progress */
    TALLY_DISK_NS,
    TALLY_DISK_WAIT_NS,
    TALLY_LINK_NS,
    TALLY_LINK_WAIT_NS,
    TALLY_COUNTER_COUNT,
};

#define TALLY_OCTAVE_SIZE (1U << HISTOGRAM_SUB_BITS)

/* Zeroed is empty. */
struct extent {
    bool used;
    int64_t first_ns, last_ns;
};

static inline void extent_cover(struct extent *extent, int64_t first_ns, int64_t last_ns)
{
    extent->first_ns = extent->used ? MIN(extent->first_ns, first_ns) : first_ns;
    extent->last_ns = extent->used ? MAX(extent->last_ns, last_ns) : last_ns;
    extent->used = true;
}

void extent_merge(struct extent *into, const struct extent *other);

/* Zeroed is empty. */
struct tally {
    struct extent requests, services;
    uint64_t counters[TALLY_COUNTER_COUNT];
    uint64_t ops[OP_COUNT];
    uint64_t *octaves[HISTOGRAM_BUCKETS / TALLY_OCTAVE_SIZE]; /* of latency; NULL while empty */
};

/* The time in which the backing store had any call in progress, from calls that come roughly in
 * order. It is exact unless a call comes after OVERLAP_WINDOW later busy periods; the part before
 * those is taken to be as busy as they were. Zeroed is empty. */
#define OVERLAP_WINDOW 64

struct overlap {
    struct period {
        int64_t start, end;
    } periods[2 * OVERLAP_WINDOW]; /* disjoint and in order */
    size_t count;
    int64_t forgotten_ns; /* periods before this time have left the window */
};

/* Returns by how much the call lengthens the busy time. */
int64_t overlap_add(struct overlap *overlap, int64_t start, int64_t end);

void tally_free(struct tally *tally); /* leaves it empty */
#define AUTO_TALLY CLEANUP(tally_free)

/* `overlap` is shared by all the tallies of one mount. */
void tally_add_op(struct tally *tally, const struct op_record *op, struct overlap *overlap);
void tally_add_event(struct tally *tally, const struct event *event);
void tally_add_latencies(struct tally *tally, unsigned bucket, uint64_t count);
void tally_merge(struct tally *into, const struct tally *other);

struct extent tally_extent(const struct tally *tally); /* of requests and services together */
void tally_usage(const struct tally *tally, struct usage *usage);
uint64_t tally_ops(const struct tally *tally);
int64_t tally_longest(const struct tally *tally); /* latency, within 1% */
