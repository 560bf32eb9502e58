/* The parts of instbench isolate that need no mount. */
#include <string.h>

#include "bench/isolate/arm.h"
#include "bench/isolate/throughput.h"
#include "tests/unit.h"

static void load_fixture(struct scenario *scenario)
{
    char path[4096];
    struct error error;
    snprintf(path, sizeof path, "%s/tests/bench/fixtures/v1-scenario.ini", getenv("SOURCE_ROOT"));
    if (scenario_load(scenario, path, &error) < 0 || scenario_check(scenario, &error) < 0)
        fail_msg("%s", error.text);
}

static void a_scenario_of_version_1_is_read(UNUSED_STATE)
{
    CLEANUP(scenario_free) struct scenario scenario;
    load_fixture(&scenario);
    assert_string_equal(scenario.name, "v1-scenario");
    assert_string_equal(scenario.description, "every kind of key");
    assert_int_equal(scenario.settings.device, DEVICE_HDD);
    assert_near(scenario.settings.insulate, 0.8, 0);
    assert_int_equal(scenario.time, 5 * NS_PER_S);
    assert_int_equal(scenario.warmup, 1500 * NS_PER_MS);
    assert_int_equal(scenario.tenant_count, 2);
    const struct spec *spool = &scenario.tenants[0].choice.spec;
    assert_int_equal(spool->files, 60);
    assert_int_equal(spool->processes, 3);
    assert_near(spool->mix[CALL_FSYNC], 7, 0);
    assert_near(scenario_share(&scenario, 0), 0.75, 0);
    assert_string_equal(scenario.tenants[1].setup, "head -c 1M /dev/zero > data");
    assert_string_equal(scenario.tenants[1].command, "cat data; echo \"# done\"");
}

static void each_arm_has_its_own_mechanism_and_no_other(UNUSED_STATE)
{
    static const struct usage nothing;
    CLEANUP(scenario_free) struct scenario scenario;
    CLEANUP(report_free) struct report planned;
    load_fixture(&scenario);
    report_init(&planned);
    report_add(&planned, "backup", &nothing, 1)->plan = json_pack(
        "{sisisf}", "cache_bytes", 8 << 20, "prefetch_bytes", 4 << 20, "quantum_s", 0.125);
    for (enum arm arm = 0; arm < ARM_INSULATED; arm++) {
        CLEANUP(settings_free) struct settings settings;
        struct error error;
        assert_int_equal(arm_settings(&scenario, arm, &planned, &settings, &error), 0);
        const struct tenant_settings *backup = settings_tenant(&settings, "backup");
        const struct tenant_settings *spool = settings_tenant(&settings, "spool");
        assert_near(settings.insulate, 0, 0);
        assert_int_equal(settings.prefetch, 256 * KIB);
        assert_int_equal(settings.scheduler, arm == ARM_QUANTA ? SCHEDULER_QUANTA : SCHEDULER_FIFO);
        assert_int_equal(backup->cache, arm == ARM_PARTITIONS ? 8 << 20 : SETTING_UNSET);
        assert_int_equal(spool->cache, arm == ARM_PARTITIONS ? 32 << 20 : SETTING_UNSET);
        assert_int_equal(backup->prefetch, arm == ARM_PREFETCH ? 4 << 20 : SETTING_UNSET);
        assert_int_equal(backup->quantum, arm == ARM_QUANTA ? 125 * NS_PER_MS : SETTING_UNSET);
        assert_near(backup->limit_iops, 200, 0);
        assert_near(spool->share, 3, 0);
    }
}

static void the_planner_is_bound_only_by_what_a_tenant_was_given(UNUSED_STATE)
{
    CLEANUP(scenario_free) struct scenario scenario;
    CLEANUP(settings_free) struct settings settings;
    struct error error;
    load_fixture(&scenario);
    assert_int_equal(arm_settings(&scenario, ARM_INSULATED, NULL, &settings, &error), 0);
    assert_near(settings.insulate, 0.8, 0);
    assert_false(settings_given(&settings, "prefetch") || settings_given(&settings, "scheduler"));
    assert_int_equal(settings_tenant(&settings, "backup")->prefetch, 4 * MIB);
}

/* It advances at 8 a second for an eighth of each round. */
static void turns_do_not_bias_a_rate(UNUSED_STATE)
{
    double seconds[THROUGHPUT_READINGS], counts[THROUGHPUT_READINGS], round = 0.93, naive = 0;
    for (int phase = 0; phase < 20; phase++) {
        for (int i = 0; i < THROUGHPUT_READINGS; i++) {
            double rounds = (seconds[i] = i * 0.08) / round + phase / 20.0;
            counts[i] = round * (floor(rounds) + fmin(8 * (rounds - floor(rounds)), 1));
        }
        struct throughput estimate = throughput_estimate(seconds, counts, 0.95);
        assert_near(estimate.rate, 1, 0.02);
        assert_near(estimate.rate, 1, estimate.margin);
        naive = fmax(naive, fabs((counts[THROUGHPUT_READINGS - 1] - counts[0]) / 8 - 1));
    }
    assert_true(naive > 0.05);
}

static struct throughput noisy(struct random *random, double rate, double growth)
{
    double seconds[THROUGHPUT_READINGS] = {0}, counts[THROUGHPUT_READINGS] = {0};
    for (int i = 1; i < THROUGHPUT_READINGS; i++) {
        seconds[i] = i;
        counts[i] = counts[i - 1] + rate * (1 + growth * i + 0.2 * random_normal(random));
    }
    return throughput_estimate(seconds, counts, 0.9);
}

static void intervals_hold_the_truth_as_often_as_they_claim(UNUSED_STATE)
{
    struct random random;
    int held = 0, drifting = 0, trials = 2000;
    random_seed(&random, 1, 0);
    for (int i = 0; i < trials; i++) {
        struct throughput alone = noisy(&random, 100, 0), together = noisy(&random, 20, 0);
        struct interval interval;
        assert_near(throughput_efficiency(&together, &alone, 0.25, &interval), 0.8, 0.15);
        held += interval.low <= 0.8 && 0.8 <= interval.high;
        drifting += alone.drifts;
    }
    assert_in_range(held, trials * 88 / 100, trials * 97 / 100);
    assert_in_range(drifting, 0, trials / 100);
    assert_true(noisy(&random, 100, 0.05).drifts);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_scenario_of_version_1_is_read),
        cmocka_unit_test(each_arm_has_its_own_mechanism_and_no_other),
        cmocka_unit_test(the_planner_is_bound_only_by_what_a_tenant_was_given),
        cmocka_unit_test(turns_do_not_bias_a_rate),
        cmocka_unit_test(intervals_hold_the_truth_as_often_as_they_claim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
