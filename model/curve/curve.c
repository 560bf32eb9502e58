#include "model/curve/curve.h"

#include "model/cache/cache.h"
#include "model/curve/reuse.h"

#define MINIATURE_BLOCKS 8192
#define MRU_MINIATURE_BLOCKS 16384

struct point {
    double misses; /* under LRU, only those that the next size would hit */
    struct cache *cache;
    uint64_t threshold; /* of the keys that it is given */
    double weight;
};

struct curve {
    struct reuse reuse;
    bool simulated;
    unsigned run_bits; /* miniatures sample runs of 2^run_bits blocks */
    uint64_t references;
    const uint64_t *sizes;
    size_t count;
    struct point points[];
};

static int simulate(struct point *point, enum cache_policy policy, bool exact, uint64_t size)
{
    uint64_t most = policy == POLICY_MRU ? MRU_MINIATURE_BLOCKS : MINIATURE_BLOCKS;
    uint64_t blocks = exact ? size : MIN(size, most);
    point->weight = blocks < size ? (double)size / (double)blocks : 1;
    point->threshold = blocks < size ? (uint64_t)(0x1p64 / point->weight) : UINT64_MAX;
    point->cache = cache_create(1, policy, (uint32_t)MIN(blocks, UINT32_MAX), NULL);
    return point->cache ? 0 : -ENOMEM;
}

struct curve *curve_create(enum cache_policy policy, bool exact, const uint64_t *sizes,
                           size_t count)
{
    struct curve *curve = calloc(1, sizeof(*curve) + count * sizeof(struct point));
    if (!curve)
        return NULL;
    reuse_init(&curve->reuse, 1, exact ? SIZE_MAX : REUSE_SAMPLES);
    curve->simulated = policy != POLICY_LRU;
    /* Under MRU a block evicts the one before it, so neighbours must be sampled together. */
    curve->run_bits = policy == POLICY_MRU ? 3 : 0;
    curve->sizes = sizes;
    curve->count = count;
    for (size_t i = 0; curve->simulated && i < count; i++) {
        if (simulate(&curve->points[i], policy, exact, sizes[i]) < 0) {
            curve_destroy(curve);
            return NULL;
        }
    }
    return curve;
}

void curve_destroy(struct curve *curve)
{
    if (!curve)
        return;
    for (size_t i = 0; i < curve->count; i++)
        cache_destroy(curve->points[i].cache);
    reuse_free(&curve->reuse);
    free(curve);
}

/* How many of the sizes are too small for this distance. */
static size_t sizes_below(const struct curve *curve, uint64_t distance)
{
    size_t low = 0, high = curve->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (curve->sizes[middle] < distance)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int add_block(struct curve *curve, uint64_t file, uint64_t block, bool counted)
{
    uint64_t key = reuse_key(file, block), distance;
    uint64_t run = curve->run_bits ? reuse_key(file, block >> curve->run_bits) : key;
    /* Larger sizes have lower thresholds. */
    for (size_t i = 0; curve->simulated && i < curve->count && run <= curve->points[i].threshold;
         i++) {
        struct point *point = &curve->points[i];
        if (!cache_use(point->cache, 0, file, block).found && counted)
            point->misses += point->weight;
    }
    if (!reuse_samples(&curve->reuse, key))
        return 0;
    double weight = curve->reuse.weight;
    if (reuse_touch(&curve->reuse, key, &distance) < 0)
        return -ENOMEM;
    size_t missed = counted && !curve->simulated ? sizes_below(curve, distance) : 0;
    if (missed)
        curve->points[missed - 1].misses += weight;
    return 0;
}

int curve_add(struct curve *curve, uint64_t file, uint64_t offset, uint64_t size, bool counted)
{
    if (size > CURVE_REQUEST_LIMIT)
        return -EFBIG;
    offset = MIN(offset, INT64_MAX);
    uint64_t end = size ? cache_blocks_to(offset + size) : 0;
    for (uint64_t block = offset / BLOCK_BYTES; block < end; block++) {
        curve->references += counted;
        if (add_block(curve, file, block, counted) < 0)
            return -ENOMEM;
    }
    return 0;
}

uint64_t curve_references(const struct curve *curve)
{
    return curve->references;
}

uint64_t curve_footprint(const struct curve *curve)
{
    return reuse_footprint(&curve->reuse);
}

/* Misses are divided by all references, not by the sampled ones: whether the few hottest blocks
 * fall into the sample changes that count a lot, and the misses hardly at all. */
double curve_miss_ratio(const struct curve *curve, size_t size_index)
{
    if (!curve->references)
        return 0;
    if (!curve->sizes[size_index])
        return 1;
    double misses = 0;
    for (size_t i = size_index; i < (curve->simulated ? size_index + 1 : curve->count); i++)
        misses += curve->points[i].misses;
    return MIN(misses / (double)curve->references, 1);
}
