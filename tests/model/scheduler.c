/* Turns at the device. */
#include "tests/model/rig.h"

#define HUGE_FILE (1024 * GIB)
#define QUANTA WORKED "scheduler=quanta "
#define SECONDS 30

static double utilization(const struct rig *rig, uint32_t tenant, enum resource resource)
{
    return (double)rig_state(rig, tenant).demand_ns[resource] / (double)rig->now /
           node_capacity(rig->node, resource);
}

/* Tenant a reads at random after thinking, and b is a stream. */
static struct rig *run_pair(const char *settings, int64_t think)
{
    struct rig *rig = rig_create(settings);
    rig->live = true;
    rig_add(rig, random_reader(0, HUGE_FILE))->think = think;
    rig_add(rig, stream_reader(1, HUGE_FILE));
    rig_run(rig, SECONDS);
    return rig;
}

static void time_is_divided_by_shares(UNUSED_STATE)
{
    static const struct {
        const char *settings;
        double first;
    } rows[] = {
        {QUANTA, 0.5},
        {QUANTA "prefetch=4.32MB", 0.5},
        {QUANTA "prefetch=4.32MB quantum=10ms", 0.5},
        {QUANTA "prefetch=16M", 0.5},
        {QUANTA "prefetch=4.32MB tenant.a.share=3", 0.75},
        {QUANTA "prefetch=4.32MB tenant.a.share=25 tenant.b.share=75", 0.25},
        {QUANTA "tenant.a.quantum=400ms", 0.8},
    };
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        AUTO_RIG struct rig *rig = run_pair(rows[i].settings, 0);
        assert_near(utilization(rig, 0, RESOURCE_DISK), rows[i].first, 0.02);
        assert_near(utilization(rig, 1, RESOURCE_DISK), 1 - rows[i].first, 0.02);
    }
}

static void a_wait_is_about_one_turn(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = run_pair(QUANTA "quantum=200ms", 0);
    rig_run(rig, 5);
    assert_in_range(rig->clients[0].slowest, 190 * NS_PER_MS, 230 * NS_PER_MS);
}

static void streams_keep_their_turns_between_requests(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(QUANTA "cache=0");
    rig_add(rig, stream_reader(0, HUGE_FILE))->think = 50 * NS_PER_US;
    rig_add(rig, stream_reader(1, HUGE_FILE))->think = 50 * NS_PER_US;
    rig_run(rig, SECONDS);
    double alone = SECONDS / (65536 / 60e6 + 50e-6);
    for (size_t i = 0; i < 2; i++)
        assert_near((double)rig->clients[i].requests / (alone / 2), 0.92, 0.01);
}

static void a_light_tenant_gives_its_turn_up_and_is_served_promptly(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = run_pair(QUANTA, 200 * NS_PER_MS);
    assert_true(utilization(rig, 0, RESOURCE_DISK) + utilization(rig, 1, RESOURCE_DISK) > 0.99);
    assert_true(rig->clients[0].slowest < 20 * NS_PER_MS);
}

static void a_tenant_that_thinks_gets_its_share_of_its_own_pace(UNUSED_STATE)
{
    for (int64_t think = NS_PER_MS / 2; think < 100 * NS_PER_MS; think *= 2) {
        AUTO_RIG struct rig *rig = run_pair(QUANTA, think);
        double alone = SECONDS * 1e9 / (WORKED_NS(4096) + (double)think);
        assert_true((double)rig->clients[0].requests > 0.9 * alone / 2);
        assert_true((double)rig->clients[1].requests * 65536 > 0.9 * SECONDS * 60e6 / 2);
    }
}

static void a_deep_queue_gains_nothing(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(QUANTA);
    for (uint32_t i = 0; i < 17; i++)
        rig_add(rig, random_reader(i > 0, HUGE_FILE));
    rig_run(rig, SECONDS);
    assert_near(utilization(rig, 0, RESOURCE_DISK), 0.5, 0.01);
}

static void writers_get_their_shares(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(QUANTA "tenant.a.share=3");
    rig->live = true;
    for (uint32_t tenant = 0; tenant < 2; tenant++)
        rig_add(rig, stream_reader(tenant, HUGE_FILE))->writes = 1;
    rig_run(rig, SECONDS);
    assert_near(utilization(rig, 0, RESOURCE_DISK), 0.75, 0.02);
}

static void flash_is_not_kept_idle_for_anyone(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("device=gp3 scheduler=quanta cache=0");
    for (uint32_t i = 0; i < 17; i++)
        rig_add(rig, random_reader(i > 0, HUGE_FILE));
    rig_run(rig, 5);
    assert_true(utilization(rig, 0, RESOURCE_DISK) + utilization(rig, 1, RESOURCE_DISK) > 0.99);
    assert_true(rig->clients[0].requests > 5 * 970 / 2);
}

static void a_link_alone_is_divided_too(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("link=10MB scheduler=quanta");
    rig->live = true;
    rig_add(rig, stream_reader(0, HUGE_FILE));
    rig_add(rig, stream_reader(1, HUGE_FILE))->size = MIB;
    rig_run(rig, SECONDS);
    assert_near(utilization(rig, 0, RESOURCE_LINK), 0.5, 0.02);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(time_is_divided_by_shares),
        cmocka_unit_test(a_wait_is_about_one_turn),
        cmocka_unit_test(streams_keep_their_turns_between_requests),
        cmocka_unit_test(a_light_tenant_gives_its_turn_up_and_is_served_promptly),
        cmocka_unit_test(a_tenant_that_thinks_gets_its_share_of_its_own_pace),
        cmocka_unit_test(a_deep_queue_gains_nothing),
        cmocka_unit_test(writers_get_their_shares),
        cmocka_unit_test(flash_is_not_kept_idle_for_anyone),
        cmocka_unit_test(a_link_alone_is_divided_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
