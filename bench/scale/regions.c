/* Finds the performance regions: the ranges of unique bytes that one level of storage serves. Small
 * random reads show them best, for neither prefetch nor write-back can hide a miss. */
#include <math.h>

#include "bench/scale/survey.h"

/* Steps of the sweep that each lose this much are one cliff, if together they lose that much. */
#define FALLING 1.25
#define CLIFF 2.0
/* A fall of less than this could be another program's noise, and is measured again. */
#define BEYOND_DOUBT 10.0
#define SECOND_LOOKS 3
#define BISECTIONS 5
#define FIT_STEPS 400

struct sweep {
    const struct meter *meter;
    double seconds;
    struct curve *curve;
    struct error *error;
};

struct cliff {
    double from, to;
};

double survey_miss_ratio(double cached_part)
{
    static const double deeper[] = {1, 15 / 16.0, 11 / 16.0, 5 / 16.0, 1 / 16.0, 0};
    if (cached_part >= 1)
        return 0;
    size_t fifth = (size_t)(5 * cached_part);
    double part = 5 * cached_part - (double)fifth;
    return deeper[fifth] + (deeper[fifth + 1] - deeper[fifth]) * part;
}

static int probe(struct sweep *sweep, double bytes)
{
    struct point point = {{bytes, LEAST_SIZE, [AXIS_READ] = 1, [AXIS_PROCESSES] = 1}};
    double rate;
    point_settle(&point);
    int result =
        sweep->meter->measure(sweep->meter->context, &point, sweep->seconds, &rate, sweep->error);
    if (result == 0)
        curve_add(sweep->curve, point.at[AXIS_UNIQUE], rate);
    return result;
}

/* More data is never really faster, so noise is whatever lies under this envelope. */
static double best_from(const struct curve *curve, double bytes)
{
    double best = 0;
    for (size_t i = 0; i < curve->count; i++)
        if (curve->points[i].value >= bytes - BLOCK_BYTES)
            best = fmax(best, curve->points[i].bytes_per_s);
    return best;
}

static double drop_of(const struct curve *curve, struct cliff cliff)
{
    return best_from(curve, cliff.from) / best_from(curve, cliff.to);
}

static struct cliff step_of(const struct curve *curve, size_t index)
{
    return (struct cliff){curve->points[index].value, curve->points[index + 1].value};
}

static size_t find_cliffs(const struct curve *curve, struct cliff *cliffs)
{
    size_t count = 0;
    for (size_t i = 0; i + 1 < curve->count && count < REGION_LIMIT - 1; i++) {
        struct cliff cliff = {curve->points[i].value, curve->points[i].value};
        for (; i + 1 < curve->count && drop_of(curve, step_of(curve, i)) > FALLING; i++)
            cliff.to = curve->points[i + 1].value;
        if (drop_of(curve, cliff) >= CLIFF)
            cliffs[count++] = cliff;
    }
    return count;
}

/* Other work on the machine only ever slows a measurement, so the best of several is kept. A false
 * step can lie just before a true cliff, so each step is doubted by itself. */
static int look_again(struct sweep *sweep)
{
    const struct curve *curve = sweep->curve;
    struct cliff cliffs[REGION_LIMIT];
    int result = 0;
    for (int look = 0; look < SECOND_LOOKS; look++) {
        size_t count = find_cliffs(curve, cliffs);
        for (const struct cliff *cliff = cliffs; cliff < cliffs + count; cliff++) {
            for (size_t i = 0; i < curve->count && result == 0; i++) {
                struct cliff part = {cliff->from, curve->points[i].value};
                if (part.to > part.from && part.to <= cliff->to &&
                    drop_of(curve, part) < BEYOND_DOUBT)
                    result = probe(sweep, part.to);
            }
        }
    }
    return result;
}

/* Adds points where the fall begins: a quarter of the way down, by logarithms. */
static int close_in(struct sweep *sweep, struct cliff cliff)
{
    const struct curve *curve = sweep->curve;
    double level = best_from(curve, cliff.from) / pow(drop_of(curve, cliff), 0.25);
    for (size_t i = 0; i < curve->count; i++) {
        double bytes = curve->points[i].value;
        if (bytes > cliff.from && bytes < cliff.to)
            *(best_from(curve, bytes) >= level ? &cliff.from : &cliff.to) = bytes;
    }
    int result = 0;
    for (int i = 0; i < BISECTIONS && result == 0; i++) {
        double middle = sqrt(cliff.from * cliff.to);
        result = probe(sweep, middle);
        *(best_from(curve, middle) >= level ? &cliff.from : &cliff.to) = middle;
    }
    return result;
}

/* The size of the LRU cache that would explain the cliff best. Where misses are only a few times
 * slower than hits, the fall is gentle, and any fixed level on it lies far past the cache's size.
 */
static double fit_cache(const struct curve *curve, struct cliff cliff)
{
    double hit = 1 / best_from(curve, cliff.from), slowest = 1 / best_from(curve, cliff.to);
    double best = cliff.from, least = INFINITY, lowest = cliff.from / 1.5;
    for (int step = 0; step < FIT_STEPS; step++) {
        double cache = lowest * pow(cliff.to / lowest, (double)step / FIT_STEPS), misfit = 0;
        double miss = (slowest - hit) / survey_miss_ratio(cache / cliff.to);
        for (size_t i = 0; i < curve->count; i++) {
            double bytes = curve->points[i].value;
            if (bytes >= cliff.from && bytes <= cliff.to)
                misfit += fabs(
                    log((hit + miss * survey_miss_ratio(cache / bytes)) * best_from(curve, bytes)));
        }
        if (misfit < least) {
            least = misfit;
            best = cache;
        }
    }
    return round(best / BLOCK_BYTES) * BLOCK_BYTES;
}

static int climb(struct sweep *sweep, double max_bytes, double reserve)
{
    const struct meter *meter = sweep->meter;
    int steps = (int)fmax(ceil(log2(max_bytes / LEAST_UNIQUE_BYTES) - 0.2), 1), result = 0;
    for (int step = 0; step <= steps && result == 0; step++) {
        double before = meter->seconds_left(meter->context);
        result = probe(sweep, LEAST_UNIQUE_BYTES *
                                  pow(max_bytes / LEAST_UNIQUE_BYTES, (double)step / steps));
        double left = meter->seconds_left(meter->context);
        /* The next step has twice the data to set up. */
        if (step > 0 && left - 2 * (before - left) < reserve)
            break;
    }
    return result;
}

int survey_regions(const struct meter *meter, double max_bytes, double seconds, double reserve,
                   struct profile *profile, struct error *error)
{
    struct curve *curve = &profile->sweep;
    struct sweep sweep = {meter, seconds, curve, error};
    struct cliff cliffs[REGION_LIMIT];
    int result = climb(&sweep, max_bytes, reserve) ?: look_again(&sweep);
    size_t count = find_cliffs(curve, cliffs);
    double from = 0;
    for (size_t i = 0; i <= count && curve->count; i++) {
        if (i < count && result == 0)
            result = close_in(&sweep, cliffs[i]);
        double to = i < count ? fit_cache(curve, cliffs[i]) : curve->points[curve->count - 1].value;
        if (to > from) {
            profile->regions[profile->region_count].from = from;
            profile->regions[profile->region_count++].to = from = to;
        }
    }
    return result;
}
