/* Hits, partitions, stream detection and prefetch. */
#include "tests/model/rig.h"

#define UNIT (64 * KIB)

/* Reads `units` in order, and returns the blocks that hit. */
static uint64_t scan(struct rig *rig, uint32_t tenant, uint64_t file, uint64_t units)
{
    uint64_t hits = 0;
    for (uint64_t unit = 0; unit < units; unit++) {
        rig_do(rig, (struct node_request){0, tenant, OP_READ, 0, file, unit * UNIT, UNIT,
                                          .file_size = units * UNIT});
        hits += rig->last.hit_blocks;
    }
    return hits;
}

static uint64_t second_scan(const char *settings)
{
    AUTO_RIG struct rig *rig = rig_create(settings);
    scan(rig, 0, 1, 500);
    return scan(rig, 0, 1, 500);
}

static void a_repeated_scan_falls_off_its_cliff(UNUSED_STATE)
{
    assert_int_equal(second_scan(WORKED "prefetch=0 cache=31936K"), 0);
    assert_int_equal(second_scan(WORKED "prefetch=0 cache=32000K"), 500 * 16);
    assert_int_equal(second_scan(WORKED "cache=32000K"), 500 * 16);
    assert_int_equal(second_scan("prefetch=0 tenant.a.cache=31936K"), 0);
    assert_int_equal(second_scan("prefetch=0 tenant.a.cache=32000K"), 500 * 16);
    assert_in_range(second_scan("prefetch=0 cache=31936K cache.policy=mru"), 498 * 16, 499 * 16);
}

static void a_partition_keeps_its_hits_while_a_neighbour_scans(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("cache=16M prefetch=0");
    scan(rig, 0, 1, 64);
    scan(rig, 1, 2, 1000);
    assert_int_equal(scan(rig, 0, 1, 64), 0);

    rig_configure(rig, "cache=16M prefetch=0 tenant.a.cache=4M");
    scan(rig, 1, 2, 1000);
    assert_int_equal(scan(rig, 0, 1, 64), 64 * 16);
    assert_int_equal(rig_state(rig, 0).cache_bytes, 4 * MIB);
    assert_int_equal(rig_state(rig, 1).cache_bytes, 12 * MIB);
}

static void a_partition_takes_in_the_common_blocks_that_it_hits(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("cache=16M prefetch=0 tenant.a.cache=4M");
    scan(rig, 2, 1, 64);
    assert_int_equal(scan(rig, 0, 1, 64), 64 * 16);
    scan(rig, 1, 2, 1000);
    assert_int_equal(scan(rig, 0, 1, 64), 64 * 16);
}

static void a_second_reader_waits_for_a_block_that_is_on_its_way(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED);
    assert_false(rig_submit(rig, (struct node_request){.op = OP_READ, .file = 1, .size = 4096}));
    rig->now += NS_PER_MS;
    assert_near(rig_read(rig, 1, 1, 100, 100), WORKED_NS(4096) - 1e6, 1);
    assert_int_equal(rig->last.miss_blocks, 1);
    assert_int_equal(rig->events[EVENT_DISK], 1);
    assert_int_equal(rig_read(rig, 1, 1, 0, 4096), 0);
}

static void a_short_gap_is_read_through(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED "prefetch=0");
    rig_read(rig, 0, 1, 4096, 4096);
    assert_near(rig_read(rig, 0, 1, 0, 3 * 4096), WORKED_NS(3 * 4096), 1);
    rig_read(rig, 0, 2, 4096, MIB);
    assert_near(rig_read(rig, 0, 2, 0, MIB + 2 * 4096), 2 * WORKED_NS(4096), 2);
}

static void discards_drop_whole_blocks(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("");
    struct node_request discard = {.op = OP_TRUNCATE, .flags = OP_FLAG_DISCARD, .file = 1};
    rig_write(rig, 0, 1, 0, 100 * 4096);
    rig_write(rig, 0, 1, 1024 * GIB, 4096);
    rig_write(rig, 0, 2, 0, 4096);
    discard.offset = 50 * 4096 + 1;
    rig_do(rig, discard);
    assert_int_equal(rig_state(rig, 0).cache_bytes, 52 * 4096);
    discard.offset = 4095;
    discard.size = 3 * 4096;
    rig_do(rig, discard);
    assert_int_equal(rig_state(rig, 0).cache_bytes, 50 * 4096);
    discard.offset = discard.size = 0;
    discard.failed = true;
    rig_do(rig, discard);
    assert_int_equal(rig_state(rig, 0).cache_bytes, 50 * 4096);
    discard.failed = false;
    rig_do(rig, discard);
    assert_int_equal(rig_state(rig, 0).cache_bytes, 4096);
}

static void setup_fills_the_cache_in_no_time(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED "link=1MB tenant.a.limit.iops=1");
    struct node_request request = {0, 0, OP_WRITE, OP_FLAG_SETUP | OP_FLAG_SYNC, 1, .size = MIB};
    assert_true(rig_submit(rig, request));
    request.op = OP_READ;
    request.file = 2;
    assert_true(rig_submit(rig, request));
    assert_int_equal(node_drain(rig->node), 0);
    assert_int_equal(rig_state(rig, 0).cache_bytes, 2 * MIB);
}

static void random_readers_are_never_taken_for_streams(UNUSED_STATE)
{
    static const uint64_t shapes[][2] = {
        {4 * KIB, MIB}, {4 * KIB, 64 * MIB}, {64 * KIB, 16 * MIB}, {MIB, 64 * MIB}, {MIB, 16 * MIB},
    };
    for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
        AUTO_RIG struct rig *rig = rig_create("cache=8K");
        rig_add(rig, (struct client){.size = shapes[i][0], .span = shapes[i][1], .jumps = 1});
        rig_run(rig, shapes[i][0] == MIB ? 0.02 : 0.1);
        assert_int_equal(rig->events[EVENT_PREFETCH], 0);
    }
}

static void interleaved_streams_are_all_found(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("");
    for (uint64_t i = 0; i < 48; i++)
        rig_add(rig,
                (struct client){
                    .file = i < 8 ? 0 : i, .start = i * GIB + GIB, .span = GIB, .size = 16 * KIB});
    rig_add(rig, (struct client){.file = 0, .span = GIB, .size = 4 * KIB, .jumps = 1});
    rig_run(rig, 20e-6);
    rig_run(rig, 200e-6);
    for (size_t i = 0; i < 48; i++) {
        assert_true(rig->clients[i].hit_blocks > 0);
        assert_int_equal(rig->clients[i].miss_blocks, 0);
    }
}

static void a_stream_survives_reads_that_swap_places(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("prefetch=1M");
    uint64_t misses = 0;
    for (uint64_t unit = 0; unit < 1000; unit++) {
        rig_read(rig, 0, 1, (unit >= 8 && unit % 8 < 2 ? unit ^ 1 : unit) * UNIT, UNIT);
        misses += rig->last.miss_blocks;
    }
    assert_in_range(misses, 16, 4 * 16);
}

static void check_prefetch(struct rig *rig, const struct event *event)
{
    if (event->kind == EVENT_PREFETCH) {
        assert_in_range(event->bytes, 1, MIB);
        assert_true(event->offset + event->bytes <= 100 * UNIT);
    } else if (event->kind == EVENT_STITCH) {
        assert_int_equal(event->crumb, rig->crumbs);
        assert_in_range(event->cause, 1, event->crumb - 1);
    }
}

static void prefetch_reads_each_block_once_and_stops_at_the_end(UNUSED_STATE)
{
    static const char *const policies[] = {"lru", "fifo", "clock", "mru", "s3fifo"};
    for (size_t i = 0; i < ARRAY_SIZE(policies); i++) {
        char settings[200];
        snprintf(settings, sizeof(settings), WORKED "tenant.b.prefetch=1M cache=2M cache.policy=%s",
                 policies[i]);
        AUTO_RIG struct rig *rig = rig_create(settings);
        rig->watch = check_prefetch;
        scan(rig, 1, 1, 100);
        assert_near(node_drain(rig->node), WORKED_NS(100 * UNIT), 100);
        assert_int_equal(rig->event_bytes[EVENT_DISK][1], 100 * UNIT);
        assert_true(rig->event_bytes[EVENT_PREFETCH][1] > 90 * UNIT);
        assert_int_equal(rig->event_bytes[EVENT_STITCH][1], rig->event_bytes[EVENT_PREFETCH][1]);
    }
}

static void an_observing_node_delays_nothing_and_says_little(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("cache=1M");
    assert_false(node_delays(rig->node));
    const struct client *client = rig_add(rig, random_reader(0, 1024 * GIB));
    rig_run(rig, 0.05);
    assert_int_equal(client->slowest, 0);
    assert_int_equal(node_next_event(rig->node), TIME_NEVER);
    node_drain(rig->node);
    assert_in_range(rig->events[EVENT_EVICT], 1, client->requests / 500);
    assert_int_equal(rig->event_bytes[EVENT_EVICT][0], client->miss_blocks * 4096 - MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_repeated_scan_falls_off_its_cliff),
        cmocka_unit_test(a_partition_keeps_its_hits_while_a_neighbour_scans),
        cmocka_unit_test(a_partition_takes_in_the_common_blocks_that_it_hits),
        cmocka_unit_test(a_second_reader_waits_for_a_block_that_is_on_its_way),
        cmocka_unit_test(a_short_gap_is_read_through),
        cmocka_unit_test(discards_drop_whole_blocks),
        cmocka_unit_test(setup_fills_the_cache_in_no_time),
        cmocka_unit_test(random_readers_are_never_taken_for_streams),
        cmocka_unit_test(interleaved_streams_are_all_found),
        cmocka_unit_test(a_stream_survives_reads_that_swap_places),
        cmocka_unit_test(prefetch_reads_each_block_once_and_stops_at_the_end),
        cmocka_unit_test(an_observing_node_delays_nothing_and_says_little),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
