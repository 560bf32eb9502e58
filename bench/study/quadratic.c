#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <math.h>
#include <string.h>

#include "bench/study/grid.h"
#include "common/random.h"
#include "common/stats.h"

#define RIDGE 1e-6
/* Multiplications that the search for a design may take; it makes at least one start. */
#define DESIGN_EFFORT 3e8
#define DESIGN_STARTS 40
#define EXCHANGE_ROUNDS 8

struct row {
    double values[TERM_LIMIT];
    size_t count; /* may pass the limit; the values then stop at it */
};

static void put(struct row *row, double value)
{
    if (row->count < TERM_LIMIT)
        row->values[row->count] = value;
    row->count++;
}

/* The constant; each factor, a named one with a term for every level but its first; the squares of
 * those with over two levels; the products. */
static struct row row_of(const struct quadratic *quadratic, size_t point)
{
    const struct grid *grid = quadratic->grid;
    struct row row = {.values = {1}, .count = 1};
    size_t ends[FACTOR_LIMIT + 1] = {1};
    for (size_t i = 0; i < grid->factor_count; i++) {
        const struct factor *factor = &grid->factors[i];
        size_t level = grid_level(grid, point, i);
        if (factor->numeric)
            put(&row, factor->coded[level]);
        for (size_t other = 1; other < factor->count && !factor->numeric; other++)
            put(&row, level == other);
        ends[i + 1] = MIN(row.count, TERM_LIMIT);
    }
    for (size_t i = 0; i < grid->factor_count; i++)
        if (grid->factors[i].numeric && grid->factors[i].count > 2)
            put(&row, pow(grid->factors[i].coded[grid_level(grid, point, i)], 2));
    for (size_t i = 0; i < grid->factor_count && quadratic->interactions; i++)
        for (size_t a = ends[i]; a < ends[i + 1]; a++)
            for (size_t b = ends[i + 1]; b < ends[grid->factor_count]; b++)
                put(&row, row.values[a] * row.values[b]);
    return row;
}

int quadratic_init(struct quadratic *quadratic, const struct grid *grid, size_t samples,
                   struct error *error)
{
    for (int interactions = 1; interactions >= 0; interactions--) {
        *quadratic = (struct quadratic){.grid = grid, .interactions = interactions};
        quadratic->terms = row_of(quadratic, 0).count;
        if (quadratic->terms <= MIN(samples, TERM_LIMIT))
            return 0;
    }
    if (quadratic->terms > TERM_LIMIT)
        return error_set(error, -E2BIG, "a fit takes at most %d terms; take fewer named levels",
                         TERM_LIMIT);
    return error_set(error, -EINVAL, "a fit over these factors needs %zu samples; raise --samples",
                     quadratic->terms);
}

/* With the inverse of the chosen points' information matrix, which updates keep current. */
struct design {
    gsl_matrix *rows, *inverse;
    gsl_vector *product;
    double log_determinant;
};

static double variance_at(struct design *design, size_t point)
{
    gsl_vector_view row = gsl_matrix_row(design->rows, point);
    double variance;
    gsl_blas_dgemv(CblasNoTrans, 1, design->inverse, &row.vector, 0, design->product);
    gsl_blas_ddot(&row.vector, design->product, &variance);
    return variance;
}

/* Adds a point, or with a sign of -1 takes it out (Sherman and Morrison). */
static void update(struct design *design, size_t point, double sign)
{
    double factor = fmax(1 + sign * variance_at(design, point), RIDGE * RIDGE);
    gsl_blas_dger(-sign / factor, design->product, design->product, design->inverse);
    design->log_determinant += log(factor);
}

/* The point where the prediction is least sure adds most to the determinant. */
static size_t add_best(struct design *design, bool *chosen)
{
    size_t best = 0;
    double most = -INFINITY;
    for (size_t point = 0; point < design->rows->size1; point++) {
        double variance = chosen[point] ? -INFINITY : variance_at(design, point);
        if (variance > most) {
            most = variance;
            best = point;
        }
    }
    update(design, best, 1);
    chosen[best] = true;
    return best;
}

static void exchange(struct design *design, size_t samples, struct random *random, bool *chosen)
{
    size_t size = design->rows->size1;
    memset(chosen, 0, size * sizeof *chosen);
    gsl_matrix_set_identity(design->inverse);
    gsl_matrix_scale(design->inverse, 1 / RIDGE);
    design->log_determinant = 0;
    for (size_t count = 0; count < samples;) {
        size_t point = random_below(random, size);
        if (!TAKE_LEAVING(chosen[point], true)) {
            update(design, point, 1);
            count++;
        }
    }
    bool changed = true;
    for (int round = 0; round < EXCHANGE_ROUNDS && TAKE_LEAVING(changed, false); round++) {
        for (size_t point = 0; point < size; point++) {
            if (!TAKE_LEAVING(chosen[point], false))
                continue;
            update(design, point, -1);
            changed |= add_best(design, chosen) != point;
        }
    }
}

int quadratic_design(const struct quadratic *quadratic, size_t samples, uint64_t seed, bool *chosen)
{
    size_t size = grid_size(quadratic->grid), terms = quadratic->terms;
    AUTO_FREE bool *candidate = calloc(size, sizeof *candidate);
    if (!candidate)
        return -ENOMEM;
    struct design design = {gsl_matrix_alloc(size, terms), gsl_matrix_alloc(terms, terms),
                            gsl_vector_alloc(terms), 0};
    for (size_t point = 0; point < size; point++)
        memcpy(gsl_matrix_ptr(design.rows, point, 0), row_of(quadratic, point).values,
               terms * sizeof(double));
    struct random random;
    random_seed(&random, seed, 0);
    double effort = (double)(EXCHANGE_ROUNDS * samples * size * terms * terms), best = -INFINITY;
    for (int start = 0; start < DESIGN_STARTS && start * effort <= DESIGN_EFFORT; start++) {
        exchange(&design, MIN(samples, size), &random, candidate);
        if (!start || design.log_determinant > best) {
            best = design.log_determinant;
            memcpy(chosen, candidate, size * sizeof *chosen);
        }
    }
    gsl_matrix_free(design.rows);
    gsl_matrix_free(design.inverse);
    gsl_vector_free(design.product);
    return 0;
}

static int fit_without(struct quadratic *quadratic, const double *responses, size_t left_out)
{
    size_t size = grid_size(quadratic->grid), terms = quadratic->terms, rows = 0;
    AUTO_FREE double *design = calloc(size * terms, sizeof *design);
    AUTO_FREE double *observed = calloc(size, sizeof *observed);
    if (!design || !observed)
        return -ENOMEM;
    for (size_t point = 0; point < size; point++) {
        if (responses[point] > 0 && point != left_out) {
            memcpy(&design[rows * terms], row_of(quadratic, point).values, terms * sizeof *design);
            observed[rows++] = log(responses[point]);
        }
    }
    return stats_least_squares(design, observed, rows, terms, quadratic->coefficients);
}

int quadratic_fit(struct quadratic *quadratic, const double *responses)
{
    return fit_without(quadratic, responses, SIZE_MAX);
}

double quadratic_predict(const struct quadratic *quadratic, size_t point)
{
    struct row row = row_of(quadratic, point);
    double sum = 0;
    for (size_t i = 0; i < quadratic->terms; i++)
        sum += quadratic->coefficients[i] * row.values[i];
    return exp(sum);
}

double quadratic_cross_error(const struct quadratic *quadratic, const double *responses)
{
    struct moments errors = {0};
    struct quadratic partial = *quadratic;
    for (size_t point = 0; point < grid_size(quadratic->grid); point++)
        if (responses[point] > 0 && fit_without(&partial, responses, point) == 0)
            moments_add(&errors, fabs(quadratic_predict(&partial, point) / responses[point] - 1));
    return errors.count ? errors.mean : NAN;
}
