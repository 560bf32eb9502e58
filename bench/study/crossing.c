/* The model is log E[response] = level + slope * log(rate), with noise in proportion to the
 * response: a gamma regression. Fitting the logarithms themselves would find the median trial,
 * which near saturation lies well under the mean.
 *
 * The rate is the one that each trial happened to be offered. Chance in the number of arrivals is
 * most of the difference between trials, and this turns it from noise into signal. */
#include "bench/study/crossing.h"

#include <math.h>

#define ITERATIONS 30
/* Responses count as at most this many times off the threshold: beyond, only their side is news. */
#define RESPONSE_RANGE 8.0

struct sample {
    const struct trial *trials;
    size_t count;
    double threshold, centre, reach;
};

/* x is the log of the rate over the centre, and y the response over the threshold. */
static bool point_of(const struct sample *sample, size_t index, double *x, double *y)
{
    const struct trial *trial = &sample->trials[index];
    *x = log(trial->offered / sample->centre);
    *y = fmin(fmax(trial->response / sample->threshold, 1 / RESPONSE_RANGE), RESPONSE_RANGE);
    if (trial->overloaded)
        *y = fmax(*y, RESPONSE_RANGE / 2);
    return fabs(log(trial->rate / sample->centre)) <= sample->reach;
}

struct line {
    struct moments x;
    double level, slope; /* about the mean x */
    double dispersion;
};

/* One step of Fisher scoring; the first starts from the logarithms. */
static void improve(const struct sample *sample, struct line *line, bool first)
{
    double sum = 0, product = 0, squares = 0, x, y;
    for (size_t i = 0; i < sample->count; i++) {
        if (!point_of(sample, i, &x, &y))
            continue;
        x -= line->x.mean;
        double residual = first ? log(y) : y / exp(line->level + line->slope * x) - 1;
        sum += residual;
        product += residual * x;
        squares += residual * residual;
    }
    double damping = first ? 1 : 0.5;
    line->level += damping * sum / (double)line->x.count;
    line->slope += damping * product / line->x.squares;
    line->dispersion = squares / (double)(line->x.count - 2);
}

/* Fieller's interval: the x at which the fitted level is not significantly off the threshold. */
static struct interval fieller(const struct line *line, double confidence)
{
    double count = (double)line->x.count, t = stats_t(confidence, count - 2);
    double noise = t * t * line->dispersion;
    double a = line->slope * line->slope - noise / line->x.squares;
    double b = line->level * line->slope, c = line->level * line->level - noise / count;
    if (a <= 0)
        return (struct interval){-INFINITY, INFINITY};
    double root = sqrt(fmax(b * b - a * c, 0));
    return (struct interval){(-b - root) / a, (-b + root) / a};
}

struct crossing crossing_fit(const struct trial *trials, size_t count, double threshold,
                             double centre, double reach, double confidence)
{
    struct sample sample = {trials, count, threshold, centre, reach};
    struct line line = {0};
    struct moments luck = {0};
    double x, y;
    for (size_t i = 0; i < count; i++) {
        if (point_of(&sample, i, &x, &y)) {
            moments_add(&line.x, x);
            moments_add(&luck, pow(log(trials[i].offered / trials[i].rate), 2));
        }
    }
    struct crossing crossing = {line.x.count, centre, {0, INFINITY}, 0};
    if (line.x.count < 3 || line.x.squares < 1e-12)
        return crossing;
    for (int i = 0; i < ITERATIONS; i++)
        improve(&sample, &line, i == 0);
    if (!(line.slope > 0)) {
        crossing.rate = line.level < 0 ? INFINITY : 0;
        return crossing;
    }
    /* At a set rate the offered one varies, and its highs cost more than its lows save. */
    line.level += line.slope * line.slope * luck.mean / 2;
    double middle = centre * exp(line.x.mean);
    struct interval ends = fieller(&line, confidence);
    crossing.slope = line.slope;
    crossing.rate = middle * exp(-line.level / line.slope);
    crossing.interval = (struct interval){middle * exp(ends.low), middle * exp(ends.high)};
    return crossing;
}
