/* Sizes or times as a weighted mixture of simple shapes: "4K:70, 8K..64K:25, exponential 1M:5". */
#pragma once

#include "common/error.h"

#define DISTRIBUTION_TERMS 64

/* The size "whole": more than any file has. */
#define SIZE_WHOLE 0x1p60

enum quantity {
    QUANTITY_SIZE, /* bytes */
    QUANTITY_TIME, /* ns */
};

enum shape {
    SHAPE_UNIFORM,     /* from a to b, which may be equal */
    SHAPE_EXPONENTIAL, /* with mean a */
    SHAPE_LOGNORMAL,   /* with mean a, and deviation b of the logarithm */
};

struct distribution_term {
    enum shape shape;
    double a, b, weight;
};

/* Zeroed is empty, and yields 0. */
struct distribution {
    struct distribution_term terms[DISTRIBUTION_TERMS];
    size_t count;
    double weight;
};

/* Of a term, or of an operation in a mix. 5% is 5, so that weights with and without the sign can
 * stand together. */
int distribution_parse_weight(const char *text, double *weight, struct error *error);

/* Adds the terms of `text`. */
int distribution_parse(struct distribution *distribution, const char *text, enum quantity quantity,
                       struct error *error);

/* Willy's sizes: multiples of `unit`, from one up, binomial with exactly that mean. */
void distribution_binomial(struct distribution *distribution, double mean, double unit);

/* Turns a uniform number in [0, 1) into a value. Endless tails are cut at one in a million. */
double distribution_draw(const struct distribution *distribution, double uniform);
double distribution_mean(const struct distribution *distribution);
double distribution_max(const struct distribution *distribution);
