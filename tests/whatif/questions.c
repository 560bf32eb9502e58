/* Other workloads, the laws, doubts, and the searches. */
#include "common/member.h"
#include "tests/whatif/ask.h"

static const char *readers(uint32_t tenants, struct load load)
{
    recording_begin("");
    for (load.tenant = 0; load.tenant < tenants; load.tenant++)
        recording_load(load);
    return recording_end();
}

static void a_tenant_leaves_or_moves_in(UNUSED_STATE)
{
    const char *path = readers(2, (struct load){.count = 1000});
    assert_within(figure(ask(path, BARE_DISK), "a", "ops_per_s"), 0.5 / READ_S, 0.01);
    const json_t *answer = ask_with(path, BARE_DISK, (struct question){.drops = ONE("b")});
    assert_within(figure(answer, "a", "ops_per_s"), 1 / READ_S, 0.02);
    assert_null(tenant_of(answer, "b"));

    /* The copies have files of their own, so they find nothing in the cache. */
    answer = ask_with(path, DISK, (struct question){.additions = ONE(path), .drops = ONE("b.2")});
    assert_within(figure(answer, "a", "ops_per_s"), 1 / READ_S / 3, 0.01);
    assert_within(figure(answer, "a.2", "ops_per_s"), 1 / READ_S / 3, 0.01);
    assert_int_equal(figure(answer, "a.2", "measured/ops"), 1000);
}

static void a_tenant_that_is_not_shown_still_competes(UNUSED_STATE)
{
    struct question question = {0};
    trace_filter_add_tenant(&question.filter, 0);
    const json_t *answer = ask_with(readers(2, (struct load){.count = 1000}), BARE_DISK, question);
    assert_within(figure(answer, "a", "ops_per_s"), 0.5 / READ_S, 0.01);
    assert_null(tenant_of(answer, "b"));
}

static void concurrency_rises_to_the_knee(UNUSED_STATE)
{
    const char *path = readers(1, (struct load){.count = 2000, .think_ns = 40 * NS_PER_MS});
    const json_t *answer =
        ask_with(path, BARE_DISK, (struct question){.concurrencies = ONE("a=3")});
    assert_within(figure(answer, "a", "ops_per_s"), 3 / (READ_S + 0.04), 0.01);
    answer = ask_with(path, BARE_DISK, (struct question){.concurrencies = ONE("a=20")});
    assert_within(figure(answer, "a", "ops_per_s"), 1 / READ_S, 0.01);
    assert_within(figure(answer, "a", "latency_s/mean"), 20 * READ_S - 0.04, 0.02);
}

/* Two processors, at 4 us a request. */
static void concurrency_beyond_what_was_seen_is_unsure(UNUSED_STATE)
{
    const char *path = readers(1, (struct load){.count = 30000});
    const json_t *answer = ask_with(path, "", (struct question){.concurrencies = ONE("a=64")});
    assert_within(figure(answer, "a", "ops_per_s"), 2 / 4e-6, 0.03);
    assert_true(says(json_object_get(answer, "unsure"), "not observed at a concurrency of 64"));
    assert_int_equal(json_array_size(json_object_get(ask(path, ""), "unsure")), 0);
}

static void drops_make_it_unsure(UNUSED_STATE)
{
    recording_begin("");
    int64_t end = recording_load((struct load){.count = 100});
    recording_add((struct record){RECORD_DROPPED, .note = {end / 2, RECORD_NO_TENANT, 42, ""}});
    const json_t *answer = ask(recording_end(), DISK);
    assert_true(says(json_object_get(tenant_of(answer, "a"), "unsure"), "42 records were dropped"));
}

/* The machine-repair model: the disk is idle with probability 1 / sum of N!/(N-k)! (D/Z)^k. */
static void a_population_queues_as_the_laws_say(UNUSED_STATE)
{
    const char *path = readers(1, (struct load){.count = 300, .think_ns = 400 * NS_PER_MS});
    const json_t *answer = ask_with(path, BARE_DISK, (struct question){.population = ONE("a=50")});
    double sum = 0, term = 1;
    for (int k = 0; k <= 50; k++) {
        sum += term;
        term *= (50 - k) * READ_S / 0.4;
    }
    assert_within(figure(answer, "a", "ops_per_s"), (1 - 1 / sum) / READ_S, 0.01);
    assert_within(output_number(answer, "population/unqueued/latency_s"), READ_S, 0.01);
    assert_within(output_number(answer, "population/unqueued/ops_per_s"), 50 / (0.4 + READ_S),
                  0.01);
    assert_string_equal(member_text(answer, "method"), "laws");
}

static void a_population_has_the_classes_of_characterize(UNUSED_STATE)
{
    recording_begin("");
    for (uint32_t tenant = 0; tenant < 3; tenant++)
        recording_load((struct load){tenant, .count = 300, .size = tenant < 2 ? 4 * KIB : MIB,
                                     .op = tenant < 2 ? OP_READ : OP_WRITE,
                                     .think_ns = (tenant < 2 ? 10 : 40) * NS_PER_S});
    const json_t *answer = ask_with(recording_end(), BARE_DISK,
                                    (struct question){.population = ONE("1=10, class 2=100")});
    double write_s = 8e-3 + MIB / 60e6;
    assert_within(figure(answer, "class 1", "ops_per_s"), 10 / (10 + READ_S), 0.01);
    assert_within(figure(answer, "class 2", "ops_per_s"), 100 / (40 + write_s), 0.01);
    assert_within(output_number(answer, "population/unqueued/latency_s"),
                  (10 * READ_S + 100 * write_s) / 110, 0.01);
}

static void totals_alone_are_answered_by_the_laws(UNUSED_STATE)
{
    recording_begin("trace.filter=none\n");
    recording_load((struct load){.count = 1000, .think_ns = 8 * NS_PER_MS});
    const json_t *answer = ask(recording_end(), BARE_DISK);
    assert_string_equal(member_text(answer, "method"), "laws");
    assert_within(figure(answer, "a", "ops_per_s"), 1 / (READ_S + 0.008), 0.01);
    assert_within(figure(answer, "a", "bounds/n_star"), (READ_S + 0.008) / READ_S, 0.01);
    assert_true(json_is_null(output_get(tenant_of(answer, "a"), "latency_s/p99")));
    /* Had it been sequential, only its thinking would hold it back. */
    assert_true(figure(answer, "a", "interval/ops_per_s/high") > 1 / 0.0081);
    assert_true(says(json_object_get(answer, "unsure"), "taken to be random"));
}

static void the_laws_say_what_they_leave_out(UNUSED_STATE)
{
    const char *path = readers(1, (struct load){.count = 100});
    struct question question = {.by_laws = true};
    assert_false(says(json_object_get(ask_with(path, DISK, question), "warnings"), "--loop"));
    question.loops = (struct cli_list)ONE("a=open");
    assert_true(says(json_object_get(ask_with(path, DISK, question), "warnings"), "--loop"));
}

static void totals_show_a_stream_by_its_demand(UNUSED_STATE)
{
    int64_t transfer = MIB * NS_PER_S / 60000000;
    recording_begin(BARE_DISK "trace.filter=none\n");
    recording_load((struct load){.count = 100, .size = MIB, .latency_ns = transfer});
    recording_add((struct record){
        RECORD_EVENT, .event = {EVENT_DISK, .time_ns = 5000, .busy_ns = 100 * transfer}});
    const json_t *answer = ask(recording_end(), "device.bandwidth=120MB");
    assert_within(figure(answer, "a", "bytes_per_s"), 120e6, 0.01);
}

enum search {
    SWEEP,
    ADVICE,
    TARGET
};

static json_t *explore(const char *path, enum search search, const char *text)
{
    struct error error;
    AUTO_TRACE struct trace *trace = NULL;
    assert_int_equal(trace_open(path, &trace, &error), 0);
    struct question question = {.trace = trace, .time_ns = search == TARGET ? 30 * NS_PER_S : 0};
    AUTO_STUDY struct study study;
    assert_int_equal(study_open(&study, &question, &error), 0);
    json_t *result = NULL;
    if ((search == SWEEP    ? sweep_run(&study, text, &result, &error)
         : search == ADVICE ? advice_run(&study, &result, &error)
                            : target_run(&study, text, NULL, &result, &error)) < 0)
        fail_msg("%s", error.text);
    return result;
}

static const char *first_change(const json_t *object)
{
    return json_string_value(json_array_get(json_object_get(object, "changes"), 0));
}

static void a_sweep_has_a_point_for_each_value(UNUSED_STATE)
{
    recording_begin(BARE_DISK);
    recording_load((struct load){.count = 200});
    AUTO_JSON json_t *result = explore(recording_end(), SWEEP, "device.position=8ms, 16ms,32ms");
    for (size_t i = 0; i < 3; i++)
        assert_within(
            figure(json_array_get(json_object_get(result, "points"), i), "a", "latency_s/mean"),
            READ_S + 0.008 * ((1 << i) - 1), 1e-4);
}

static void advice_goes_to_what_limits(UNUSED_STATE)
{
    recording_begin("device=nvme\nlink=10M\n");
    recording_load((struct load){.count = 100, .size = MIB});
    AUTO_JSON json_t *result = explore(recording_end(), ADVICE, NULL);
    const json_t *advice = json_object_get(tenant_of(result, "a"), "advice");
    assert_string_equal(first_change(json_array_get(advice, 0)), "link=20M");
    assert_near(member_number(json_array_get(advice, 0), "gain"), 1, 0.02);
    assert_near(member_number(json_array_get(advice, 1), "gain"), 0, 0.02);
}

static void the_smallest_cache_holds_the_scan(UNUSED_STATE)
{
    recording_begin(BARE_DISK);
    recording_load((struct load){.count = 2000, .size = 64 * KIB, .scan_bytes = 10 * MIB});
    const char *path = recording_end();
    AUTO_JSON json_t *result = explore(path, TARGET, "bandwidth=200MB");
    const json_t *found = json_array_get(json_object_get(result, "answers"), 0);
    assert_true(json_is_true(json_object_get(found, "met")));
    uint64_t bytes;
    assert_int_equal(units_parse_size(first_change(found) + sizeof("cache"), &bytes, NULL), 0);
    assert_in_range(bytes, 10 * MIB, 10.2 * MIB);

    AUTO_JSON json_t *beyond = explore(path, TARGET, "a:latency=1us");
    assert_true(
        json_is_false(output_get(json_array_get(json_object_get(beyond, "answers"), 0), "met")));
}

/* 80% of the disk takes a share of 4 against 1. */
static void the_smallest_share_meets_a_rate(UNUSED_STATE)
{
    recording_begin(BARE_DISK);
    for (uint32_t tenant = 0; tenant < 2; tenant++)
        recording_load((struct load){tenant, .count = 4000});
    AUTO_JSON json_t *result = explore(recording_end(), TARGET, "a:iops=98");
    const json_t *answers = json_object_get(result, "answers");
    assert_true(json_is_false(json_object_get(json_array_get(answers, 0), "met")));
    assert_near(figure(json_object_get(json_array_get(answers, 1), "prediction"), "a", "share"), 4,
                0.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tenant_leaves_or_moves_in),
        cmocka_unit_test(a_tenant_that_is_not_shown_still_competes),
        cmocka_unit_test(concurrency_rises_to_the_knee),
        cmocka_unit_test(concurrency_beyond_what_was_seen_is_unsure),
        cmocka_unit_test(drops_make_it_unsure),
        cmocka_unit_test(a_population_queues_as_the_laws_say),
        cmocka_unit_test(a_population_has_the_classes_of_characterize),
        cmocka_unit_test(totals_alone_are_answered_by_the_laws),
        cmocka_unit_test(the_laws_say_what_they_leave_out),
        cmocka_unit_test(totals_show_a_stream_by_its_demand),
        cmocka_unit_test(a_sweep_has_a_point_for_each_value),
        cmocka_unit_test(advice_goes_to_what_limits),
        cmocka_unit_test(the_smallest_cache_holds_the_scan),
        cmocka_unit_test(the_smallest_share_meets_a_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
