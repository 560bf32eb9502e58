/* A rate and its error, from readings of a counter. */
#pragma once

#include "common/stats.h"

#define THROUGHPUT_BATCHES 5
#define THROUGHPUT_READINGS (THROUGHPUT_BATCHES * 20 + 1)

struct throughput {
    double rate;
    double margin; /* half the width of its confidence interval */
    bool drifts;   /* it rose or fell all along */
};

/* `seconds` rise about evenly. */
struct throughput throughput_estimate(const double seconds[THROUGHPUT_READINGS],
                                      const double counts[THROUGHPUT_READINGS], double confidence);

/* The rate `together` over `share` of the rate `alone`, which is not 0. */
double throughput_efficiency(const struct throughput *together, const struct throughput *alone,
                             double share, struct interval *interval);
