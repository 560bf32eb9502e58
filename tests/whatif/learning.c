/* Learning and checking, on traces with planted faults. */
#include <string.h>

#include "common/member.h"
#include "tests/whatif/ask.h"
#include "trace/whatif/check/check.h"

#define SLOW_NS (2 * NS_PER_MS)

/* A second of 300 requests. */
static void second(int64_t number, uint64_t size, int64_t backing_ns)
{
    recording_load((struct load){.count = 300,
                                 .start_ns = number * NS_PER_S,
                                 .size = size,
                                 .backing_ns = backing_ns,
                                 .period_ns = NS_PER_S / 300});
}

static json_t *check(const char *path, const struct demands *model)
{
    struct error error;
    AUTO_TRACE struct trace *trace = NULL;
    assert_int_equal(trace_open(path, &trace, &error), 0);
    json_t *result = NULL;
    struct check_plan plan = {trace, &(struct trace_filter){0}, WINDOWS_LENGTH_NS, model};
    assert_int_equal(check_run(&plan, &result, &error), 0);
    return result;
}

static void assert_only_deviation(const json_t *result, const char *resource, double from,
                                  double to)
{
    const json_t *deviations = json_object_get(result, "deviations");
    assert_int_equal(json_array_size(deviations), 1);
    assert_string_equal(member_text(json_array_get(deviations, 0), "resource"), resource);
    assert_near(member_number(json_array_get(deviations, 0), "from_s"), from, 0.11);
    assert_near(member_number(json_array_get(deviations, 0), "to_s"), to, 0.11);
}

static size_t learn(struct demands *model, const char *path, size_t limit)
{
    struct error error;
    AUTO_TRACE struct trace *trace = NULL;
    CLEANUP(windows_free) struct windows windows = {WINDOWS_LENGTH_NS, .limit = limit};
    assert_int_equal(trace_open(path, &trace, &error), 0);
    assert_int_equal(windows_read(&windows, trace, &(struct trace_filter){0}, &error), 0);
    windows_finish(&windows, START_UNIX_S * NS_PER_S);
    assert_int_equal(demands_add(model, &windows.all, &error), 0);
    assert_int_equal(demands_fit(model, &error), 0);
    return windows_count(&model->windows);
}

static double expected_ns(const struct demands *model, double size)
{
    struct window window = {.requests = 100, .features = {size, 1, 0, 1}};
    return demands_expect(model, &window, RESOURCE_BACKING).demand_ns;
}

static void check_finds_slow_backing(UNUSED_STATE)
{
    recording_begin("");
    for (int i = 0; i < 8; i++)
        second(i, 4096, i == 3 || i == 4 ? SLOW_NS : 0);
    AUTO_JSON json_t *result = check(recording_end(), NULL);
    assert_only_deviation(result, "backing", 3, 5);
}

static void check_passes_a_new_workload_and_a_hiccup(UNUSED_STATE)
{
    recording_begin("");
    for (int i = 0; i < 6; i++)
        second(i, i < 3 ? 4096 : MIB, i < 3 ? 0 : SLOW_NS);
    recording_load((struct load){.count = 1, .start_ns = NS_PER_S, .backing_ns = 90 * NS_PER_MS});
    AUTO_JSON json_t *result = check(recording_end(), NULL);
    assert_int_equal(json_array_size(json_object_get(result, "deviations")), 0);
}

static void a_saved_model_shows_what_was_slow_all_along(UNUSED_STATE)
{
    AUTO_DEMANDS struct demands *model = demands_create();
    recording_begin("");
    second(0, 4096, 0);
    learn(model, recording_end(), 100);
    recording_begin("");
    second(0, 4096, SLOW_NS);
    AUTO_JSON json_t *result = check(recording_end(), model);
    assert_only_deviation(result, "backing", 0, 1);
}

static void check_finds_a_disk_that_is_not_its_model(UNUSED_STATE)
{
    recording_begin(BARE_DISK);
    recording_load((struct load){.count = 200, .period_ns = 20 * NS_PER_MS});
    for (int64_t i = 0; i < 200; i++) {
        struct event service = {EVENT_DISK, .time_ns = i * 20 * NS_PER_MS + 20 * NS_PER_US,
                                .busy_ns = (int64_t)(READ_S * (i < 100 ? 1e9 : 2e9))};
        recording_add((struct record){RECORD_EVENT, .event = service});
    }
    AUTO_JSON json_t *result = check(recording_end(), NULL);
    assert_only_deviation(result, "disk", 2, 4);
}

static const char *slow_above_64k(void)
{
    recording_begin("");
    for (int i = 0; i < 8; i++)
        second(i, 4 * KIB << i, i > 4 ? SLOW_NS : 20 * NS_PER_US);
    return recording_end();
}

static void the_tree_learns_sizes_and_halves_its_error(UNUSED_STATE)
{
    AUTO_DEMANDS struct demands *model = demands_create();
    learn(model, slow_above_64k(), 1000);
    assert_within(expected_ns(model, 64 * KIB), 19e3, 0.05);
    assert_within(expected_ns(model, 128 * KIB), 0.95 * SLOW_NS, 0.05);
    AUTO_JSON json_t *rules = demands_rules(model);
    const json_t *tree = json_array_get(rules, RESOURCE_BACKING * WORK_KINDS + WORK_TRANSFER);
    assert_non_null(
        strstr(member_text(json_array_get(json_object_get(tree, "rules"), 0), "when"), "size <="));
    assert_true(output_number(tree, "error/tree") < output_number(tree, "error/one_factor") / 2);
}

static void windows_count_once_and_can_be_forgotten(UNUSED_STATE)
{
    AUTO_DEMANDS struct demands *model = demands_create();
    const char *path = slow_above_64k();
    assert_int_equal(learn(model, path, 1000), 80);
    assert_int_equal(learn(model, path, 1000), 80);
    assert_int_equal(demands_forget(model, (START_UNIX_S + 5) * NS_PER_S, TIME_NEVER), 30);
    assert_int_equal(demands_fit(model, NULL), 0);
    assert_true(expected_ns(model, 128 * KIB) < 0.1 * SLOW_NS);
}

static void windows_lengthen_to_keep_their_limit(UNUSED_STATE)
{
    AUTO_DEMANDS struct demands *model = demands_create();
    size_t count = learn(model, slow_above_64k(), 25);
    assert_int_equal(count, 20);
    double bytes = 0;
    for (size_t i = 0; i < count; i++)
        bytes += (double)windows_at(&model->windows, i)->requests *
                 windows_at(&model->windows, i)->features[TREE_SIZE];
    assert_within(bytes, 300.0 * 4096 * 255, 1e-9);
}

static void a_saved_model_moves_a_workload_to_its_storage(UNUSED_STATE)
{
    AUTO_DEMANDS struct demands *model = demands_create();
    const char *slow = slow_above_64k();
    char file[5000];
    snprintf(file, sizeof(file), "%s.json", slow);
    learn(model, slow, 1000);
    assert_int_equal(demands_save(model, file, NULL), 0);
    recording_begin("");
    recording_load((struct load){.count = 500, .size = 256 * KIB});
    const json_t *answer = ask_with(recording_end(), "", (struct question){.model = file});
    assert_within(figure(answer, "a", "latency_s/mean"), 0.95 * 0.002, 0.05);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(check_finds_slow_backing),
        cmocka_unit_test(check_passes_a_new_workload_and_a_hiccup),
        cmocka_unit_test(a_saved_model_shows_what_was_slow_all_along),
        cmocka_unit_test(check_finds_a_disk_that_is_not_its_model),
        cmocka_unit_test(the_tree_learns_sizes_and_halves_its_error),
        cmocka_unit_test(windows_count_once_and_can_be_forgotten),
        cmocka_unit_test(windows_lengthen_to_keep_their_limit),
        cmocka_unit_test(a_saved_model_moves_a_workload_to_its_storage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
