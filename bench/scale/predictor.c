#include "bench/scale/predictor.h"

#include <math.h>

#include "bench/scale/smooth.h"
#include "common/units.h"

/* Fewer scattered samples than this in a region correct nothing. */
#define FEWEST_SAMPLES 4
#define VALUE_LIMIT 1000
/* Throughput changes fastest as a fraction nears 1, and just past the end of a cache. */
#define FRACTION_MARGIN 0.08
#define BORDER_MARGIN 0.15

_Static_assert(AXES == SMOOTH_DIMENSIONS, "the correction has a dimension for each axis");

struct predictor {
    const struct profile *profile;
    struct smooth *corrections[REGION_LIMIT];
};

static double log_part(double value, double from, double to)
{
    return log(value / from) / log(to / from);
}

/* Coordinates from 0 to 1, in which throughput varies about evenly. */
static void locate(const struct region *region, const struct point *point, double *place)
{
    const double *at = point->at;
    double margin = fmax(BORDER_MARGIN * region->from, LEAST_UNIQUE_BYTES);
    double past = fmax(at[AXIS_UNIQUE] - region->from, 0);
    place[AXIS_UNIQUE] = log_part(past + margin, margin, region->to - region->from + margin);
    place[AXIS_SIZE] = log_part(at[AXIS_SIZE], LEAST_SIZE, MOST_SIZE);
    place[AXIS_PROCESSES] = log_part(at[AXIS_PROCESSES], 1, MOST_PROCESSES);
    for (int axis = AXIS_READ; axis <= AXIS_SEQ; axis++)
        place[axis] =
            log_part(1 + FRACTION_MARGIN - at[axis], 1 + FRACTION_MARGIN, FRACTION_MARGIN);
}

/* Logarithms of throughput, here and below. */
static double product_of(const struct family *family, const struct point *point)
{
    double focal = 0, scaling = 0;
    for (enum axis axis = 0; axis < AXES; axis++) {
        const struct curve *curve = &family->curves[axis];
        double there = log(curve_at(curve, axis, family->focal.at[axis]));
        focal += there / AXES;
        scaling += log(curve_at(curve, axis, point->at[axis])) - there;
    }
    return focal + scaling;
}

/* Where a region has several families, the nearest weighs most. */
static double first_guess(const struct region *region, const struct point *point)
{
    double place[AXES], focal[AXES], sum = 0, weights = 0;
    locate(region, point, place);
    for (size_t i = 0; i < region->family_count; i++) {
        double squares = 1e-6;
        locate(region, &region->families[i].focal, focal);
        for (int axis = 0; axis < AXES; axis++)
            squares += pow(place[axis] - focal[axis], 2);
        sum += product_of(&region->families[i], point) / (squares * squares);
        weights += 1 / (squares * squares);
    }
    return sum / weights;
}

struct misses {
    struct smooth_value values[VALUE_LIMIT];
    size_t count;
};

static void add_miss(struct misses *misses, const struct region *region,
                     const struct sample *sample)
{
    if (misses->count == VALUE_LIMIT)
        return;
    struct smooth_value *miss = &misses->values[misses->count++];
    locate(region, &sample->point, miss->at);
    miss->value = log(sample->bytes_per_s) - first_guess(region, &sample->point);
}

static void add_family(struct misses *misses, const struct region *region,
                       const struct family *family)
{
    for (int axis = 0; axis < AXES; axis++) {
        for (size_t i = 0; i < family->curves[axis].count; i++) {
            const struct curve_point *on = &family->curves[axis].points[i];
            struct sample sample = {family->focal, on->bytes_per_s};
            sample.point.at[axis] = on->value;
            /* The curves share one measurement of the focal point. */
            if (axis == AXIS_SIZE || on->value != family->focal.at[axis])
                add_miss(misses, region, &sample);
        }
    }
}

static int fit_region(struct predictor *predictor, size_t index)
{
    const struct profile *profile = predictor->profile;
    const struct region *region = &profile->regions[index];
    AUTO_FREE struct misses *misses = calloc(1, sizeof *misses);
    if (!misses)
        return -ENOMEM;
    for (size_t i = 0; i < profile->sample_count && region->family_count; i++)
        if (profile_region(profile, profile->samples[i].point.at[AXIS_UNIQUE]) == index)
            add_miss(misses, region, &profile->samples[i]);
    if (misses->count < FEWEST_SAMPLES)
        return 0;
    for (size_t i = 0; i < region->family_count; i++)
        add_family(misses, region, &region->families[i]);
    predictor->corrections[index] = smooth_fit(misses->values, misses->count);
    return predictor->corrections[index] ? 0 : -ENOMEM;
}

struct predictor *predictor_new(const struct profile *profile)
{
    AUTO_PREDICTOR struct predictor *predictor = calloc(1, sizeof *predictor);
    if (!predictor)
        return NULL;
    predictor->profile = profile;
    for (size_t i = 0; i < profile->region_count; i++)
        if (fit_region(predictor, i) < 0)
            return NULL;
    return TAKE(predictor);
}

void predictor_free(struct predictor *predictor)
{
    for (size_t i = 0; predictor && i < REGION_LIMIT; i++)
        smooth_free(predictor->corrections[i]);
    free(predictor);
}

int predictor_ask(const struct predictor *predictor, const struct point *point,
                  struct prediction *prediction, struct error *error)
{
    const struct profile *profile = predictor->profile;
    const double *at = point->at;
    size_t index = profile_region(profile, at[AXIS_UNIQUE]);
    const struct region *region = &profile->regions[index];
    if (!region->family_count)
        return error_set(error, -ENODATA,
                         "selfscale ran out of time before it had curves for %s to %s; run it with "
                         "a larger --budget",
                         units_size(region->from).text, units_size(region->to).text);
    struct point inside = *point;
    inside.at[AXIS_UNIQUE] = fmin(at[AXIS_UNIQUE], region->to);
    inside.at[AXIS_SIZE] = fmin(fmax(at[AXIS_SIZE], LEAST_SIZE), MOST_SIZE);
    inside.at[AXIS_PROCESSES] = fmin(fmax(at[AXIS_PROCESSES], 1), MOST_PROCESSES);
    /* A request under a block takes about as long as one of a block. */
    double guess = first_guess(region, &inside) + fmin(log(at[AXIS_SIZE] / LEAST_SIZE), 0);
    double place[AXES], correction = 0, spread = NAN;
    locate(region, &inside, place);
    if (predictor->corrections[index])
        correction = smooth_at(predictor->corrections[index], place, &spread);
    *prediction = (struct prediction){exp(guess + correction), exp(guess), spread, index, false};
    for (int axis = 0; axis < AXES; axis++)
        prediction->extrapolated |= inside.at[axis] != at[axis];
    return 0;
}
