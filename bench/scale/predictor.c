#include "bench/scale/predictor.h"

#include <math.h>

#include "bench/scale/smooth.h"
#include "bench/scale/survey.h"
#include "common/units.h"

/* Fewer scattered samples than this in a region say too little of how the parameters
 * act together. */
#define FEWEST_SAMPLES 4
#define VALUE_LIMIT 1000
/* Throughput changes fastest at the ends of the fractions, and with the first few misses. */
#define FRACTION_MARGIN 0.08
#define MISS_MARGIN 0.02
#define MISS_WEIGHT 0.85

_Static_assert(AXES == SMOOTH_DIMENSIONS, "the surface has a dimension for each axis");

struct predictor {
    const struct profile *profile;
    struct smooth *surfaces[REGION_LIMIT];
};

static double log_part(double value, double from, double to)
{
    return log(value / from) / log(to / from);
}

/* Coordinates from 0 to 1, in which throughput varies about evenly. */
static void locate(const struct region *region, const struct point *point, double *place)
{
    const double *at = point->at, margin = FRACTION_MARGIN;
    double unique = fmax(at[AXIS_UNIQUE], region->from), least = LEAST_UNIQUE_BYTES;
    place[AXIS_UNIQUE] = log_part(unique + least, region->from + least, region->to + least);
    if (region->from > 0) {
        double misses = survey_miss_ratio(region->from / unique);
        place[AXIS_UNIQUE] = (1 - MISS_WEIGHT) * place[AXIS_UNIQUE] +
                             MISS_WEIGHT * log_part(misses + MISS_MARGIN, MISS_MARGIN, 1);
    }
    place[AXIS_SIZE] = log_part(at[AXIS_SIZE], LEAST_SIZE, MOST_SIZE);
    place[AXIS_READ] = log_part((at[AXIS_READ] + margin) / (1 + margin - at[AXIS_READ]),
                                margin / (1 + margin), (1 + margin) / margin);
    place[AXIS_SEQ] = log_part(1 + margin - at[AXIS_SEQ], 1 + margin, margin);
    place[AXIS_PROCESSES] = log_part(at[AXIS_PROCESSES], 1, MOST_PROCESSES);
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
static double by_curves(const struct region *region, const struct point *point)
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

struct values {
    struct smooth_value items[VALUE_LIMIT];
    size_t count;
};

static void add_value(struct values *values, const struct region *region,
                      const struct sample *sample)
{
    if (values->count == VALUE_LIMIT)
        return;
    struct smooth_value *value = &values->items[values->count++];
    locate(region, &sample->point, value->at);
    value->value = log(sample->bytes_per_s);
}

static void add_family(struct values *values, const struct region *region,
                       const struct family *family)
{
    for (int axis = 0; axis < AXES; axis++) {
        for (size_t i = 0; i < family->curves[axis].count; i++) {
            const struct curve_point *on = &family->curves[axis].points[i];
            struct sample sample = {family->focal, on->bytes_per_s};
            sample.point.at[axis] = on->value;
            /* The curves share one measurement of the focal point. */
            if (axis == AXIS_SIZE || on->value != family->focal.at[axis])
                add_value(values, region, &sample);
        }
    }
}

static int fit_region(struct predictor *predictor, size_t index)
{
    const struct profile *profile = predictor->profile;
    const struct region *region = &profile->regions[index];
    AUTO_FREE struct values *values = calloc(1, sizeof *values);
    if (!values)
        return -ENOMEM;
    for (size_t i = 0; i < profile->sample_count && region->family_count; i++)
        if (profile_region(profile, profile->samples[i].point.at[AXIS_UNIQUE]) == index)
            add_value(values, region, &profile->samples[i]);
    if (values->count < FEWEST_SAMPLES)
        return 0;
    for (size_t i = 0; i < region->family_count; i++)
        add_family(values, region, &region->families[i]);
    predictor->surfaces[index] = smooth_fit(values->items, values->count);
    return predictor->surfaces[index] ? 0 : -ENOMEM;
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
        smooth_free(predictor->surfaces[i]);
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
    double scale = fmin(at[AXIS_SIZE] / LEAST_SIZE, 1), place[AXES];
    double product = scale * exp(by_curves(region, &inside));
    *prediction = (struct prediction){product, product, NAN, index, false};
    locate(region, &inside, place);
    if (predictor->surfaces[index])
        prediction->bytes_per_s =
            scale * exp(smooth_at(predictor->surfaces[index], place, &prediction->spread));
    for (int axis = 0; axis < AXES; axis++)
        prediction->extrapolated |= inside.at[axis] != at[axis];
    return 0;
}
