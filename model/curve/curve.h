/* One tenant's miss ratios at chosen cache sizes, over a whole run, under any policy.
 *
 * LRU takes one pass over reuse distances. Other policies have no such shortcut, so each size is
 * simulated: in full, or in miniature on a sample of the blocks (Waldspurger et al., ATC 2017). */
#pragma once

#include "common/settings.h"

struct curve;

/* `sizes` are in blocks, in rising order, and must outlive the curve. Unless it is exact, its
 * memory is bounded: 1 MiB for LRU, and 1 MiB a size for the others. NULL if out of memory. */
struct curve *curve_create(enum cache_policy policy, bool exact, const uint64_t *sizes,
                           size_t count);
void curve_destroy(struct curve *curve); /* takes NULL */

#define CURVE_REQUEST_LIMIT (16 * GIB)

/* Every block of the range is referenced. One that is not `counted` only warms the cache.
 * Fails with -ENOMEM, or with -EFBIG past the limit. */
int curve_add(struct curve *curve, uint64_t file, uint64_t offset, uint64_t size, bool counted);

uint64_t curve_references(const struct curve *curve); /* the counted ones */
uint64_t curve_footprint(const struct curve *curve);  /* different blocks */
double curve_miss_ratio(const struct curve *curve, size_t size_index);
