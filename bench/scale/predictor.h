/* Throughput at any point, from a profile. The first guess is Chen's: each curve scales the focal
 * point's throughput, as if the parameters were independent. They are not quite (a large request
 * makes a seek matter less), so a smooth correction is fitted to what that guess misses at every
 * measured point. */
#pragma once

#include "bench/scale/profile.h"

struct predictor;

struct prediction {
    double bytes_per_s;
    double uncorrected; /* the product of the curves alone */
    double spread;      /* the standard error of the logarithm; NAN without scattered samples */
    size_t region;
    bool extrapolated; /* the point is outside what was measured */
};

/* `profile` must outlive it. NULL without memory. */
struct predictor *predictor_new(const struct profile *profile);
void predictor_free(struct predictor *predictor); /* takes NULL */

static inline void auto_predictor(struct predictor **predictor)
{
    predictor_free(*predictor);
}
#define AUTO_PREDICTOR CLEANUP(auto_predictor)

/* Fails if the point's region has no curves. */
int predictor_ask(const struct predictor *predictor, const struct point *point,
                  struct prediction *prediction, struct error *error);
