/* The disk, the link and the limits, against their formulas and data sheets. */
#include "tests/model/rig.h"

#define HUGE_FILE (1024 * GIB)

/* Requests a second of `depth` copies of a client, which go to files of their own. */
static double rate_of(const char *settings, struct client client, size_t depth, double seconds)
{
    AUTO_RIG struct rig *rig = rig_create(settings);
    for (size_t i = 0; i < depth; i++, client.file++)
        rig_add(rig, client);
    rig_run(rig, seconds);
    uint64_t requests = 0;
    for (size_t i = 0; i < depth; i++)
        requests += rig->clients[i].requests;
    return (double)requests / seconds;
}

static void random_reads_come_at_the_worked_rate(UNUSED_STATE)
{
    assert_near(rate_of(WORKED "cache=0", random_reader(0, HUGE_FILE), 1, 100), 123.9, 0.05);
}

static void only_a_request_that_follows_on_skips_positioning(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED "cache=0");
    assert_near(rig_read(rig, 0, 1, 0, 6000), WORKED_NS(6000), 1);
    assert_near(rig_read(rig, 1, 1, 6000, 6000), 100e3, 1);
    assert_near(rig_write(rig, 0, 1, 12000, 600), 10e3, 1);
    assert_near(rig_read(rig, 0, 2, 12600, 6000), WORKED_NS(6000), 1);
}

static void two_streams_collapse_under_fifo(UNUSED_STATE)
{
    const char *settings = WORKED "cache=0 prefetch=0";
    double alone = rate_of(settings, stream_reader(0, HUGE_FILE), 1, 100);
    assert_near(alone * 65536, 60e6, 0.01e6);
    assert_near(rate_of(settings, stream_reader(0, HUGE_FILE), 2, 100) / alone, 0.12, 0.0005);
}

static void a_prefetching_stream_starves_a_random_reader_under_fifo(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED "prefetch=4.32MB");
    rig->live = true;
    const struct client *reader = rig_add(rig, random_reader(0, HUGE_FILE));
    rig_add(rig, stream_reader(1, HUGE_FILE));
    rig_run(rig, 100);
    assert_near((double)reader->requests / 100 / (123.9 / 2), 0.183, 0.005);
}

static void the_worked_transfer_gives_two_streams_nine_tenths(UNUSED_STATE)
{
    double rate = rate_of(WORKED "prefetch=4.32MB", stream_reader(0, HUGE_FILE), 2, 100);
    assert_near(rate * 65536 / 60e6, 0.9, 0.003);
}

static int64_t waited;

static void add_response(UNUSED struct rig *rig, const struct event *event)
{
    waited += event->wait_ns + event->busy_ns;
}

static void poisson_arrivals_wait_as_in_an_md1_queue(UNUSED_STATE)
{
    enum {
        REQUESTS = 200000
    };
    AUTO_RIG struct rig *rig = rig_create(WORKED "cache=0");
    rig->watch = add_response;
    for (uint64_t i = 0; i < REQUESTS; i++) {
        rig->now += (int64_t)random_exponential(&rig->random, 1e9 / 80);
        rig_submit(rig, (struct node_request){.op = OP_READ, .file = i, .size = 4096});
    }
    node_drain(rig->node);
    double service = WORKED_NS(4096), load = 80 * service / 1e9;
    double expected = service + load * service / (2 * (1 - load));
    assert_near((double)waited / REQUESTS, expected, expected * 0.02);
}

static void profiles_give_their_data_sheets(UNUSED_STATE)
{
    static const struct {
        const char *settings;
        double writes, single, deep, bandwidth;
    } rows[] = {
        {"cache=0 device=wren4", 0, 34.54, 34.54, 1.3e6},
        {"cache=0 device=cheetah", 0, 128.7, 128.7, 60e6},
        {"cache=0 device=cheetah", 1, 120.9, 120.9, 60e6},
        {"cache=0 device=hdd", 0, 86.05, 86.05, 200e6},
        {"cache=0 device=hdd", 1, 80.51, 80.51, 200e6},
        {"cache=0 device=sata-ssd", 0, 13e3, 98e3, 560e6},
        {"cache=0 device=sata-ssd", 1, 36e3, 88e3, 530e6},
        {"cache=0 device=nvme", 0, 17e3, 500e3, 3500e6},
        {"cache=0 device=nvme", 1, 54e3, 480e3, 3000e6},
        {"cache=0 device=gp3", 0, 969.7, 3000, 125 * MIB},
    };
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        const char *settings = rows[i].settings;
        struct client client = random_reader(0, HUGE_FILE);
        client.writes = rows[i].writes;
        assert_near(rate_of(settings, client, 1, 2000 / rows[i].single) / rows[i].single, 1, 0.002);
        assert_near(rate_of(settings, client, 32, 20000 / rows[i].deep) / rows[i].deep, 1, 0.003);

        client.size = MIB;
        client.jumps = 0;
        double seconds = 200 * MIB / rows[i].bandwidth;
        assert_near(rate_of(settings, client, 1, seconds) * MIB / rows[i].bandwidth, 1, 0.02);
        assert_true(rate_of(settings, client, 32, seconds) * MIB <= rows[i].bandwidth);
    }
}

static void channels_and_ceilings_bound_the_rate(UNUSED_STATE)
{
    struct client reader = random_reader(0, HUGE_FILE);
    assert_near(rate_of(WORKED "cache=0 device.channels=4", reader, 2, 50), 2 * 123.9, 0.3);
    assert_near(rate_of(WORKED "cache=0 device.channels=4", reader, 16, 50), 4 * 123.9, 0.3);
    assert_near(rate_of(WORKED "cache=0 device.iops=50", reader, 4, 50), 50, 0.1);
}

static void a_saturated_flash_device_is_fully_utilized(UNUSED_STATE)
{
    for (uint64_t size = 4 * KIB; size <= MIB; size *= 16) {
        AUTO_RIG struct rig *rig = rig_create("device=nvme cache=0");
        for (int i = 0; i < 32; i++)
            rig_add(rig, (struct client){.span = HUGE_FILE, .size = size, .jumps = 1});
        rig_run(rig, 0.05);
        double busy = (double)rig_state(rig, 0).demand_ns[RESOURCE_DISK];
        assert_near(busy / 0.05e9 / node_capacity(rig->node, RESOURCE_DISK), 0.995, 0.00501);
    }
}

static void metadata_changes_take_device_time(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED "device.metadata=3ms");
    assert_int_equal(rig_do(rig, (struct node_request){.op = OP_RENAME}), 3 * NS_PER_MS);
    assert_int_equal(rig_do(rig, (struct node_request){.op = OP_LOOKUP}), 0);
    assert_int_equal(rig_do(rig, (struct node_request){.op = OP_CREATE, .failed = true}), 0);
    assert_int_equal(rig_do(rig, (struct node_request){.op = OP_MKDIR, .flags = OP_FLAG_SETUP}), 0);
}

static void the_link_adds_transfer_latency_and_redundancy(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("link=100MB link.latency=2ms encoding=3-of-5");
    assert_true(node_delays(rig->node));
    assert_int_equal(rig_read(rig, 0, 1, 0, 300000), 5 * NS_PER_MS);
    assert_int_equal(rig_write(rig, 0, 1, 0, 300000), 7 * NS_PER_MS);
    assert_int_equal(rig_do(rig, (struct node_request){.op = OP_GETATTR}), 2 * NS_PER_MS);
    assert_int_equal(rig_do(rig, (struct node_request){.op = OP_RELEASE}), 0);
    assert_int_equal(rig_state(rig, 0).demand_ns[RESOURCE_LINK], 8 * NS_PER_MS);
    assert_int_equal(rig_state(rig, 0).wait_ns[RESOURCE_LINK], 6 * NS_PER_MS);

    rig_configure(rig, WORKED "cache=0 link=100MB");
    assert_near(rig_read(rig, 0, 1, 0, 300000), WORKED_NS(300000) + 3e6, 1);
    assert_near(rate_of("link=1Gbit link.latency=1ms", stream_reader(0, GIB), 8, 5) * 65536, 125e6,
                0.1e6);
}

static void limits_hold_with_and_without_a_device(UNUSED_STATE)
{
    struct client reader = random_reader(0, HUGE_FILE), stream = stream_reader(0, HUGE_FILE);
    assert_near(rate_of("tenant.a.limit.iops=500", reader, 4, 2), 500, 0.5);
    assert_near(rate_of(WORKED "tenant.a.limit.iops=100", reader, 1, 10), 100, 0.2);
    assert_near(rate_of(WORKED "tenant.a.limit.iops=500", reader, 1, 10), 123.9, 0.2);
    assert_near(rate_of("tenant.a.limit.bandwidth=10M", stream, 1, 2), 160, 0.5);
    assert_near(rate_of("tenant.a.limit.bandwidth=10M tenant.a.limit.iops=50", stream, 1, 2), 50,
                1);
    stream.writes = 1;
    assert_near(rate_of("tenant.a.limit.bandwidth=10M", stream, 3, 2), 160, 0.5);
}

static void a_limit_saves_up_little_and_holds_nobody_else(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("tenant.a.limit.iops=1000");
    rig->now = 60 * NS_PER_S;
    assert_int_equal(rig_read(rig, 0, 1, 0, 4096), 0);
    const struct client *limited = rig_add(rig, random_reader(0, GIB));
    rig_run(rig, 1);
    assert_in_range(limited->requests, 1000, 1030);
    assert_true(rig_submit(rig, (struct node_request){.tenant = 1, .op = OP_READ, .size = MIB}));
    assert_true(rig_submit(rig, (struct node_request){.tenant = 0, .op = OP_GETATTR}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_reads_come_at_the_worked_rate),
        cmocka_unit_test(only_a_request_that_follows_on_skips_positioning),
        cmocka_unit_test(two_streams_collapse_under_fifo),
        cmocka_unit_test(a_prefetching_stream_starves_a_random_reader_under_fifo),
        cmocka_unit_test(the_worked_transfer_gives_two_streams_nine_tenths),
        cmocka_unit_test(poisson_arrivals_wait_as_in_an_md1_queue),
        cmocka_unit_test(profiles_give_their_data_sheets),
        cmocka_unit_test(channels_and_ceilings_bound_the_rate),
        cmocka_unit_test(a_saturated_flash_device_is_fully_utilized),
        cmocka_unit_test(metadata_changes_take_device_time),
        cmocka_unit_test(the_link_adds_transfer_latency_and_redundancy),
        cmocka_unit_test(limits_hold_with_and_without_a_device),
        cmocka_unit_test(a_limit_saves_up_little_and_holds_nobody_else),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
