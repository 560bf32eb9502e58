/* The factors of a response surface, the grid of their levels, and a quadratic over it. */
#pragma once

#include "common/error.h"

#define FACTOR_LIMIT 8
#define LEVEL_LIMIT 64
#define GRID_LIMIT 4096
#define TERM_LIMIT 96

struct factor {
    char *key; /* owns the levels too */
    const char *levels[LEVEL_LIMIT];
    size_t count;
    bool numeric;
    bool logarithmic;          /* its levels span a wide range */
    double coded[LEVEL_LIMIT]; /* numeric levels, from -1 to 1 */
};

/* Zeroed has no factors. Points are numbered with the last factor changing fastest. */
struct grid {
    struct factor factors[FACTOR_LIMIT];
    size_t factor_count;
};

int grid_add_factor(struct grid *grid, const char *key_equals_levels, struct error *error);
void grid_free(struct grid *grid);
size_t grid_size(const struct grid *grid);
size_t grid_level(const struct grid *grid, size_t point, size_t factor);
double grid_distance(const struct grid *grid, size_t a, size_t b);

/* A quadratic in the coded factors, for the logarithm of the response. */
struct quadratic {
    const struct grid *grid;
    bool interactions; /* has the products of different factors */
    size_t terms;
    double coefficients[TERM_LIMIT];
};

/* Leaves out the interactions if `samples` are too few for them, and fails if still too few. */
int quadratic_init(struct quadratic *quadratic, const struct grid *grid, size_t samples,
                   struct error *error);

/* Marks the `samples` points of the grid that determine the coefficients best: a D-optimal design,
 * by exchanges from seeded starts. */
int quadratic_design(const struct quadratic *quadratic, size_t samples, uint64_t seed,
                     bool *chosen);

/* `responses` has a value for each point of the grid; those that are not positive are left out.
 * -EDOM if the others do not determine the coefficients. */
int quadratic_fit(struct quadratic *quadratic, const double *responses);
double quadratic_predict(const struct quadratic *quadratic, size_t point);

/* The mean relative error in predicting each point from the others; NAN if that is never possible.
 * The points of a design are the hardest ones, so this errs on the high side. */
double quadratic_cross_error(const struct quadratic *quadratic, const double *responses);
