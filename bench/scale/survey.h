/* The self-scaling benchmark's choice of what to measure. Measurements come from a callback. */
#pragma once

#include "bench/scale/profile.h"

struct meter {
    void *context;
    /* Measures for `seconds`, after a warm-up. -ETIME if that would not end within the budget. */
    int (*measure)(void *context, const struct point *point, double seconds, double *bytes_per_s,
                   struct error *error);
    double (*seconds_left)(void *context);
};

/* A measurement with writes takes this many times its length, for its warm-up. */
#define WARMING_FACTOR 1.5

/* Fills an empty profile as far as the budget goes. profile->trial_s may be set beforehand.
 * *whole says whether the range and every family were finished. */
int survey_system(const struct meter *meter, double max_bytes, uint64_t seed,
                  struct profile *profile, bool *whole, struct error *error);

/* Its first step: the sweep and the regions. It stops short of `max_bytes` rather than go on with
 * less than `reserve` seconds left. */
int survey_regions(const struct meter *meter, double max_bytes, double seconds, double reserve,
                   struct profile *profile, struct error *error);

/* Adds a family through `focal` to its region. */
int survey_family(const struct meter *meter, const struct point *focal, struct profile *profile,
                  struct error *error);

/* The part of Willy's block-sized random requests that an LRU cache of that part of its unique
 * bytes misses. */
double survey_miss_ratio(double cached_part);
