/* Self-scaling and prediction, on a system whose throughput is a formula. */
#include "bench/core/output.h"
#include "bench/scale/predictor.h"
#include "bench/scale/validate.h"
#include "tests/unit.h"

/* Up to two caches in front of a disk, measured with 3% of noise. */
struct system {
    double caches[2]; /* bytes; 0 for none */
    double seconds_left;
    unsigned measurements, disturbed; /* the measurement of that number is four times too slow */
    struct random random;
};

static double throughput(const struct system *system, const struct point *point)
{
    const double *at = point->at;
    double seeks = (1 - at[AXIS_SEQ]) * (0.7 + 0.3 * at[AXIS_READ]);
    double seconds = (20e-6 + at[AXIS_SIZE] / 3e9) / fmin(at[AXIS_PROCESSES], 2);
    double flash = 200e-6 * seeks + at[AXIS_SIZE] / 500e6;
    double disk = 8e-3 * seeks + at[AXIS_SIZE] / 60e6;
    if (system->caches[0])
        seconds += flash * survey_miss_ratio(system->caches[0] / at[AXIS_UNIQUE]);
    seconds += disk * survey_miss_ratio(system->caches[1] / at[AXIS_UNIQUE]);
    return at[AXIS_SIZE] / seconds;
}

static int measure(void *context, const struct point *point, double seconds, double *bytes_per_s,
                   struct error *error UNUSED)
{
    struct system *system = context;
    if (WARMING_FACTOR * seconds > system->seconds_left)
        return -ETIME;
    system->seconds_left -= WARMING_FACTOR * seconds;
    *bytes_per_s = throughput(system, point) * exp(0.03 * random_normal(&system->random));
    if (++system->measurements == system->disturbed)
        *bytes_per_s /= 4;
    return 0;
}

static double seconds_left(void *context)
{
    return ((struct system *)context)->seconds_left;
}

static struct profile *survey(struct system *system, double budget)
{
    struct meter meter = {system, measure, seconds_left};
    struct profile *profile = calloc(1, sizeof *profile);
    struct error error;
    bool whole;
    assert_non_null(profile);
    system->seconds_left = budget;
    random_seed(&system->random, 1, 0);
    assert_int_equal(survey_system(&meter, GIB, 1, profile, &whole, &error), 0);
    assert_true(whole);
    assert_true(system->seconds_left >= 0);
    return profile;
}

static void regions_end_where_the_caches_do(UNUSED_STATE)
{
    const double sizes[][2] = {
        {0, 16 * MIB}, {0, 64 * MIB}, {0, 256 * MIB}, {0, 23 * MIB}, {6 * MIB, 200 * MIB}};
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        struct system system = {.caches = {sizes[i][0], sizes[i][1]}};
        AUTO_FREE struct profile *profile = survey(&system, 60);
        size_t caches = 1 + (sizes[i][0] > 0);
        assert_int_equal(profile->region_count, caches + 1);
        for (size_t level = 0; level < caches; level++)
            assert_near(profile->regions[level].to / sizes[i][2 - caches + level], 1, 0.15);
        for (size_t region = 0; region <= caches; region++)
            for (enum axis axis = 0; axis < AXES; axis++)
                assert_true(profile->regions[region].families->curves[axis].count >= 2);
    }
}

static void a_disturbed_step_of_the_sweep_moves_no_border(UNUSED_STATE)
{
    for (unsigned step = 1; step <= 10; step++) {
        struct system system = {.caches = {0, 16 * MIB}, .disturbed = step};
        AUTO_FREE struct profile *profile = survey(&system, 60);
        assert_near(profile->regions[0].to / (16 * MIB), 1, 0.15);
    }
}

static void a_system_without_a_cliff_has_one_region(UNUSED_STATE)
{
    struct system uncached = {0}, cached = {.caches = {0, 4 * GIB}};
    AUTO_FREE struct profile *slow = survey(&uncached, 60);
    AUTO_FREE struct profile *quick = survey(&cached, 60);
    assert_int_equal(slow->region_count, 1);
    assert_int_equal(quick->region_count, 1);
}

static void the_knee_is_where_a_curve_reaches_its_level(UNUSED_STATE)
{
    struct curve curve = {0};
    for (int power = 12; power <= 20; power++)
        curve_add(&curve, 1 << power, 1 / (1 + 65536.0 / (1 << power)));
    /* size / (size + 64K) is three quarters at 192K. */
    assert_near(curve_reach(&curve, AXIS_SIZE, 0.75) / (192 * 1024), 1, 0.06);
}

static void predictions_are_within_10_percent(UNUSED_STATE)
{
    struct system system = {.caches = {0, 256 * MIB}};
    struct meter meter = {&system, measure, seconds_left};
    struct error error;
    AUTO_FREE struct profile *profile = survey(&system, 100);
    AUTO_JSON json_t *result = json_object();
    system.seconds_left = INFINITY;
    assert_int_equal(validate_profile(&meter, profile, 100, 1, false, result, &error), 0);
    assert_true(output_number(result, "validation/median_error") <= 0.10);
    /* The median of |N(0, 0.03 sqrt 2)| is 0.029. */
    assert_near(output_number(result, "validation/repeatability"), 0.029, 0.02);
}

static void an_added_focal_point_mends_its_neighbourhood(UNUSED_STATE)
{
    struct system system = {.caches = {0, 64 * MIB}};
    struct meter meter = {&system, measure, seconds_left};
    struct error error;
    struct prediction before, after;
    const struct point far = {{600 * MIB, 4096, 1, 0.98, 4}};
    AUTO_FREE struct profile *profile = survey(&system, 60);
    profile->sample_count = 0;
    AUTO_PREDICTOR struct predictor *predictor = predictor_new(profile);
    assert_int_equal(predictor_ask(predictor, &far, &before, &error), 0);
    system.seconds_left = INFINITY;
    assert_int_equal(survey_family(&meter, &far, profile, &error), 0);
    assert_int_equal(predictor_ask(predictor, &far, &after, &error), 0);
    assert_true(fabs(log(before.bytes_per_s / throughput(&system, &far))) > 0.3);
    assert_near(after.bytes_per_s / throughput(&system, &far), 1, 0.1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(regions_end_where_the_caches_do),
        cmocka_unit_test(a_disturbed_step_of_the_sweep_moves_no_border),
        cmocka_unit_test(a_system_without_a_cliff_has_one_region),
        cmocka_unit_test(the_knee_is_where_a_curve_reaches_its_level),
        cmocka_unit_test(predictions_are_within_10_percent),
        cmocka_unit_test(an_added_focal_point_mends_its_neighbourhood),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
