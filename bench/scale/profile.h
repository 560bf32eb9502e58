/* What the self-scaling benchmark learns of a system: its performance regions, a family of curves
 * in each, and scattered samples between the curves. */
#pragma once

#include <jansson.h>

#include "bench/spec/spec.h"
#include "common/random.h"

#define PROFILE_FORMAT 1
#define REGION_LIMIT 4
#define FAMILY_LIMIT 8
#define CURVE_LIMIT 96
#define SAMPLE_LIMIT 600

/* The range that is measured, beside unique bytes. */
#define LEAST_UNIQUE_BYTES (2 * MIB)
#define LEAST_SIZE (4 * KIB)
#define MOST_SIZE MIB
#define MOST_PROCESSES 8

/* Willy's five parameters. */
enum axis {
    AXIS_UNIQUE,
    AXIS_SIZE,
    AXIS_READ,
    AXIS_SEQ,
    AXIS_PROCESSES,
    AXES,
};

extern const char *const axis_keys[AXES]; /* "unique_bytes"... */

static inline bool axis_is_fraction(enum axis axis)
{
    return axis == AXIS_READ || axis == AXIS_SEQ;
}

struct point {
    double at[AXES];
};

struct sample {
    struct point point;
    double bytes_per_s;
};

/* Throughput along one axis, in ascending order. */
struct curve {
    struct curve_point {
        double value, bytes_per_s;
    } points[CURVE_LIMIT];
    size_t count;
};

/* Five curves that cross at a focal point. */
struct family {
    struct point focal;
    struct curve curves[AXES];
};

struct region {
    double from, to; /* unique bytes */
    struct family families[FAMILY_LIMIT];
    size_t family_count;
};

/* Large: allocate it. Zeroed is empty. */
struct profile {
    struct curve sweep; /* of small random reads over unique bytes, which shows the regions */
    struct region regions[REGION_LIMIT];
    size_t region_count;
    struct sample samples[SAMPLE_LIMIT];
    size_t sample_count;
    double trial_s; /* the length of each measurement */
};

/* Keeps the order, and of two at one value the faster. Does nothing to a full curve. */
void curve_add(struct curve *curve, double value, double bytes_per_s);
/* Interpolates, and is level past the ends. The curve must have a point. */
double curve_at(const struct curve *curve, enum axis axis, double value);
double curve_max(const struct curve *curve);
double curve_min(const struct curve *curve);
/* The first value, from the low end or for unique bytes from the high end, with that throughput. */
double curve_reach(const struct curve *curve, enum axis axis, double bytes_per_s);

/* The region that holds `unique_bytes`, or the nearest. */
size_t profile_region(const struct profile *profile, double unique_bytes);

/* Rounds a point to what Willy can run, and shrinks its requests to fit its files. */
void point_settle(struct point *point);
/* Anywhere in a range of unique bytes, and in the measured range of the rest. `decks` has one for
 * each axis, so that few points already spread well; NULL for independent draws. */
struct point point_random(double from, double to, struct random_deck *decks, struct random *random);
struct point point_of_spec(const struct spec *spec);
void point_to_spec(const struct point *point, struct spec *spec);

json_t *point_to_json(const struct point *point);
bool point_from_json(const json_t *json, struct point *point);

/* Adds "format", "trial_s", "sweep", "regions" and "samples". */
void profile_to_json(const struct profile *profile, json_t *result);
/* Reads a saved result of selfscale; the caller owns *json and *profile. */
int profile_load(const char *path, json_t **json, struct profile **profile, struct error *error);
