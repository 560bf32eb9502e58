#include "bench/scale/survey.h"

#include <math.h>
#include <string.h>

/* The sweep's part of the budget, and the limits of a measurement's length. */
#define SWEEP_SHARE 0.5
#define SWEEP_TRIALS 100
#define SHORTEST_TRIAL 0.04
#define LONGEST_TRIAL 60.0
#define FAMILY_TRIALS 28
/* Where there is time, this many scattered samples are worth more than longer trials. */
#define SAMPLES_WANTED 120
#define DECENT_TRIAL 0.4
/* A curve that spans less than this has no half-way point worth the name. */
#define FLAT 1.3

struct values {
    double at[8];
    size_t count;
};

static struct values values_on(enum axis axis, const struct region *region)
{
    if (axis_is_fraction(axis))
        return (struct values){{0, 0.25, 0.5, 0.75, 0.9, 1}, 6};
    if (axis == AXIS_SIZE)
        return (struct values){{LEAST_SIZE, 16 * KIB, 64 * KIB, 256 * KIB, MOST_SIZE}, 5};
    if (axis == AXIS_PROCESSES)
        return (struct values){{1, 2, 4, MOST_PROCESSES}, 4};
    /* Closer together just past a cache, where the curve is steep. */
    struct values values = {{0.02, 0.1, 0.25, 0.5, 0.97}, 5};
    for (size_t i = 0; i < values.count; i++)
        values.at[i] =
            fmax(region->from + values.at[i] * (region->to - region->from), LEAST_UNIQUE_BYTES);
    return values;
}

struct plotter {
    const struct meter *meter;
    double seconds;
    const struct region *region;
    struct family *family;
    struct error *error;
};

static bool has_value(const struct curve *curve, double value)
{
    for (size_t i = 0; i < curve->count; i++)
        if (curve->points[i].value == value)
            return true;
    return false;
}

/* Leaves out a point whose requests would not fit its files. */
static int plot_point(struct plotter *plotter, enum axis axis, double value)
{
    struct family *family = plotter->family;
    struct point point = family->focal;
    point.at[axis] = value;
    point_settle(&point);
    if ((axis != AXIS_SIZE && point.at[AXIS_SIZE] != family->focal.at[AXIS_SIZE]) ||
        has_value(&family->curves[axis], point.at[axis]))
        return 0;
    double rate;
    int result = plotter->meter->measure(plotter->meter->context, &point, plotter->seconds, &rate,
                                         plotter->error);
    if (result == 0)
        curve_add(&family->curves[axis], point.at[axis], rate);
    return result;
}

static int plot_curve(struct plotter *plotter, enum axis axis)
{
    struct values values = values_on(axis, plotter->region);
    int result = 0;
    for (size_t i = 0; i < values.count && result == 0; i++)
        result = plot_point(plotter, axis, values.at[i]);
    return result;
}

static int plot_family(struct plotter *plotter)
{
    struct family *family = plotter->family;
    int result = plot_point(plotter, AXIS_SIZE, family->focal.at[AXIS_SIZE]);
    if (result < 0)
        return result;
    double focal = curve_at(&family->curves[AXIS_SIZE], AXIS_SIZE, family->focal.at[AXIS_SIZE]);
    for (enum axis axis = 0; axis < AXES && result == 0; axis++) {
        if (!has_value(&family->curves[axis], family->focal.at[axis]))
            curve_add(&family->curves[axis], family->focal.at[axis], focal);
        result = plot_curve(plotter, axis);
    }
    return result;
}

/* Moves the focal point along an axis to where throughput is half-way from least to most. The
 * other curves then no longer pass through it. */
static int centre_on(struct plotter *plotter, enum axis axis)
{
    struct family *family = plotter->family;
    const struct curve *curve = &family->curves[axis];
    int result = plot_curve(plotter, axis);
    if (result < 0 || !curve->count || curve_max(curve) < FLAT * curve_min(curve))
        return result;
    struct point was = family->focal;
    family->focal.at[axis] = curve_reach(curve, axis, (curve_min(curve) + curve_max(curve)) / 2);
    point_settle(&family->focal);
    for (enum axis moved = 0; moved < AXES; moved++)
        for (enum axis other = 0; other < AXES; other++)
            if (other != moved && family->focal.at[moved] != was.at[moved])
                family->curves[other].count = 0;
    return 0;
}

static int add_family(const struct meter *meter, const struct point *focal, bool centres,
                      struct profile *profile, struct error *error)
{
    struct region *region = &profile->regions[profile_region(profile, focal->at[AXIS_UNIQUE])];
    if (region->family_count == FAMILY_LIMIT)
        return error_set(error, -E2BIG,
                         "a region holds at most %d focal points; run selfscale anew",
                         FAMILY_LIMIT);
    struct family *family = memset(&region->families[region->family_count], 0, sizeof *family);
    struct plotter plotter = {meter, profile->trial_s, region, family, error};
    family->focal = *focal;
    point_settle(&family->focal);
    int result =
        centres ? centre_on(&plotter, AXIS_SIZE) ?: centre_on(&plotter, AXIS_PROCESSES) : 0;
    result = result ?: plot_family(&plotter);
    region->family_count += result == 0;
    return result;
}

int survey_family(const struct meter *meter, const struct point *focal, struct profile *profile,
                  struct error *error)
{
    return add_family(meter, focal, false, profile, error);
}

/* The regions take turns, the last twice: it is the widest. */
static int scatter(const struct meter *meter, uint64_t seed, struct profile *profile,
                   struct error *error)
{
    struct random_deck decks[REGION_LIMIT][AXES] = {0};
    struct random random;
    random_seed(&random, seed, 0);
    while (profile->sample_count < SAMPLE_LIMIT) {
        size_t turn = profile->sample_count % (profile->region_count + 1);
        size_t index = MIN(turn, profile->region_count - 1);
        const struct region *region = &profile->regions[index];
        struct sample *sample = &profile->samples[profile->sample_count];
        sample->point = point_random(region->from, region->to, decks[index], &random);
        int result = meter->measure(meter->context, &sample->point, profile->trial_s,
                                    &sample->bytes_per_s, error);
        if (result < 0)
            return result;
        profile->sample_count++;
    }
    return 0;
}

static double clamp_trial(double seconds)
{
    return fmin(fmax(seconds, SHORTEST_TRIAL), LONGEST_TRIAL);
}

/* `overhead` is what a measurement takes beside its length and warm-up. */
static double choose_trial(double seconds_left, double overhead, size_t regions)
{
    double curves = FAMILY_TRIALS * (double)regions;
    double alone = (seconds_left / (1.4 * curves) - overhead) / WARMING_FACTOR;
    double scattered = (seconds_left / (curves + SAMPLES_WANTED) - overhead) / WARMING_FACTOR;
    return clamp_trial(fmax(scattered, fmin(alone, DECENT_TRIAL)));
}

int survey_system(const struct meter *meter, double max_bytes, uint64_t seed,
                  struct profile *profile, bool *whole, struct error *error)
{
    double budget = meter->seconds_left(meter->context);
    double seconds = profile->trial_s > 0 ? profile->trial_s : clamp_trial(budget / SWEEP_TRIALS);
    seconds = fmin(seconds, 1);
    int result =
        survey_regions(meter, max_bytes, seconds, (1 - SWEEP_SHARE) * budget, profile, error);
    double left = meter->seconds_left(meter->context);
    double overhead = fmax((budget - left) / (double)MAX(profile->sweep.count, 1) - seconds, 0);
    if (profile->trial_s <= 0)
        profile->trial_s = choose_trial(left, overhead, MAX(profile->region_count, 1));
    for (size_t i = 0; i < profile->region_count && result == 0; i++) {
        const struct region *region = &profile->regions[i];
        double middle = fmax((region->from + region->to) / 2, fmin(LEAST_UNIQUE_BYTES, region->to));
        struct point focal = {{middle, 64 * KIB, 0.5, 0.5, 1}};
        result = add_family(meter, &focal, true, profile, error);
    }
    *whole =
        result == 0 && profile->regions[profile->region_count - 1].to > max_bytes - BLOCK_BYTES;
    result = result ?: scatter(meter, seed, profile, error);
    if (result == -ETIME && !profile->region_count)
        return error_set(error, result,
                         "the budget ran out before any measurement; raise --budget");
    return result == -ETIME ? 0 : result;
}
