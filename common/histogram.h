/* Latencies in log-linear buckets: 64 to an octave, so a bucket's middle is within 0.8% of every
 * value in it. Values past 2^42 ns (73 minutes) share the last bucket. */
#pragma once

#include <jansson.h>

#include "common/base.h"

#define HISTOGRAM_SUB_BITS 6
#define HISTOGRAM_TOP_BIT 42
#define HISTOGRAM_BUCKETS ((HISTOGRAM_TOP_BIT - HISTOGRAM_SUB_BITS + 1) << HISTOGRAM_SUB_BITS)

/* Zeroed is empty. */
struct histogram {
    uint64_t count;
    uint64_t sum_ns;
    uint64_t buckets[HISTOGRAM_BUCKETS];
};

static inline unsigned histogram_bucket(int64_t ns)
{
    if (ns < (1 << HISTOGRAM_SUB_BITS))
        return ns > 0 ? (unsigned)ns : 0;
    if (ns >> HISTOGRAM_TOP_BIT)
        return HISTOGRAM_BUCKETS - 1;
    unsigned shift = (unsigned)(63 - __builtin_clzll((uint64_t)ns)) - HISTOGRAM_SUB_BITS;
    return (shift << HISTOGRAM_SUB_BITS) + (unsigned)(ns >> shift);
}

static inline void histogram_add(struct histogram *histogram, int64_t ns)
{
    histogram->count++;
    histogram->sum_ns += (uint64_t)MAX(ns, 0);
    histogram->buckets[histogram_bucket(ns)]++;
}

int64_t histogram_bucket_middle(unsigned bucket);
void histogram_merge(struct histogram *into, const struct histogram *other);
void histogram_subtract(struct histogram *from, const struct histogram *earlier);

/* In seconds; all 0 for an empty histogram. */
struct latency {
    double mean, p50, p90, p99, p999, max;
};

struct latency histogram_latency(const struct histogram *histogram);
double histogram_quantile(const struct histogram *histogram, double fraction); /* seconds */

/* A [seconds, count] pair for each bucket that is not empty, in order. */
json_t *histogram_to_json(const struct histogram *histogram);
