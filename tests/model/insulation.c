/* How the plan behaves as tenants come, go and change. */
#include "tests/model/rig.h"

#include <string.h>

#define HUGE_FILE (1024 * GIB)
#define INSULATED WORKED "insulate=0.9 "

struct shown {
    double cache, prefetch, quantum, more_cache;
    char warning[512];
};

static struct shown show(const struct rig *rig, uint32_t tenant)
{
    CLEANUP(report_free) struct report report;
    struct report_tenant row = {.name = {(char)('a' + tenant)}};
    struct shown shown = {0};
    report_init(&report);
    insulator_report(rig->insulator, tenant, &report, &row);
    assert_int_equal(json_unpack(row.plan, "{sF sF sF s?F}", "cache_bytes", &shown.cache,
                                 "prefetch_bytes", &shown.prefetch, "quantum_s", &shown.quantum,
                                 "more_cache_bytes", &shown.more_cache),
                     0);
    if (json_array_size(report.warnings))
        snprintf(shown.warning, sizeof(shown.warning), "%s",
                 json_string_value(json_array_get(report.warnings, 0)));
    assert_int_equal(json_is_true(json_object_get(row.plan, "kept")), !*shown.warning);
    json_decref(row.plan);
    return shown;
}

static struct client *add_loop(struct rig *rig, uint32_t tenant, uint64_t span)
{
    struct client *client = rig_add(rig, stream_reader(tenant, span));
    client->think = NS_PER_MS / 2;
    return client;
}

static double hit_ratio(const struct client *client)
{
    return (double)client->hit_blocks / (double)(client->hit_blocks + client->miss_blocks);
}

/* Over the next seconds, in bytes. */
static uint64_t disk_traffic(struct rig *rig, uint32_t tenant, double seconds)
{
    uint64_t before = rig->event_bytes[EVENT_DISK][tenant];
    rig_run(rig, seconds);
    return rig->event_bytes[EVENT_DISK][tenant] - before;
}

static void the_plan_settles_soon_after_a_stream_arrives(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(INSULATED);
    rig->live = true;
    rig_add(rig, stream_reader(0, HUGE_FILE));
    rig_run(rig, 10);
    rig_add(rig, stream_reader(1, HUGE_FILE));
    rig_run(rig, 1);
    struct shown settled = show(rig, 1);
    assert_near(settled.prefetch, 4.32e6, 4096);
    assert_true(settled.quantum >= 0.08);
    for (int i = 0; i < 100; i++) {
        rig_run(rig, 0.25);
        struct shown now = show(rig, 1);
        assert_memory_equal(&now, &settled, sizeof(now));
    }
}

static double requests_alone(const char *settings, struct client client)
{
    AUTO_RIG struct rig *rig = rig_create(settings);
    rig->live = true;
    const struct client *running = rig_add(rig, client);
    rig_run(rig, 20);
    return (double)running->requests;
}

static void a_tenant_alone_loses_nothing(UNUSED_STATE)
{
    static const struct client clients[] = {
        {.span = HUGE_FILE, .size = 64 * KIB},
        {.span = HUGE_FILE, .size = 64 * KIB, .writes = 1},
        {.span = HUGE_FILE, .size = 4 * KIB, .jumps = 1},
        {.span = HUGE_FILE, .size = 64 * KIB, .jumps = 0.1},
        {.span = HUGE_FILE, .size = 512 * KIB, .jumps = 0.2},
        {.span = HUGE_FILE, .size = 64 * KIB, .jumps = 0.01},
        {.span = HUGE_FILE, .size = 64 * KIB, .jumps = 0.001},
        {.span = 250 * MIB, .size = 64 * KIB, .think = NS_PER_MS / 4},
    };
    for (size_t i = 0; i < ARRAY_SIZE(clients); i++) {
        double ratio = requests_alone(INSULATED, clients[i]) / requests_alone(WORKED, clients[i]);
        if (ratio < 0.95)
            fail_msg("client %zu keeps %.3f", i, ratio);
    }
}

static void an_idle_tenants_time_goes_to_the_others_and_comes_back(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(INSULATED);
    rig_add(rig, stream_reader(0, HUGE_FILE));
    struct client *reader = rig_add(rig, random_reader(1, HUGE_FILE));
    rig_run(rig, 5);
    rig_stop(reader);
    assert_true(disk_traffic(rig, 0, 1) > 0.96 * 60e6);
    rig_run(rig, 5);
    reader = rig_add(rig, random_reader(1, HUGE_FILE));
    rig_run(rig, 1);
    assert_true(reader->requests > 0.9 * 123.9 / 2);
}

static void an_idle_tenants_cache_goes_to_who_can_use_it_and_comes_back(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(INSULATED "cache=64M");
    struct client *first = add_loop(rig, 0, 40 * MIB);
    rig_run(rig, 3);
    rig_stop(first);
    rig_add(rig, stream_reader(2, HUGE_FILE));
    rig_run(rig, 10);
    assert_near(rig_state(rig, 0).cache_bytes, 40 * MIB, MIB);

    struct client *second = add_loop(rig, 1, 44 * MIB);
    rig_run(rig, 6);
    assert_int_equal(disk_traffic(rig, 1, 1), 0);
    rig_stop(second);
    first = add_loop(rig, 0, 40 * MIB);
    rig_run(rig, 5);
    assert_int_equal(disk_traffic(rig, 0, 1), 0);
    assert_true(hit_ratio(first) == 1);
}

static void needs_that_do_not_fit_are_declared_with_a_remedy_that_works(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(INSULATED "cache=64M");
    add_loop(rig, 0, 30 * MIB);
    add_loop(rig, 1, 50 * MIB);
    rig_run(rig, 10);
    assert_int_equal(disk_traffic(rig, 0, 10), 0);
    assert_string_equal(show(rig, 0).warning, "");
    struct shown second = show(rig, 1);
    assert_non_null(strstr(second.warning, "insulate=0.9 cannot be kept for b"));
    assert_in_range(second.more_cache, 16 * MIB, 24 * MIB);

    char settings[200];
    snprintf(settings, sizeof(settings), INSULATED "cache=%.0f", 64 * MIB + second.more_cache);
    rig_configure(rig, settings);
    rig_run(rig, 5);
    assert_string_equal(show(rig, 1).warning, "");
    assert_int_equal(disk_traffic(rig, 1, 1), 0);
}

static void settings_made_by_hand_win_and_are_blamed(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(INSULATED "tenant.a.cache=8M tenant.b.prefetch=256K "
                                                    "tenant.b.quantum=20ms");
    add_loop(rig, 0, 16 * MIB);
    rig_add(rig, stream_reader(1, HUGE_FILE));
    rig_run(rig, 5);
    assert_int_equal(show(rig, 0).cache, 8 * MIB);
    assert_int_equal(rig_state(rig, 0).cache_bytes, 8 * MIB);
    assert_non_null(strstr(show(rig, 0).warning, "partition"));
    assert_int_equal(show(rig, 1).prefetch, 256 * KIB);
    assert_near(show(rig, 1).quantum, 0.02, 0);
    assert_non_null(strstr(show(rig, 1).warning, "quantum"));

    rig_configure(rig, INSULATED "scheduler=fifo");
    rig_run(rig, 1);
    assert_non_null(strstr(show(rig, 1).warning, "scheduler=fifo"));
}

static int64_t slowest_beside_a_stream(const char *settings)
{
    AUTO_RIG struct rig *rig = rig_create(settings);
    rig_add(rig, stream_reader(0, HUGE_FILE));
    const struct client *reader = rig_add(rig, random_reader(1, HUGE_FILE));
    rig_run(rig, 2);
    rig_run(rig, 5);
    return reader->slowest;
}

static void a_lower_promise_gives_shorter_waits(UNUSED_STATE)
{
    assert_true(slowest_beside_a_stream(WORKED "insulate=0.75") <
                slowest_beside_a_stream(INSULATED) * 6 / 10);
}

static void insulation_can_be_switched_on_and_off_live(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED);
    rig_add(rig, stream_reader(0, HUGE_FILE));
    rig_add(rig, stream_reader(1, HUGE_FILE));
    assert_true(disk_traffic(rig, 0, 5) < 0.25 * 150e6);
    rig_configure(rig, INSULATED);
    assert_true(disk_traffic(rig, 0, 5) > 0.9 * 150e6);
    rig_configure(rig, WORKED);
    rig_run(rig, 1);
    assert_true(disk_traffic(rig, 0, 5) < 0.25 * 150e6);
}

/* The reader's first few requests cannot show that a third of them will hit. */
static void a_warm_cache_is_not_given_away_before_its_curve_is_known(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(INSULATED "cache=64M");
    for (uint64_t offset = 0; offset < 64 * MIB; offset += MIB)
        rig_do(rig, (struct node_request){.op = OP_READ,
                                          .flags = OP_FLAG_SETUP,
                                          .file = 100,
                                          .offset = offset,
                                          .size = MIB,
                                          .file_size = 192 * MIB});
    rig_add(rig, random_reader(0, 192 * MIB));
    rig_add(rig, stream_reader(1, HUGE_FILE))->writes = 1;
    rig_run(rig, 0.6);
    assert_in_range(rig_state(rig, 0).cache_bytes, 62 * MIB, 64 * MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_plan_settles_soon_after_a_stream_arrives),
        cmocka_unit_test(a_tenant_alone_loses_nothing),
        cmocka_unit_test(an_idle_tenants_time_goes_to_the_others_and_comes_back),
        cmocka_unit_test(an_idle_tenants_cache_goes_to_who_can_use_it_and_comes_back),
        cmocka_unit_test(needs_that_do_not_fit_are_declared_with_a_remedy_that_works),
        cmocka_unit_test(settings_made_by_hand_win_and_are_blamed),
        cmocka_unit_test(a_lower_promise_gives_shorter_waits),
        cmocka_unit_test(insulation_can_be_switched_on_and_off_live),
        cmocka_unit_test(a_warm_cache_is_not_given_away_before_its_curve_is_known),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
