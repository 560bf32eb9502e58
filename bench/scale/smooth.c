#include "bench/scale/smooth.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <math.h>
#include <string.h>

/* A length for each dimension, then these. */
enum {
    SIGNAL = SMOOTH_DIMENSIONS,
    NOISE,
    SCALES
};

/* The noise's floor keeps the matrix positive definite, whatever the values. */
static const double least[SCALES] = {0.1, 0.1, 0.1, 0.1, 0.1, 0.01, 0.02};
static const double most[SCALES] = {30, 30, 30, 30, 30, 4, 2};
static const double steps[] = {2, 2, 1.4};

#define PLANE_VARIANCE 4

struct smooth {
    struct smooth_value *values;
    size_t count;
    double mean; /* which was taken off the values */
    double scales[SCALES];
    gsl_matrix *factor; /* Cholesky's, of the values' covariance */
    gsl_vector *weights;
};

static double covariance(const struct smooth *smooth, const double *a, const double *b)
{
    double squares = 0, plane = 1;
    for (size_t i = 0; i < SMOOTH_DIMENSIONS; i++) {
        double gap = (a[i] - b[i]) / smooth->scales[i];
        squares += gap * gap;
        plane += (a[i] - 0.5) * (b[i] - 0.5);
    }
    double distance = sqrt(3 * squares), signal = smooth->scales[SIGNAL];
    return PLANE_VARIANCE * plane + signal * signal * (1 + distance) * exp(-distance);
}

/* Returns the log likelihood, but for a constant. */
static double solve(struct smooth *smooth)
{
    for (size_t i = 0; i < smooth->count; i++) {
        double *row = gsl_matrix_ptr(smooth->factor, i, 0);
        for (size_t j = 0; j <= i; j++)
            row[j] = covariance(smooth, smooth->values[i].at, smooth->values[j].at);
        row[i] += smooth->scales[NOISE] * smooth->scales[NOISE];
        gsl_vector_set(smooth->weights, i, smooth->values[i].value);
    }
    gsl_linalg_cholesky_decomp1(smooth->factor);
    gsl_linalg_cholesky_svx(smooth->factor, smooth->weights);
    double likelihood = 0;
    for (size_t i = 0; i < smooth->count; i++)
        likelihood -= smooth->values[i].value * gsl_vector_get(smooth->weights, i) / 2 +
                      log(gsl_matrix_get(smooth->factor, i, i));
    return likelihood;
}

static bool try_scale(struct smooth *smooth, size_t index, double factor, double *best)
{
    double was = smooth->scales[index], next = was * factor;
    if (next < least[index] || next > most[index])
        return false;
    smooth->scales[index] = next;
    double likelihood = solve(smooth);
    if (likelihood > *best) {
        *best = likelihood;
        return true;
    }
    smooth->scales[index] = was;
    return false;
}

static void choose_scales(struct smooth *smooth)
{
    double best = solve(smooth);
    for (size_t round = 0; round < ARRAY_SIZE(steps); round++) {
        for (size_t index = SCALES; index--;) {
            double factor = steps[round];
            if (!try_scale(smooth, index, factor, &best))
                factor = 1 / factor;
            while (try_scale(smooth, index, factor, &best))
                continue;
        }
    }
    solve(smooth);
}

struct smooth *smooth_fit(const struct smooth_value *values, size_t count)
{
    AUTO_FREE struct smooth_value *copy = calloc(count, sizeof *copy);
    struct smooth *smooth = copy ? malloc(sizeof *smooth) : NULL;
    if (!smooth)
        return NULL;
    memcpy(copy, values, count * sizeof *copy);
    double mean = 0;
    for (size_t i = 0; i < count; i++)
        mean += values[i].value / (double)count;
    for (size_t i = 0; i < count; i++)
        copy[i].value -= mean;
    *smooth = (struct smooth){TAKE(copy),
                              count,
                              mean,
                              {1, 1, 1, 1, 1, 0.4, 0.08},
                              gsl_matrix_calloc(count, count),
                              gsl_vector_alloc(count)};
    choose_scales(smooth);
    return smooth;
}

void smooth_free(struct smooth *smooth)
{
    if (!smooth)
        return;
    gsl_matrix_free(smooth->factor);
    gsl_vector_free(smooth->weights);
    free(smooth->values);
    free(smooth);
}

double smooth_at(const struct smooth *smooth, const double *at, double *deviation)
{
    gsl_vector *shared = gsl_vector_alloc(smooth->count);
    for (size_t i = 0; i < smooth->count; i++)
        gsl_vector_set(shared, i, covariance(smooth, at, smooth->values[i].at));
    double value;
    gsl_blas_ddot(shared, smooth->weights, &value);
    gsl_blas_dtrsv(CblasLower, CblasNoTrans, CblasNonUnit, smooth->factor, shared);
    double unexplained = covariance(smooth, at, at) - pow(gsl_blas_dnrm2(shared), 2);
    *deviation = sqrt(fmax(unexplained, 0) + pow(smooth->scales[NOISE], 2));
    gsl_vector_free(shared);
    return smooth->mean + value;
}
