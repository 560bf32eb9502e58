/* A smooth function through noisy values: Gaussian process regression, with a plane and a Matern
 * kernel whose scales are those under which the values are likeliest. */
#pragma once

#include "common/base.h"

#define SMOOTH_DIMENSIONS 5

struct smooth_value {
    double at[SMOOTH_DIMENSIONS]; /* each from about 0 to 1 */
    double value;
};

struct smooth;

/* Copies the values, of which there must be some. NULL without memory. */
struct smooth *smooth_fit(const struct smooth_value *values, size_t count);
void smooth_free(struct smooth *smooth); /* takes NULL */

/* *deviation is that of a new value there, noise included. */
double smooth_at(const struct smooth *smooth, const double *at, double *deviation);
