#include "bench/scale/profile.h"

#include <math.h>
#include <string.h>

/* A file holds at least this many requests of the mean size. */
#define REQUESTS_A_FILE 4

const char *const axis_keys[AXES] = {"unique_bytes", "size_mean", "read_frac", "seq_frac",
                                     "processes"};

void curve_add(struct curve *curve, double value, double bytes_per_s)
{
    struct curve_point *at = curve->points, *end = at + curve->count;
    while (at < end && at->value < value)
        at++;
    if (at < end && at->value == value) {
        at->bytes_per_s = fmax(at->bytes_per_s, bytes_per_s);
    } else if (curve->count < CURVE_LIMIT) {
        memmove(at + 1, at, (size_t)(end - at) * sizeof *at);
        *at = (struct curve_point){value, bytes_per_s};
        curve->count++;
    }
}

/* Along a fraction, the time for a byte is what mixes linearly. Along the others, curves are
 * nearest to straight between logarithmic axes. */
static double warp_value(enum axis axis, double value)
{
    return axis_is_fraction(axis) ? value : log(value);
}

static double warp_rate(enum axis axis, double bytes_per_s)
{
    return axis_is_fraction(axis) ? 1 / bytes_per_s : log(bytes_per_s);
}

static double between(double a, double b, double part)
{
    return a + (b - a) * part;
}

double curve_at(const struct curve *curve, enum axis axis, double value)
{
    const struct curve_point *high = curve->points, *last = high + curve->count - 1;
    while (high < last && high->value < value)
        high++;
    if (high == curve->points || value >= high->value)
        return high->bytes_per_s;
    const struct curve_point *low = high - 1;
    double from = warp_value(axis, low->value);
    double part = (warp_value(axis, value) - from) / (warp_value(axis, high->value) - from);
    double rate =
        between(warp_rate(axis, low->bytes_per_s), warp_rate(axis, high->bytes_per_s), part);
    return axis_is_fraction(axis) ? 1 / rate : exp(rate);
}

double curve_max(const struct curve *curve)
{
    double most = 0;
    for (size_t i = 0; i < curve->count; i++)
        most = fmax(most, curve->points[i].bytes_per_s);
    return most;
}

double curve_min(const struct curve *curve)
{
    double least = INFINITY;
    for (size_t i = 0; i < curve->count; i++)
        least = fmin(least, curve->points[i].bytes_per_s);
    return least;
}

double curve_reach(const struct curve *curve, enum axis axis, double bytes_per_s)
{
    const struct curve_point *short_of = NULL;
    for (size_t i = 0; i < curve->count; i++) {
        const struct curve_point *at =
            &curve->points[axis == AXIS_UNIQUE ? curve->count - 1 - i : i];
        if (at->bytes_per_s < bytes_per_s) {
            short_of = at;
            continue;
        }
        if (!short_of)
            return at->value;
        double from = warp_rate(axis, short_of->bytes_per_s);
        double part =
            (warp_rate(axis, bytes_per_s) - from) / (warp_rate(axis, at->bytes_per_s) - from);
        double value =
            between(warp_value(axis, short_of->value), warp_value(axis, at->value), part);
        return axis_is_fraction(axis) ? value : exp(value);
    }
    return NAN;
}

size_t profile_region(const struct profile *profile, double unique_bytes)
{
    size_t index = 0;
    while (index + 1 < profile->region_count && unique_bytes > profile->regions[index].to)
        index++;
    return index;
}

static double whole_blocks(double bytes)
{
    return fmax(round(bytes / BLOCK_BYTES), 1) * BLOCK_BYTES;
}

void point_settle(struct point *point)
{
    double *at = point->at;
    at[AXIS_UNIQUE] = whole_blocks(at[AXIS_UNIQUE]);
    at[AXIS_PROCESSES] = fmax(round(at[AXIS_PROCESSES]), 1);
    at[AXIS_SIZE] =
        whole_blocks(fmin(at[AXIS_SIZE], at[AXIS_UNIQUE] / at[AXIS_PROCESSES] / REQUESTS_A_FILE));
}

struct point point_random(double from, double to, struct random_deck *decks, struct random *random)
{
    struct point point;
    double *at = point.at;
    for (int axis = 0; axis < AXES; axis++)
        at[axis] = decks ? random_deal(&decks[axis], random) : random_uniform(random);
    at[AXIS_UNIQUE] = between(fmin(fmax(from, LEAST_UNIQUE_BYTES), to), to, at[AXIS_UNIQUE]);
    at[AXIS_SIZE] = exp(between(log(LEAST_SIZE), log(MOST_SIZE), at[AXIS_SIZE]));
    at[AXIS_PROCESSES] = 1 + floor(at[AXIS_PROCESSES] * MOST_PROCESSES);
    point_settle(&point);
    return point;
}

struct point point_of_spec(const struct spec *spec)
{
    return (struct point){{(double)spec->unique_bytes, spec_size_mean(spec), spec_read_frac(spec),
                           spec->seq_frac, (double)spec->processes}};
}

void point_to_spec(const struct point *point, struct spec *spec)
{
    spec->unique_bytes = (uint64_t)point->at[AXIS_UNIQUE];
    spec->size_mean = (uint64_t)point->at[AXIS_SIZE];
    spec_set_read_frac(spec, point->at[AXIS_READ]);
    spec->seq_frac = point->at[AXIS_SEQ];
    spec->processes = (uint64_t)point->at[AXIS_PROCESSES];
}
