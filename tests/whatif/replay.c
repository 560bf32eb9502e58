/* Predictions of imagined programs, against what formulas give for them. */
#include "common/member.h"
#include "tests/whatif/ask.h"

#define EIGHT_DISKS BARE_DISK "device.channels=8\n"

static const char *one_load(struct load load)
{
    recording_begin("");
    recording_load(load);
    return recording_end();
}

static void assert_loop(const json_t *answer, const char *loop)
{
    assert_string_equal(member_text(tenant_of(answer, "a"), "loop"), loop);
}

static void random_reads_slow_down_to_the_disk(UNUSED_STATE)
{
    const json_t *answer = ask(one_load((struct load){.count = 2000}), BARE_DISK);
    assert_within(figure(answer, "a", "ops_per_s"), 123.9, 0.02);
    assert_within(figure(answer, "a", "latency_s/mean"), READ_S, 1e-4);
    assert_within(figure(answer, "a", "demand_s/disk"), 2000 * READ_S, 1e-4);
    assert_within(figure(answer, "a", "measured/ops_per_s"), 1 / 20e-6, 0.05);
    assert_within(figure(answer, "a", "bounds/saturation_ops_per_s"), 1 / READ_S, 1e-4);
    assert_true(figure(answer, "a", "ops_per_s") <=
                figure(answer, "a", "bounds/ops_per_s_max") + 1e-6);
    assert_true(figure(answer, "a", "interval/ops_per_s/low") < 123.9);
    assert_true(figure(answer, "a", "interval/ops_per_s/high") > 123.9);
    assert_int_equal(figure(answer, "a", "observations"), 2000);
    assert_string_equal(member_text(answer, "bottleneck"), "disk");
    assert_int_equal(json_array_size(json_object_get(answer, "unsure")), 0);
}

static void a_thread_keeps_its_think_time(UNUSED_STATE)
{
    const json_t *answer =
        ask(one_load((struct load){.count = 1000, .think_ns = 24 * NS_PER_MS}), BARE_DISK);
    assert_loop(answer, "closed");
    assert_within(figure(answer, "a", "ops_per_s"), 1 / (READ_S + 0.024), 0.01);
    assert_within(figure(answer, "a", "bounds/n_star"), (READ_S + 0.024) / READ_S, 0.01);
    assert_string_equal(member_text(answer, "bottleneck"), "client");
}

static void a_thread_speeds_up_on_a_faster_disk(UNUSED_STATE)
{
    recording_begin(BARE_DISK);
    recording_load((struct load){.count = 1000, .latency_ns = 8068267, .think_ns = 2 * NS_PER_MS});
    const json_t *answer = ask(recording_end(), "device.position=2ms");
    assert_within(figure(answer, "a", "ops_per_s"), 1 / (READ_S - 0.006 + 0.002), 0.02);
}

/* M/D/1: S + rho S / (2 (1 - rho)). */
static void poisson_arrivals_keep_their_times(UNUSED_STATE)
{
    const char *path =
        one_load((struct load){.count = 20000, .period_ns = 16 * NS_PER_MS, .poisson = true});
    const json_t *answer = ask(path, BARE_DISK);
    double rho = READ_S / 0.016;
    assert_loop(answer, "open");
    assert_within(figure(answer, "a", "ops_per_s"), figure(answer, "a", "measured/ops_per_s"),
                  0.01);
    assert_within(figure(answer, "a", "latency_s/mean"), READ_S * (1 + rho / 2 / (1 - rho)), 0.03);

    answer = ask_with(path, BARE_DISK, (struct question){.loops = ONE("a=closed")});
    assert_within(figure(answer, "a", "ops_per_s"), 1 / (READ_S + 0.016), 0.03);
}

static void a_paced_thread_keeps_its_rate_while_it_can(UNUSED_STATE)
{
    const char *path = one_load((struct load){.count = 1000, .period_ns = 10 * NS_PER_MS});
    const json_t *answer = ask(path, BARE_DISK);
    assert_loop(answer, "paced");
    assert_within(figure(answer, "a", "ops_per_s"), 100, 0.01);
    answer = ask(path, BARE_DISK "device.position=20ms");
    assert_within(figure(answer, "a", "ops_per_s"), 1 / (READ_S + 0.012), 0.01);
    assert_within(figure(answer, "a", "latency_s/mean"), READ_S + 0.012, 1e-3);
}

/* A request every millisecond, each taking just under eight. */
static void a_queue_keeps_its_depth(UNUSED_STATE)
{
    const char *path = one_load(
        (struct load){.count = 2000, .period_ns = NS_PER_MS, .latency_ns = 7980 * NS_PER_US});
    const json_t *answer = ask(path, BARE_DISK);
    assert_loop(answer, "closed");
    assert_within(figure(answer, "a", "latency_s/mean"), 8 * READ_S, 0.02);
    assert_within(figure(ask(path, EIGHT_DISKS), "a", "ops_per_s"), 8 / READ_S, 0.03);
}

/* Real storage overlaps two or three of the requests, and now and then all six. */
static void a_half_seen_depth_is_guessed_and_doubted(UNUSED_STATE)
{
    recording_begin("");
    for (int64_t burst = 0; burst < 200; burst++)
        recording_load((struct load){.count = burst % 20 ? 3 : 6,
                                     .start_ns = burst * 400 * NS_PER_US,
                                     .backing_ns = 300 * NS_PER_US,
                                     .latency_ns = 270 * NS_PER_US,
                                     .period_ns = 15 * NS_PER_US});
    const json_t *answer = ask(recording_end(), BARE_DISK);
    assert_within(figure(answer, "a", "latency_s/mean"), 6 * READ_S, 0.03);
    assert_true(says(json_object_get(answer, "unsure"), "at least 6 deep"));
}

static void a_mark_tells_a_hidden_depth(UNUSED_STATE)
{
    recording_begin("");
    recording_add((struct record){RECORD_MARK, .note = {.text = "loop=closed depth=4"}});
    recording_load((struct load){.count = 2000});
    assert_within(figure(ask(recording_end(), EIGHT_DISKS), "a", "ops_per_s"), 4 / READ_S, 0.03);
}

static void threads_side_by_side_stay_so(UNUSED_STATE)
{
    recording_begin("");
    for (uint32_t thread = 0; thread < 4; thread++)
        recording_load(
            (struct load){.thread = thread, .count = 8000, .start_ns = thread * 10000000});
    assert_within(figure(ask(recording_end(), EIGHT_DISKS), "a", "ops_per_s"), 4 / READ_S, 0.03);
}

/* A shell that makes one request, and then waits for a child, 300 times. */
static void processes_in_turn_stay_so(UNUSED_STATE)
{
    for (int recorded_slow = 0; recorded_slow < 2; recorded_slow++) {
        int64_t now = 0, latency = recorded_slow ? 50 * NS_PER_MS : 0;
        recording_begin("");
        for (uint32_t child = 1; child <= 300; child++) {
            now = recording_load((struct load){.count = 1, .start_ns = now, .latency_ns = latency});
            now = recording_load(
                (struct load){.thread = child, .count = 9, .start_ns = now, .latency_ns = latency});
        }
        const json_t *answer = ask(recording_end(), EIGHT_DISKS);
        assert_int_equal(figure(answer, "a", "ops"), 3000);
        assert_within(figure(answer, "a", "ops_per_s"), 1 / READ_S, 0.02);
    }
}

/* The second process writes once after every fourth read of the first. */
static void a_pipe_speeds_up_with_its_reader(UNUSED_STATE)
{
    recording_begin("");
    for (int64_t round = 0, now = 0; round < 20; round++) {
        now = recording_load(
            (struct load){.count = 4, .start_ns = now, .latency_ns = 80 * NS_PER_MS});
        recording_load((struct load){
            .thread = 1, .count = 1, .start_ns = now + 50 * NS_PER_US, .op = OP_WRITE});
    }
    assert_within(figure(ask(recording_end(), DISK), "a", "seconds"), 80 * READ_S, 0.03);
}

static void tenants_in_turn_stay_so(UNUSED_STATE)
{
    recording_begin("");
    int64_t end = recording_load((struct load){.count = 500});
    recording_load((struct load){.tenant = 1, .count = 500, .start_ns = end + NS_PER_MS});
    const json_t *answer = ask(recording_end(), BARE_DISK);
    assert_within(figure(answer, "b", "ops_per_s"), 1 / READ_S, 0.02);
    assert_within(member_number(answer, "seconds"), 1000 * READ_S, 0.02);
}

static void a_scan_falls_off_its_cliff(UNUSED_STATE)
{
    const char *path = one_load((struct load){.count = 5000, .scan_bytes = 500 * BLOCK_BYTES});
    assert_near(figure(ask(path, DISK "prefetch=0\ncache=1996K"), "a", "hit_ratio"), 0, 0);
    assert_near(figure(ask(path, DISK "prefetch=0\ncache=2000K"), "a", "hit_ratio"), 0.9, 1e-9);
    assert_true(figure(ask(path, DISK "prefetch=0\ncache=1996K\ncache.policy=mru"), "a",
                       "hit_ratio") > 0.85);
    struct question later = {.filter.from_ns = 20 * NS_PER_MS};
    assert_near(figure(ask_with(path, DISK "prefetch=0\ncache=2000K", later), "a", "hit_ratio"), 1,
                0);
}

static void two_streams_collapse_and_are_insulated(UNUSED_STATE)
{
    recording_begin("");
    for (uint32_t tenant = 0; tenant < 2; tenant++)
        recording_load((struct load){tenant, .count = 16000, .size = 64 * KIB, .scan_bytes = GIB});
    const char *path = recording_end();
    assert_near(figure(ask(path, BARE_DISK), "a", "bytes_per_s") / 30e6, 0.12, 0.005);
    const json_t *answer = ask(path, DISK "insulate=0.9");
    assert_true(figure(answer, "b", "bytes_per_s") / 30e6 > 0.88);
    assert_non_null(json_object_get(tenant_of(answer, "b"), "plan"));
}

static void shares_divide_the_disk(UNUSED_STATE)
{
    static const char settings[] = BARE_DISK "scheduler=quanta\ntenant.a.share=3";
    recording_begin("");
    for (uint32_t tenant = 0; tenant < 2; tenant++)
        recording_load((struct load){tenant, .count = 4000});
    const char *path = recording_end();
    const json_t *answer = ask_with(path, settings, (struct question){.time_ns = 20 * NS_PER_S});
    assert_near(figure(answer, "a", "utilization/disk"), 0.75, 0.03);
    assert_near(figure(answer, "b", "utilization/disk"), 0.25, 0.03);
    assert_near(member_number(answer, "seconds"), 20, 0.5);
    assert_true(
        says(json_object_get(ask(path, settings), "warnings"), "a runs out of requests early"));
}

static void links_encodings_and_limits(UNUSED_STATE)
{
    const char *path =
        one_load((struct load){.count = 200, .op = OP_WRITE, .size = MIB, .scan_bytes = GIB});
    const json_t *answer = ask(path, "link=10MB");
    assert_within(figure(answer, "a", "bytes_per_s"), 10e6, 0.01);
    assert_string_equal(member_text(answer, "bottleneck"), "link");
    assert_within(figure(ask(path, DISK "write=through\nencoding=1-of-3"), "a", "bytes_per_s"),
                  20e6, 0.01);
    assert_within(figure(ask(path, "tenant.a.limit.iops=10"), "a", "ops_per_s"), 10, 0.03);
}

static void recorded_changes_are_followed(UNUSED_STATE)
{
    recording_begin(BARE_DISK);
    int64_t end = recording_load((struct load){.count = 100, .latency_ns = 8068267});
    recording_add((struct record){RECORD_SETTINGS, .note = {end + 1, RECORD_NO_TENANT, 0,
                                                            BARE_DISK "device.position=1ms\n"}});
    recording_load((struct load){.count = 100, .start_ns = end + 2, .latency_ns = 1068267});
    const json_t *answer = ask(recording_end(), "device.bandwidth=4096000");
    assert_within(figure(answer, "a", "demand_s/disk"), 100 * 0.009 + 100 * 0.002, 1e-6);
}

static void slow_real_storage_can_be_replaced(UNUSED_STATE)
{
    const char *path = one_load((struct load){.count = 300, .backing_ns = 20 * NS_PER_MS});
    const json_t *answer = ask(path, BARE_DISK);
    assert_within(figure(answer, "a", "ops_per_s"), 50, 0.06);
    assert_true(says(json_object_get(answer, "warnings"), "--without-backing"));
    answer = ask_with(path, BARE_DISK, (struct question){.without_backing = true});
    assert_within(figure(answer, "a", "ops_per_s"), 1 / READ_S, 0.02);
}

static void lanes_do_not_grow_with_processes(UNUSED_STATE)
{
    recording_begin("");
    for (uint32_t child = 0; child < 40000; child++)
        recording_load((struct load){.thread = child, .count = 1, .start_ns = child * 100000LL});
    struct error error;
    AUTO_TRACE struct trace *trace = NULL;
    assert_int_equal(trace_open(recording_end(), &trace, &error), 0);
    struct question question = {.trace = trace};
    AUTO_STUDY struct study study;
    assert_int_equal(study_open(&study, &question, &error), 0);
    assert_in_range(BUFFER_COUNT(study.script.lanes, struct script_lane), 1, 100);
    AUTO_JSON json_t *answer = NULL;
    assert_int_equal(explore_forecast(&study, EIGHT_DISKS, &answer, &error), 0);
    assert_within(figure(answer, "a", "ops_per_s"), 1 / (READ_S + 95e-6), 0.01);
}

/* Whatever waits for whatever, every request is played, and no rate passes its bound. */
static void random_programs_lose_nothing(UNUSED_STATE)
{
    struct random random;
    random_seed(&random, 3, 0);
    for (int round = 0; round < 12; round++) {
        double requests[3] = {0};
        recording_begin("");
        for (uint32_t i = 0; i < 150; i++) {
            struct load load = {i % 3, .thread = (uint32_t)random_below(&random, 90)};
            load.count = 1 + (unsigned)random_below(&random, 30);
            load.start_ns = (int64_t)random_below(&random, (uint64_t)NS_PER_S);
            load.op = (enum op)random_below(&random, OP_RELEASE + 1);
            load.latency_ns = (int64_t)random_below(&random, 1ULL << (round + 12));
            load.period_ns = i % 7 ? 0 : NS_PER_MS;
            recording_load(load);
            requests[load.tenant] += load.count;
        }
        const json_t *answer = ask(recording_end(), round % 2 ? "device=hdd\nscheduler=quanta"
                                                              : "device=nvme\nlink=1G");
        for (int tenant = 0; tenant < 3; tenant++) {
            const char name[] = {(char)('a' + tenant), '\0'};
            assert_near(figure(answer, name, "ops"), requests[tenant], 0);
            assert_true(figure(answer, name, "ops_per_s") <=
                        figure(answer, name, "bounds/ops_per_s_max") * 1.001);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_reads_slow_down_to_the_disk),
        cmocka_unit_test(a_thread_keeps_its_think_time),
        cmocka_unit_test(a_thread_speeds_up_on_a_faster_disk),
        cmocka_unit_test(poisson_arrivals_keep_their_times),
        cmocka_unit_test(a_paced_thread_keeps_its_rate_while_it_can),
        cmocka_unit_test(a_queue_keeps_its_depth),
        cmocka_unit_test(a_half_seen_depth_is_guessed_and_doubted),
        cmocka_unit_test(a_mark_tells_a_hidden_depth),
        cmocka_unit_test(threads_side_by_side_stay_so),
        cmocka_unit_test(processes_in_turn_stay_so),
        cmocka_unit_test(a_pipe_speeds_up_with_its_reader),
        cmocka_unit_test(tenants_in_turn_stay_so),
        cmocka_unit_test(a_scan_falls_off_its_cliff),
        cmocka_unit_test(two_streams_collapse_and_are_insulated),
        cmocka_unit_test(shares_divide_the_disk),
        cmocka_unit_test(links_encodings_and_limits),
        cmocka_unit_test(recorded_changes_are_followed),
        cmocka_unit_test(slow_real_storage_can_be_replaced),
        cmocka_unit_test(lanes_do_not_grow_with_processes),
        cmocka_unit_test(random_programs_lose_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
