/* Throughput at any point, from a profile. In Chen's method each curve scales the focal point's
 * throughput, as if the parameters were independent. They are not (a large request makes a seek
 * matter less), so where a region has scattered samples, one smooth surface through all its
 * measurements is used instead. */
#pragma once

#include "bench/scale/profile.h"

struct predictor;

struct prediction {
    double bytes_per_s;
    double by_curves; /* the product of the curves alone */
    double spread;    /* the standard error of the logarithm; NAN without scattered samples */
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
