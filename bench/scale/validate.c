#include "bench/scale/validate.h"

#include <math.h>

#include "bench/core/output.h"
#include "bench/core/progress.h"
#include "bench/scale/predictor.h"
#include "common/clock.h"
#include "common/units.h"

#define REPEATS 20
/* Apart from the stream that chose the profile's own samples. */
#define VALIDATION_STREAM 1

struct check {
    struct sample measured;
    double again; /* a second measurement, or 0 */
    struct prediction prediction;
};

static double relative_error(double value, const struct check *check)
{
    return fabs(value / check->measured.bytes_per_s - 1);
}

static int predict_all(const struct profile *profile, struct check *checks, size_t count,
                       struct error *error)
{
    AUTO_PREDICTOR struct predictor *predictor = predictor_new(profile);
    int result = predictor ? 0 : error_set(error, -ENOMEM, "out of memory");
    for (size_t i = 0; i < count && result == 0; i++)
        result = predictor_ask(predictor, &checks[i].measured.point, &checks[i].prediction, error);
    return result;
}

/* The repeats come after all the rest, so that they see the system's drift too. */
static int measure_all(const struct meter *meter, double seconds, struct check *checks,
                       size_t count, struct error *error)
{
    size_t total = count + MIN(count, REPEATS);
    int64_t began = clock_now();
    int result = 0;
    for (size_t i = 0; i < total && result == 0; i++) {
        struct check *check = &checks[i % count];
        int64_t end = i ? began + (clock_now() - began) / (int64_t)i * (int64_t)total : 0;
        progress_heading(end, "check %zu of %zu", i + 1, total);
        result = meter->measure(meter->context, &check->measured.point, seconds,
                                i < count ? &check->measured.bytes_per_s : &check->again, error);
    }
    return result;
}

enum against {
    AGAINST_PREDICTION,
    AGAINST_PRODUCT,
    AGAINST_REPEAT,
};

static double error_quantile(const struct check *checks, size_t count, enum against against,
                             double fraction)
{
    AUTO_FREE double *errors = calloc(count, sizeof *errors);
    size_t used = 0;
    for (const struct check *check = checks; errors && check < checks + count; check++) {
        const double values[] = {check->prediction.bytes_per_s, check->prediction.by_curves,
                                 check->again};
        if (values[against] > 0)
            errors[used++] = relative_error(values[against], check);
    }
    return stats_quantile(errors, used, fraction);
}

static json_t *describe(const struct check *checks, size_t count)
{
    json_t *validation = json_object(), *rows = json_array();
    for (const struct check *check = checks; check < checks + count; check++) {
        json_t *row = point_to_json(&check->measured.point);
        output_set_number(row, "measured_bytes_per_s", check->measured.bytes_per_s);
        output_set_number(row, "bytes_per_s", check->prediction.bytes_per_s);
        output_set_number(row, "error", relative_error(check->prediction.bytes_per_s, check));
        json_array_append_new(rows, row);
    }
    output_set_count(validation, "count", count);
    output_set_number(validation, "median_error",
                      error_quantile(checks, count, AGAINST_PREDICTION, 0.5));
    output_set_number(validation, "p90_error",
                      error_quantile(checks, count, AGAINST_PREDICTION, 0.9));
    output_set_number(validation, "median_error_by_curves",
                      error_quantile(checks, count, AGAINST_PRODUCT, 0.5));
    output_set_number(validation, "repeatability",
                      error_quantile(checks, count, AGAINST_REPEAT, 0.5));
    json_object_set_new(validation, "workloads", rows);
    return validation;
}

/* The workload at the middle of the worst quarter: the very worst is often an outlier. */
static const struct check *poorest(const struct check *checks, size_t count)
{
    double wanted = error_quantile(checks, count, AGAINST_PREDICTION, 0.875), least = INFINITY;
    const struct check *nearest = checks;
    for (const struct check *check = checks; check < checks + count; check++) {
        double gap = fabs(relative_error(check->prediction.bytes_per_s, check) - wanted);
        if (gap < least) {
            least = gap;
            nearest = check;
        }
    }
    return nearest;
}

int validate_profile(const struct meter *meter, struct profile *profile, size_t count,
                     uint64_t seed, bool add_focal, json_t *result, struct error *error)
{
    AUTO_FREE struct check *checks = calloc(count, sizeof *checks);
    if (!checks)
        return error_set(error, -ENOMEM, "out of memory");
    struct random random;
    random_seed(&random, seed, VALIDATION_STREAM);
    for (size_t i = 0; i < count; i++)
        checks[i].measured.point =
            point_random(0, profile->regions[profile->region_count - 1].to, NULL, &random);
    int status = predict_all(profile, checks, count, error)
                     ?: measure_all(meter, profile->trial_s, checks, count, error);
    if (status < 0)
        return status;
    json_t *validation = describe(checks, count);
    json_object_set_new(result, "validation", validation);
    if (!add_focal ||
        output_number(validation, "median_error") <= output_number(validation, "repeatability"))
        return 0;
    struct point focal = poorest(checks, count)->measured.point;
    progress_heading(0, "adding a focal point");
    status =
        survey_family(meter, &focal, profile, error) ?: predict_all(profile, checks, count, error);
    if (status == 0) {
        json_object_set_new(validation, "added_focal", point_to_json(&focal));
        output_set_number(validation, "median_error_after",
                          error_quantile(checks, count, AGAINST_PREDICTION, 0.5));
    }
    return status;
}

void validation_print(const json_t *result)
{
    const json_t *validation = json_object_get(result, "validation");
    if (!validation)
        return;
    printf("\nOver %.0f random workloads, the median error is %s (90th percentile %s).\n"
           "Measuring a workload again differs by a median of %s.\n",
           output_number(validation, "count"),
           units_percent(output_number(validation, "median_error")).text,
           units_percent(output_number(validation, "p90_error")).text,
           units_percent(output_number(validation, "repeatability")).text);
    if (json_object_get(validation, "added_focal"))
        printf("With a focal point added where it was poor, the median error is %s.\n",
               units_percent(output_number(validation, "median_error_after")).text);
}
