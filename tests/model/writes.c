/* Write-back, write-through and fsync. */
#include "tests/model/rig.h"

static int64_t fsync_file(struct rig *rig, uint32_t tenant, uint64_t file)
{
    return rig_do(rig, (struct node_request){.tenant = tenant, .op = OP_FSYNC, .file = file});
}

static uint64_t causes;

static void note_cause(UNUSED struct rig *rig, const struct event *event)
{
    if (event->kind == EVENT_STITCH)
        causes |= UINT64_C(1) << event->cause;
}

static void merged_writes_are_stitched_and_billed_in_proportion(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED);
    rig->watch = note_cause;
    assert_int_equal(rig_write(rig, 0, 1, 8192, 4096), 0);
    assert_int_equal(rig_write(rig, 1, 1, 12288, 4096), 0);
    assert_int_equal(rig_write(rig, 0, 1, 0, 8192), 0);
    assert_int_equal(rig_state(rig, 0).dirty_bytes, 12288);

    assert_near(fsync_file(rig, 2, 1), WORKED_NS(16384), 1);
    assert_int_equal(rig->events[EVENT_FLUSH], 1);
    assert_int_equal(causes, 0xe);
    assert_near(rig_state(rig, 0).demand_ns[RESOURCE_DISK], WORKED_NS(16384) * 0.75, 2);
    assert_near(rig_state(rig, 1).demand_ns[RESOURCE_DISK], WORKED_NS(16384) * 0.25, 2);
    assert_int_equal(rig_state(rig, 2).demand_ns[RESOURCE_DISK], 0);
    assert_int_equal(rig_state(rig, 0).dirty_bytes, 0);
    assert_int_equal(fsync_file(rig, 0, 1), 0);
}

static void overwritten_bytes_are_billed_to_the_last_writer(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED);
    for (int i = 0; i < 100; i++)
        rig_write(rig, 0, 1, 0, 10000);
    rig_write(rig, 1, 1, 2000, 3000);
    assert_near(fsync_file(rig, 0, 1), WORKED_NS(10000), 1);
    assert_int_equal(rig->event_bytes[EVENT_STITCH][0], 7000);
    assert_int_equal(rig->event_bytes[EVENT_STITCH][1], 3000);
}

static void dirty_data_is_flushed_after_a_second_even_if_it_is_rewritten(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED);
    rig_add(rig, (struct client){.span = 4096, .size = 4096, .writes = 1, .think = NS_PER_MS});
    rig_run(rig, 0.99);
    assert_int_equal(rig->events[EVENT_FLUSH], 0);
    rig_run(rig, 0.02);
    assert_int_equal(rig->events[EVENT_DISK], 1);
}

static void fsync_waits_for_its_own_file_and_for_flushes_under_way(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED);
    rig_write(rig, 0, 1, 0, 4096);
    rig_write(rig, 0, 257, 0, 4096);
    rig->now = NS_PER_S + NS_PER_MS;
    assert_int_equal(fsync_file(rig, 0, 3), 0);
    assert_near(fsync_file(rig, 0, 1), WORKED_NS(4096) - 1e6, 1);
    assert_int_equal(rig_state(rig, 0).dirty_bytes, 4096);
}

static void synchronous_writes_wait_for_the_device(UNUSED_STATE)
{
    static const char *const settings[] = {WORKED "write=through", WORKED "cache=0", WORKED};
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        AUTO_RIG struct rig *rig = rig_create(settings[i]);
        struct node_request write = {0, 0, OP_WRITE, i == 2 ? OP_FLAG_SYNC : 0, 1, .size = 4096};
        assert_near(rig_do(rig, write), WORKED_NS(4096), 1);
        assert_int_equal(node_drain(rig->node), rig->now);
        assert_int_equal(rig_read(rig, 0, 1, 0, 4096) == 0, i != 1);
    }
}

static void the_dirty_limit_slows_a_writer_to_the_device(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED "write.dirty=8M");
    struct client *writer = rig_add(rig, stream_reader(0, 1024 * GIB));
    writer->writes = 1;
    rig_run(rig, 0.001);
    assert_int_equal(writer->requests * writer->size, 8 * MIB);
    rig_run(rig, 10);
    assert_near(writer->requests * writer->size, 600e6, 2e6);
    assert_in_range(rig_state(rig, 0).dirty_bytes, 7 * MIB, 8 * MIB);
}

static void a_file_that_is_removed_in_time_costs_nothing(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED);
    rig_write(rig, 0, 1, 0, MIB);
    rig_do(rig, (struct node_request){.op = OP_UNLINK, .flags = OP_FLAG_DISCARD, .file = 1});
    assert_int_equal(rig_state(rig, 0).dirty_bytes, 0);
    node_drain(rig->node);
    assert_int_equal(rig->events[EVENT_DISK], 0);
}

static void an_fsync_in_setup_cleans_the_file_for_nothing(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED);
    rig_write(rig, 0, 1, 0, MIB);
    assert_true(rig_submit(rig, (struct node_request){0, 0, OP_FSYNC, OP_FLAG_SETUP, .file = 1}));
    assert_int_equal(node_drain(rig->node), 0);
    assert_int_equal(rig_state(rig, 0).cache_bytes, MIB);
}

static void dirty_data_is_read_from_memory(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create(WORKED "cache=1M");
    rig_write(rig, 0, 1, 0, 4096);
    rig_read(rig, 0, 2, 0, 2 * MIB);
    assert_int_equal(rig_read(rig, 0, 1, 0, 4096), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(merged_writes_are_stitched_and_billed_in_proportion),
        cmocka_unit_test(overwritten_bytes_are_billed_to_the_last_writer),
        cmocka_unit_test(dirty_data_is_flushed_after_a_second_even_if_it_is_rewritten),
        cmocka_unit_test(fsync_waits_for_its_own_file_and_for_flushes_under_way),
        cmocka_unit_test(synchronous_writes_wait_for_the_device),
        cmocka_unit_test(the_dirty_limit_slows_a_writer_to_the_device),
        cmocka_unit_test(a_file_that_is_removed_in_time_costs_nothing),
        cmocka_unit_test(an_fsync_in_setup_cleans_the_file_for_nothing),
        cmocka_unit_test(dirty_data_is_read_from_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
