/* Where noisy trials say that the response time crosses its threshold. */
#pragma once

#include "bench/study/search.h"

struct crossing {
    size_t trials;            /* that were near enough to count */
    double rate;              /* infinite or 0 if the response does not rise with the rate */
    struct interval interval; /* from 0 to infinity until the rise is significant */
    double slope;             /* of the response against the rate, both as logarithms */
};

/* Fits the trials whose rate is within a factor exp(reach) of `centre`. */
struct crossing crossing_fit(const struct trial *trials, size_t count, double threshold,
                             double centre, double reach, double confidence);
