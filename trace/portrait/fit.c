#include "trace/portrait/fit.h"

#include <math.h>

#define SAMPLE_LIMIT 4096
#define SIGNIFICANCE 0.01
/* Real timers blur short gaps, which a large sample always detects. This near is near enough. */
#define NEAR_DISTANCE 0.06
#define NEAR_VARIATION 0.2
#define ROUNDS 200
#define ROUND_GAIN 1e-6
#define LEAST_TO_DISCARD 100
#define RUN_LENGTH 16
#define LEAST_RUNS 30
#define NEAR_DISPERSION 1.7
#define BLURRED_VARIATION 2

void sample_add(struct sample *sample, double value, struct random *random)
{
    moments_add(&sample->moments, value);
    sample->run += value;
    if (sample->moments.count % RUN_LENGTH == 0)
        moments_add(&sample->runs, TAKE_LEAVING(sample->run, 0.0));
    if (value > sample->largest[1]) {
        sample->largest[1] = fmin(value, sample->largest[0]);
        sample->largest[0] = fmax(value, sample->largest[0]);
    }
    if (BUFFER_COUNT(sample->values, double) < SAMPLE_LIMIT) {
        buffer_put(&sample->values, &value, sizeof(value));
        return;
    }
    uint64_t place = random_below(random, sample->moments.count);
    if (place < SAMPLE_LIMIT)
        BUFFER_ITEMS(sample->values, double)[place] = value;
}

void sample_free(struct sample *sample)
{
    buffer_free(&sample->values);
}

/* The limiting distribution, with Stephens' correction for small samples. */
double fit_kolmogorov(double distance, size_t count)
{
    double root = sqrt((double)count), x = (root + 0.12 + 0.11 / root) * distance, sum = 0;
    if (!(x > 0.2))
        return 1;
    for (int k = 100; k > 0; k--)
        sum = exp(-2.0 * k * k * x * x) - sum;
    return fmin(2 * sum, 1);
}

static void test(struct mixture *mixture, const double *sorted, size_t count)
{
    mixture->distance = 0;
    for (size_t i = 0; i < count; i++) {
        double below = 1;
        for (unsigned k = 0; k < mixture->phases; k++)
            below -= mixture->weights[k] * exp(-sorted[i] / mixture->means[k]);
        mixture->distance = fmax(mixture->distance, fmax(below - (double)i / (double)count,
                                                         (double)(i + 1) / (double)count - below));
    }
    mixture->p = fit_kolmogorov(mixture->distance, count);
}

/* One round of expectation maximization. Returns the mean log-likelihood before it. */
static double improve(struct mixture *mixture, const double *values, size_t count,
                      double least_mean)
{
    double weights[FIT_PHASE_LIMIT] = {0}, sums[FIT_PHASE_LIMIT] = {0}, likelihood = 0;
    for (size_t i = 0; i < count; i++) {
        double densities[FIT_PHASE_LIMIT], all = 0;
        for (unsigned k = 0; k < mixture->phases; k++) {
            /* The floor gives a value far past every mean to the longest phase. */
            double floor = k + 1 == mixture->phases ? 1e-300 : 0;
            all += densities[k] = floor + mixture->weights[k] / mixture->means[k] *
                                              exp(-values[i] / mixture->means[k]);
        }
        for (unsigned k = 0; k < mixture->phases; k++) {
            weights[k] += densities[k] / all;
            sums[k] += densities[k] / all * values[i];
        }
        likelihood += log(all);
    }
    for (unsigned k = 0; k < mixture->phases; k++) {
        mixture->weights[k] = weights[k] / (double)count;
        mixture->means[k] = fmax(sums[k] / weights[k], least_mean);
    }
    return likelihood / (double)count;
}

static struct mixture fit_mixture(unsigned phases, const double *sorted, size_t count, double mean)
{
    struct mixture mixture = {.phases = phases};
    double least = mean * 1e-6, low = fmax(sorted[count / 4], least);
    double high = fmax(sorted[count - 1 - count / 100], 2 * mean), likelihood = -INFINITY;
    for (unsigned k = 0; k < phases; k++) {
        mixture.weights[k] = 1.0 / phases;
        mixture.means[k] = low * pow(high / low, (double)k / (phases - 1));
    }
    for (int round = 0; round < ROUNDS; round++) {
        double before = TAKE_LEAVING(likelihood, improve(&mixture, sorted, count, least));
        if (likelihood - before < ROUND_GAIN)
            break;
    }
    test(&mixture, sorted, count);
    return mixture;
}

static bool fit_exponential(struct time_fit *fit, const double *sorted)
{
    fit->exponential = (struct mixture){.phases = 1, .weights = {1}, .means = {fit->moments.mean}};
    test(&fit->exponential, sorted, fit->tested);
    fit->best = fit->exponential;
    /* A sample's coefficient of variation is itself uncertain by about 1 / sqrt(n). */
    double slack = NEAR_VARIATION + 3 / sqrt((double)fit->moments.count);
    return (fit->best.p >= SIGNIFICANCE || fit->best.distance <= NEAR_DISTANCE) &&
           fabs(moments_variation(&fit->moments) - 1) <= slack;
}

static void discard(struct time_fit *fit, const double *sorted, double value)
{
    struct moments *moments = &fit->moments;
    double mean = (moments->mean * (double)moments->count - value) / (double)(moments->count - 1);
    moments->squares = fmax(moments->squares - (value - moments->mean) * (value - mean), 0);
    moments->mean = mean;
    moments->count--;
    fit->tested -= sorted[fit->tested - 1] == value;
    fit->discarded++;
}

struct time_fit fit_times(struct sample *sample)
{
    double *sorted = BUFFER_ITEMS(sample->values, double);
    struct time_fit fit = {.shape = FIT_NEITHER,
                           .moments = sample->moments,
                           .tested = BUFFER_COUNT(sample->values, double)};
    if (fit.tested < 2 || !(fit.moments.mean > 0))
        return fit;
    stats_quantile(sorted, fit.tested, 0);
    bool exponential = fit_exponential(&fit, sorted);
    struct time_fit trimmed = fit;
    while (!exponential && fit.tested >= LEAST_TO_DISCARD &&
           trimmed.discarded < ARRAY_SIZE(sample->largest)) {
        discard(&trimmed, sorted, sample->largest[trimmed.discarded]);
        exponential = trimmed.moments.mean > 0 && fit_exponential(&trimmed, sorted);
    }
    if (exponential) {
        trimmed.shape = FIT_EXPONENTIAL;
        sample->values.size = trimmed.tested * sizeof(double);
        return trimmed;
    }
    if (moments_variation(&fit.moments) <= 1)
        return fit;
    fit.shape = FIT_HYPEREXPONENTIAL;
    fit.best = fit_mixture(2, sorted, fit.tested, fit.moments.mean);
    if (fit.best.p < SIGNIFICANCE) {
        struct mixture three = fit_mixture(3, sorted, fit.tested, fit.moments.mean);
        fit.best = three.distance < 0.8 * fit.best.distance ? three : fit.best;
    }
    return fit;
}

double fit_dispersion(const struct sample *gaps)
{
    return gaps->runs.count < LEAST_RUNS ? NAN
                                         : RUN_LENGTH * pow(moments_variation(&gaps->runs), 2);
}

/* A busy machine delays some requests into the next ones. That spoils the single gaps of a Poisson
 * process, but hardly the length of a run of them. */
enum arrival_pattern fit_pattern(const struct sample *gaps, const struct time_fit *fit)
{
    double variation = moments_variation(&fit->moments), dispersion = fit_dispersion(gaps);
    bool blurred = variation > 1 - NEAR_VARIATION && variation < BLURRED_VARIATION &&
                   dispersion > 1 / NEAR_DISPERSION && dispersion < NEAR_DISPERSION;
    return fit->shape == FIT_EXPONENTIAL || blurred ? ARRIVALS_POISSON
           : fit->shape == FIT_HYPEREXPONENTIAL     ? ARRIVALS_BURSTY
                                                    : ARRIVALS_REGULAR;
}

/* The root in (0, 1) of s = A(mu (1 - s)), where A is the Laplace transform of the gaps. */
double fit_busy_at_arrival(const struct sample *gaps, double utilization)
{
    const double *values = BUFFER_ITEMS(gaps->values, double);
    size_t count = BUFFER_COUNT(gaps->values, double);
    double mean = 0, low = 0, high = 1;
    for (size_t i = 0; i < count; i++)
        mean += values[i] / (double)count;
    if (!(utilization < 1) || !(utilization > 0) || !(mean > 0))
        return NAN;
    for (int round = 0; round < 30; round++) {
        double busy = (low + high) / 2, transform = 0;
        for (size_t i = 0; i < count; i++)
            transform += exp(-(1 - busy) * values[i] / (mean * utilization));
        *(transform / (double)count > busy ? &low : &high) = busy;
    }
    return low;
}
