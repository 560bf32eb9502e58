/* Statistics of small samples. This uses GSL, so it is a library of its own: depend on `stats`,
 * and never from the daemon. */
#pragma once

#include "common/base.h"

/* A running mean and variance. Zeroed is empty. */
struct moments {
    uint64_t count;
    double mean;
    double squares; /* about the mean */
};

void moments_add(struct moments *moments, double value);
void moments_merge(struct moments *into, const struct moments *other);
double moments_variance(const struct moments *moments); /* of the sample; 0 below two values */
double moments_deviation(const struct moments *moments);
double moments_variation(const struct moments *moments); /* deviation over mean; 0 at mean 0 */

struct interval {
    double low, high;
};

/* The two-sided critical values for a confidence such as 0.95. */
double stats_t(double confidence, double degrees_of_freedom);
double stats_z(double confidence);

/* Student's interval for the mean; infinite below two values. */
struct interval stats_interval(const struct moments *moments, double confidence);

/* 1 - (high - low) / (high + low), and never below 0. */
double stats_accuracy(struct interval interval);

/* How many values it takes to know the mean within a relative `error` such as 0.05. */
double stats_sample_size(double mean, double deviation, double error, double confidence);

/* The two-sided p-value of Welch's test that two means are equal; 1 below two values each. */
double stats_welch(const struct moments *a, const struct moments *b);

/* Sorts `values`, and interpolates between them. NAN when there are none. */
double stats_quantile(double *values, size_t count, double fraction);

/* Jain's index: 1 when all are equal, 1/count when one has everything. */
double stats_fairness(const double *values, size_t count);

/* Least squares: the `coefficients` that bring design * coefficients nearest to `observed`.
 * `design` is rows by columns, row after row. -EDOM when the rows do not determine them. */
int stats_least_squares(const double *design, const double *observed, size_t rows, size_t columns,
                        double *coefficients);
