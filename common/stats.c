#include "common/stats.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_multifit.h>
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* Singular values below this part of the largest count as zero. */
#define RANK_TOLERANCE 1e-10

void moments_add(struct moments *moments, double value)
{
    moments_merge(moments, &(struct moments){.count = 1, .mean = value});
}

void moments_merge(struct moments *into, const struct moments *other)
{
    if (!other->count)
        return;
    double gap = other->mean - into->mean;
    double weight = (double)other->count / (double)(into->count + other->count);
    into->squares += other->squares + gap * gap * weight * (double)into->count;
    into->mean += gap * weight;
    into->count += other->count;
}

double moments_variance(const struct moments *moments)
{
    return moments->count > 1 ? moments->squares / (double)(moments->count - 1) : 0;
}

double moments_deviation(const struct moments *moments)
{
    return sqrt(moments_variance(moments));
}

double moments_variation(const struct moments *moments)
{
    return moments->mean != 0 ? moments_deviation(moments) / fabs(moments->mean) : 0;
}

double stats_t(double confidence, double degrees_of_freedom)
{
    return gsl_cdf_tdist_Qinv((1 - confidence) / 2, degrees_of_freedom);
}

double stats_z(double confidence)
{
    return gsl_cdf_ugaussian_Qinv((1 - confidence) / 2);
}

static double variance_of_mean(const struct moments *moments)
{
    return moments_variance(moments) / (double)moments->count;
}

struct interval stats_interval(const struct moments *moments, double confidence)
{
    if (moments->count < 2)
        return (struct interval){-INFINITY, INFINITY};
    double half =
        stats_t(confidence, (double)(moments->count - 1)) * sqrt(variance_of_mean(moments));
    return (struct interval){moments->mean - half, moments->mean + half};
}

double stats_accuracy(struct interval interval)
{
    double sum = interval.high + interval.low;
    if (!isfinite(sum) || sum <= 0)
        return 0;
    return fmax(0, 1 - (interval.high - interval.low) / sum);
}

double stats_sample_size(double mean, double deviation, double error, double confidence)
{
    return pow(stats_z(confidence) * deviation / (error * mean), 2);
}

double stats_welch(const struct moments *a, const struct moments *b)
{
    if (a->count < 2 || b->count < 2)
        return 1;
    double of_a = variance_of_mean(a), of_b = variance_of_mean(b), sum = of_a + of_b;
    if (sum <= 0)
        return a->mean == b->mean ? 1 : 0;
    double freedom = 1 / (pow(of_a / sum, 2) / (double)(a->count - 1) +
                          pow(of_b / sum, 2) / (double)(b->count - 1));
    return 2 * gsl_cdf_tdist_Q(fabs(a->mean - b->mean) / sqrt(sum), freedom);
}

double stats_quantile(double *values, size_t count, double fraction)
{
    if (!count)
        return NAN;
    gsl_sort(values, 1, count);
    return gsl_stats_quantile_from_sorted_data(values, 1, count, fraction);
}

double stats_fairness(const double *values, size_t count)
{
    double sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        sum += values[i];
        squares += values[i] * values[i];
    }
    return squares > 0 ? sum * sum / ((double)count * squares) : 1;
}

int stats_least_squares(const double *design, const double *observed, size_t rows, size_t columns,
                        double *coefficients)
{
    if (!columns || rows < columns)
        return -EDOM;
    AUTO_FREE double *spread = calloc(columns * columns, sizeof *spread);
    if (!spread)
        return -ENOMEM;
    gsl_matrix_const_view x = gsl_matrix_const_view_array(design, rows, columns);
    gsl_vector_const_view y = gsl_vector_const_view_array(observed, rows);
    gsl_vector_view c = gsl_vector_view_array(coefficients, columns);
    gsl_matrix_view covariance = gsl_matrix_view_array(spread, columns, columns);
    gsl_multifit_linear_workspace *workspace = gsl_multifit_linear_alloc(rows, columns);
    double residual;
    size_t rank;
    int status = gsl_multifit_linear_tsvd(&x.matrix, &y.vector, RANK_TOLERANCE, &c.vector,
                                          &covariance.matrix, &residual, &rank, workspace);
    gsl_multifit_linear_free(workspace);
    return status || rank < columns ? -EDOM : 0;
}
