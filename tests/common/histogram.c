#include "common/usage.h"
#include "tests/unit.h"

static void every_value_is_within_one_percent(UNUSED_STATE)
{
    for (int64_t ns = 1; ns < INT64_C(1) << HISTOGRAM_TOP_BIT; ns += ns / 300 + 1)
        assert_near(histogram_bucket_middle(histogram_bucket(ns)), ns, 0.008 * (double)ns);
    assert_int_equal(histogram_bucket(INT64_MAX), HISTOGRAM_BUCKETS - 1);
    assert_int_equal(histogram_bucket(-5), 0);
}

static void quantiles_of_a_ramp(UNUSED_STATE)
{
    struct histogram histogram = {0};
    assert_near(histogram_latency(&histogram).max, 0, 0);
    for (int64_t ms = 1; ms <= 10; ms++)
        histogram_add(&histogram, ms * NS_PER_MS);
    struct latency latency = histogram_latency(&histogram);
    assert_near(latency.mean, 0.0055, 1e-12);
    assert_near(latency.p50, 0.005, 0.00005);
    assert_near(latency.p90, 0.009, 0.00009);
    assert_near(latency.p99, 0.010, 0.0001);
    assert_near(histogram_quantile(&histogram, 0), 0.001, 0.00001);
}

static void subtracting_leaves_what_came_later(UNUSED_STATE)
{
    struct usage early = {
        .ops = {2}, .read_bytes = 10, .demand_ns = {5}, .first_ns = 10, .last_ns = 20};
    struct usage late = {
        .ops = {1, 3}, .errors = 1, .wait_ns = {0, 7}, .first_ns = 20, .last_ns = 90};
    histogram_add(&early.latency, 1000);
    histogram_add(&late.latency, 5000);
    struct usage sum = {.ops = {3, 3},
                        .errors = 1,
                        .read_bytes = 10,
                        .demand_ns = {5},
                        .wait_ns = {0, 7},
                        .first_ns = 10,
                        .last_ns = 90};
    histogram_merge(&sum.latency, &late.latency);
    histogram_merge(&sum.latency, &early.latency);
    assert_int_equal(usage_ops(&sum), 6);
    usage_subtract(&sum, &early);
    assert_memory_equal(&sum, &late, sizeof(sum));
}

static void every_operation_has_a_name(UNUSED_STATE)
{
    for (enum op op = 0; op < OP_COUNT; op++)
        assert_int_equal(op_from_name(op_name(op)), op);
    assert_int_equal(op_from_name("seek"), -ENOENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_value_is_within_one_percent),
        cmocka_unit_test(quantiles_of_a_ramp),
        cmocka_unit_test(subtracting_leaves_what_came_later),
        cmocka_unit_test(every_operation_has_a_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
