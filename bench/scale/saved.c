/* A profile as JSON. */
#include <math.h>
#include <string.h>

#include "bench/core/json_file.h"
#include "bench/core/output.h"
#include "bench/scale/profile.h"

#define KNEE 0.75

static json_t *axis_value(enum axis axis, double value)
{
    if (!isfinite(value))
        return json_null();
    return axis_is_fraction(axis) ? json_real(value) : json_integer((json_int_t)round(value));
}

json_t *point_to_json(const struct point *point)
{
    json_t *json = json_object();
    for (enum axis axis = 0; axis < AXES; axis++)
        json_object_set_new(json, axis_keys[axis], axis_value(axis, point->at[axis]));
    return json;
}

static bool is_value(enum axis axis, const json_t *json)
{
    double value = json_number_value(json);
    return json_is_number(json) &&
           (axis_is_fraction(axis) ? value >= 0 && value <= 1 : value > 0 && value < 0x1p62);
}

bool point_from_json(const json_t *json, struct point *point)
{
    for (enum axis axis = 0; axis < AXES; axis++) {
        if (!is_value(axis, json_object_get(json, axis_keys[axis])))
            return false;
        point->at[axis] = output_number(json, axis_keys[axis]);
    }
    return true;
}

static json_t *curve_to_json(const struct curve *curve, enum axis axis)
{
    json_t *points = json_array();
    for (size_t i = 0; i < curve->count; i++)
        json_array_append_new(points,
                              json_pack("{sosf}", "value", axis_value(axis, curve->points[i].value),
                                        "bytes_per_s", curve->points[i].bytes_per_s));
    return points;
}

static void family_to_json(const struct family *family, json_t *json)
{
    json_t *curves = json_object(), *focal = point_to_json(&family->focal);
    struct point knees;
    for (enum axis axis = 0; axis < AXES; axis++) {
        const struct curve *curve = &family->curves[axis];
        json_object_set_new(curves, axis_keys[axis], curve_to_json(curve, axis));
        knees.at[axis] = curve_reach(curve, axis, KNEE * curve_max(curve));
    }
    knees.at[AXIS_PROCESSES] = ceil(knees.at[AXIS_PROCESSES]);
    output_set_number(focal, "bytes_per_s",
                      curve_at(&family->curves[AXIS_SIZE], AXIS_SIZE, family->focal.at[AXIS_SIZE]));
    json_object_set_new(json, "focal", focal);
    json_object_set_new(json, "knees", point_to_json(&knees));
    json_object_set_new(json, "curves", curves);
}

static json_t *region_to_json(const struct region *region)
{
    json_t *json = json_pack("{sIsI}", "from_bytes", (json_int_t)region->from, "to_bytes",
                             (json_int_t)region->to);
    json_t *more = json_array();
    if (region->family_count)
        family_to_json(&region->families[0], json);
    for (size_t i = 1; i < region->family_count; i++) {
        json_t *family = json_object();
        family_to_json(&region->families[i], family);
        json_array_append_new(more, family);
    }
    json_object_set_new(json, "added_families", more);
    return json;
}

void profile_to_json(const struct profile *profile, json_t *result)
{
    json_t *regions = json_array(), *samples = json_array();
    for (size_t i = 0; i < profile->region_count; i++)
        json_array_append_new(regions, region_to_json(&profile->regions[i]));
    for (size_t i = 0; i < profile->sample_count; i++) {
        json_t *sample = point_to_json(&profile->samples[i].point);
        output_set_number(sample, "bytes_per_s", profile->samples[i].bytes_per_s);
        json_array_append_new(samples, sample);
    }
    output_set_count(result, "format", PROFILE_FORMAT);
    output_set_number(result, "trial_s", profile->trial_s);
    json_object_set_new(result, "regions", regions);
    json_object_set_new(result, "sweep", curve_to_json(&profile->sweep, AXIS_UNIQUE));
    json_object_set_new(result, "samples", samples);
}

static bool read_rate(const json_t *json, double *bytes_per_s)
{
    *bytes_per_s = output_number(json, "bytes_per_s");
    return *bytes_per_s >= 1e-9 && *bytes_per_s <= 1e18;
}

static bool read_curve(const json_t *json, enum axis axis, struct curve *curve)
{
    size_t i;
    json_t *point;
    json_array_foreach(json, i, point) {
        double rate;
        if (!is_value(axis, json_object_get(point, "value")) || !read_rate(point, &rate))
            return false;
        curve_add(curve, output_number(point, "value"), rate);
    }
    return curve->count && json_array_size(json) <= CURVE_LIMIT;
}

static bool read_family(const json_t *json, struct region *region)
{
    if (region->family_count == FAMILY_LIMIT)
        return false;
    struct family *family = &region->families[region->family_count++];
    for (enum axis axis = 0; axis < AXES; axis++)
        if (!read_curve(json_object_get(json_object_get(json, "curves"), axis_keys[axis]), axis,
                        &family->curves[axis]))
            return false;
    return point_from_json(json_object_get(json, "focal"), &family->focal);
}

static bool read_region(const json_t *json, struct region *region)
{
    size_t i;
    json_t *family;
    region->from = output_number(json, "from_bytes");
    region->to = output_number(json, "to_bytes");
    if (json_object_get(json, "focal") && !read_family(json, region))
        return false;
    json_array_foreach(json_object_get(json, "added_families"), i, family)
        if (!read_family(family, region))
            return false;
    return region->from >= 0 && region->to > region->from && region->to >= MIB &&
           region->to < 0x1p62;
}

static bool read_profile(const json_t *json, struct profile *profile)
{
    size_t i;
    json_t *item;
    json_array_foreach(json_object_get(json, "regions"), i, item)
        if (i == REGION_LIMIT || !read_region(item, &profile->regions[profile->region_count++]) ||
            (i && profile->regions[i].from != profile->regions[i - 1].to))
            return false;
    json_array_foreach(json_object_get(json, "samples"), i, item) {
        if (i == SAMPLE_LIMIT)
            return false;
        struct sample *sample = &profile->samples[profile->sample_count++];
        if (!point_from_json(item, &sample->point) || !read_rate(item, &sample->bytes_per_s))
            return false;
    }
    profile->trial_s = output_number(json, "trial_s");
    return profile->region_count && profile->trial_s > 0 && profile->trial_s < 1e6 &&
           read_curve(json_object_get(json, "sweep"), AXIS_UNIQUE, &profile->sweep);
}

int profile_load(const char *path, json_t **json, struct profile **profile, struct error *error)
{
    AUTO_JSON json_t *saved = NULL;
    AUTO_FREE struct profile *read = calloc(1, sizeof *read);
    int result =
        read ? json_file_load(path, &saved, error) : error_set(error, -ENOMEM, "out of memory");
    if (result < 0)
        return result;
    if (output_number(saved, "format") > PROFILE_FORMAT)
        return error_set(error, -EINVAL, "%s is from a later instbench; upgrade this one", path);
    if (!read_profile(saved, read))
        return error_set(error, -EINVAL,
                         "%s is not a whole result of selfscale; save one with: instbench "
                         "selfscale --json > FILE",
                         path);
    *json = TAKE(saved);
    *profile = TAKE(read);
    return 0;
}
