#include "common/histogram.h"

#include <math.h>

int64_t histogram_bucket_middle(unsigned bucket)
{
    if (bucket < (2U << HISTOGRAM_SUB_BITS))
        return bucket;
    unsigned shift = (bucket >> HISTOGRAM_SUB_BITS) - 1;
    int64_t low = (int64_t)(bucket - (shift << HISTOGRAM_SUB_BITS)) << shift;
    return low + (INT64_C(1) << (shift - 1));
}

void histogram_merge(struct histogram *into, const struct histogram *other)
{
    into->count += other->count;
    into->sum_ns += other->sum_ns;
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++)
        into->buckets[i] += other->buckets[i];
}

void histogram_subtract(struct histogram *from, const struct histogram *earlier)
{
    from->count -= earlier->count;
    from->sum_ns -= earlier->sum_ns;
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++)
        from->buckets[i] -= earlier->buckets[i];
}

/* Nearest rank. The product is nudged down so that 0.9 of 10 is the 9th and not the 10th. */
static uint64_t rank_of(const struct histogram *histogram, double fraction)
{
    double rank = ceil(fraction * (double)histogram->count * (1 - 1e-14));
    return rank < 1 ? 1 : MIN((uint64_t)rank, histogram->count);
}

/* One pass for ascending fractions. A copy taken while another thread adds may hold fewer values
 * than its count says; the highest bucket then answers for the missing ones. */
static void find_quantiles(const struct histogram *histogram, const double *fractions,
                           double *seconds, size_t count)
{
    uint64_t seen = 0;
    unsigned next = 0, last = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t rank = rank_of(histogram, fractions[i]);
        for (; seen < rank && next < HISTOGRAM_BUCKETS; next++) {
            seen += histogram->buckets[next];
            if (histogram->buckets[next])
                last = next;
        }
        seconds[i] = (double)histogram_bucket_middle(last) / (double)NS_PER_S;
    }
}

double histogram_quantile(const struct histogram *histogram, double fraction)
{
    double seconds = 0;
    if (histogram->count)
        find_quantiles(histogram, &fraction, &seconds, 1);
    return seconds;
}

struct latency histogram_latency(const struct histogram *histogram)
{
    if (!histogram->count)
        return (struct latency){0};
    static const double fractions[] = {0.5, 0.9, 0.99, 0.999, 1};
    double at[ARRAY_SIZE(fractions)];
    find_quantiles(histogram, fractions, at, ARRAY_SIZE(fractions));
    double mean = (double)histogram->sum_ns / (double)histogram->count / (double)NS_PER_S;
    return (struct latency){mean, at[0], at[1], at[2], at[3], at[4]};
}

json_t *histogram_to_json(const struct histogram *histogram)
{
    json_t *pairs = json_array();
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++)
        if (histogram->buckets[i])
            json_array_append_new(
                pairs, json_pack("[fI]", (double)histogram_bucket_middle(i) / (double)NS_PER_S,
                                 (json_int_t)histogram->buckets[i]));
    return pairs;
}
