#include "common/report.h"
#include "tests/common/capture.h"

#define AUTO_REPORT CLEANUP(report_free)

/* A tenant's 1,000 reads over ten seconds. */
struct load {
    const char *name;
    double latency_s; /* of them all */
    double demand_s[RESOURCE_COUNT], wait_s[RESOURCE_COUNT];
};

static struct report report_of(double seconds, double channels, const struct load *load)
{
    struct report report;
    report_init(&report);
    report.seconds = seconds;
    const double capacities[RESOURCE_COUNT] = {2, 1, channels, 1};
    for (int resource = 0; resource < RESOURCE_COUNT; resource++)
        report.resources[resource].capacity = capacities[resource];
    for (; load->name; load++) {
        struct usage usage = {.ops = {1000},
                              .read_bytes = 4096000,
                              .hit_blocks = 250,
                              .miss_blocks = 750,
                              .overruns = 2,
                              .last_ns = 10 * NS_PER_S};
        for (int i = 0; i < 1000; i++)
            histogram_add(&usage.latency, (int64_t)(load->latency_s * 1e6));
        for (int resource = 0; resource < RESOURCE_COUNT; resource++) {
            usage.demand_ns[resource] = (int64_t)(load->demand_s[resource] * 1e9);
            usage.wait_ns[resource] = (int64_t)(load->wait_s[resource] * 1e9);
        }
        assert_non_null(report_add(&report, load->name, &usage, seconds));
    }
    report_finish(&report);
    return report;
}

static void the_bottleneck_is_what_holds_requests_back(UNUSED_STATE)
{
    static const struct {
        const char *situation, *expected;
        double seconds, channels;
        struct load loads[3];
    } cases[] = {
        {"nobody", "none", 10, 1, {{0}}},
        {"a full disk", "disk", 10, 1, {{"a", 9.9, {0.01, 0.01, 9.8}, {0}}}},
        {"long pauses", "client", 10, 1, {{"a", 2, {0.01, 0.01, 2}, {0}}}},
        {"one reader, 32 channels", "disk", 10, 32, {{"a", 9, {0.5, 0.9, 8}, {0}}}},
        {"link and disk in series", "link", 10, 1, {{"a", 9.9, {0, 0, 4.5, 5.4}, {0}}}},
        {"a distant server", "link", 10, 1, {{"a", 9.9, {0, 0, 1, 0.1}, {0, 0, 0, 8.7}}}},
        {"write-back fills the disk", "disk", 10, 1, {{"a", 0.1, {0, 0, 9.5}, {0}}}},
        {"prefetch keeps ahead", "client", 10, 1, {{"a", 0.1, {0, 0, 6}, {0}}}},
        {"held by its own limit", "client", 10, 1, {{"a", 9.9, {0.01, 0.01}, {0}}}},
        {"busy, then long idle", "disk", 600, 1, {{"a", 9.9, {0, 0, 9.8}, {0}}}},
        {"slow real storage", "backing", 10, 0, {{"a", 9.6, {0.1, 9.5}, {0}}}},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        AUTO_REPORT struct report report =
            report_of(cases[i].seconds, cases[i].channels, cases[i].loads);
        const char *found = report_bottleneck_name(report.bottleneck);
        if (strcmp(found, cases[i].expected) != 0)
            fail_msg("%s: %s, expected %s", cases[i].situation, found, cases[i].expected);
        if (report.tenant_count)
            assert_int_equal(report.tenants[0].bottleneck, report.bottleneck);
    }
}

static const struct load crowd[] = {
    {"victim", 9.9, {0, 0, 1}, {0, 0, 8.9}},
    {"hog\033[2J", 9.9, {0.2, 0, 9}, {0, 0, 0.9}},
    {"casual", 0.4, {0, 0, 0.2}, {0, 0, 0.2}},
    {0},
};

static void parts_sum_to_a_whole_of_at_most_one(UNUSED_STATE)
{
    AUTO_REPORT struct report report = report_of(10, 1, crowd);
    double sum = 0;
    for (size_t i = 0; i < report.tenant_count; i++)
        sum += report.tenants[i].utilization[RESOURCE_DISK];
    assert_near(report.resources[RESOURCE_DISK].utilization, 1, 0);
    assert_near(sum, 1, 1e-12);
    assert_near(report.resources[RESOURCE_CPU].utilization, 0.2 / (10 * 2), 1e-12);
    assert_int_equal(report_find(&report, "victim")->bottleneck, RESOURCE_DISK);
    assert_int_equal(report_find(&report, "casual")->bottleneck, BOTTLENECK_CLIENT);
}

static void json_has_the_published_keys_and_comes_back(UNUSED_STATE)
{
    AUTO_REPORT struct report report = report_of(10, 1, crowd);
    report.dropped = 7;
    report_warn(&report, "careful");
    json_object_set_new(report.extra, "mount", json_string("/m"));
    json_auto_t *json = report_to_json(&report);
    int schema, dropped, overruns, reads;
    double rate, hits, p99, demand;
    const char *bottleneck, *name;
    assert_int_equal(json_unpack(json, "{si si si ss s[{ss si sf sf s{sf} s{sf}}]}", "schema",
                                 &schema, "dropped", &dropped, "overruns", &overruns, "bottleneck",
                                 &bottleneck, "tenants", "name", &name, "reads", &reads,
                                 "bytes_per_s", &rate, "hit_ratio", &hits, "latency_s", "p99", &p99,
                                 "demand_s", "disk", &demand),
                     0);
    assert_true(schema == 1 && dropped == 7 && overruns == 6 && reads == 1000);
    assert_string_equal(bottleneck, "disk");
    assert_string_equal(name, "casual");
    assert_true(rate == 409600 && hits == 0.25 && demand == 0.2);
    assert_near(p99, 0.0004, 0.000004);

    struct error error;
    AUTO_REPORT struct report copy;
    assert_int_equal(report_from_json(&copy, json, &error), 0);
    json_auto_t *again = report_to_json(&copy);
    assert_true(json_equal(json, again));
    AUTO_REPORT struct report refused;
    assert_int_equal(report_from_json(&refused, report.extra, &error), -EPROTO);
}

static void text_shows_losses_and_keeps_origins_apart(UNUSED_STATE)
{
    AUTO_REPORT struct report report = report_of(10, 1, crowd);
    report.dropped = 7;
    report.tenants[0].plan = json_pack("{sf ss}", "quantum_s", 0.25, "quantum_reason", "its turn");
    const char *text = CAPTURE(report_print(out, &report));
    assert_holds(text, "7 records dropped, 6 overruns");
    assert_holds(text, "disk is 100% busy, 88% of it hog\\x1b[2J");
    assert_holds(text, "backing  measured");
    assert_holds(text, "disk     simulated");
    assert_holds(text, "  quantum       250 ms  its turn\n");
    assert_lacks(text, "\033");
}

static void errors_that_may_be_lookups_are_explained(UNUSED_STATE)
{
    AUTO_REPORT struct report report = report_of(10, 1, crowd);
    report.tenants[0].errors = report.tenants[1].ops_by_kind[OP_LOOKUP] = 1;
    assert_lacks(CAPTURE(report_print(out, &report)), "missing names");
    report.tenants[1].errors = 1;
    assert_holds(CAPTURE(report_print(out, &report)), "missing names");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bottleneck_is_what_holds_requests_back),
        cmocka_unit_test(parts_sum_to_a_whole_of_at_most_one),
        cmocka_unit_test(json_has_the_published_keys_and_comes_back),
        cmocka_unit_test(text_shows_losses_and_keeps_origins_apart),
        cmocka_unit_test(errors_that_may_be_lookups_are_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
