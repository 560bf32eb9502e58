/* Flow graphs of the simulated node, driven on a virtual clock. */

#include "common/random.h"
#include "common/table.h"
#include "tests/trace/scratch.h"
#include "trace/flow/story.h"

#define DISK "device=custom\ndevice.position=8ms\ndevice.bandwidth=60MB\n"
#define SLOW_DISK "device=custom\ndevice.position=16ms\ndevice.bandwidth=30MB\n"
#define DISK_S (0.008 + 4096 / 60e6)
#define PERIOD_NS (1000 * NS_PER_S)
#define REQUESTS 300

struct load {
    int threads; /* of the tenants a and b in turn */
    enum op op;
    bool sequential;
};

struct thread {
    struct op_record op;
    bool waiting;
    int64_t ready_ns;
};

struct rig {
    struct scratch *scratch;
    struct random random;
    uint64_t crumbs;
};

static void finish(void *context, void *cookie, const struct node_result *result)
{
    struct rig *rig = context;
    struct thread *thread = cookie;
    struct op_record *op = &thread->op;
    op->cpu_ns = 2000 + (int64_t)random_below(&rig->random, 2000);
    op->backing_ns = 5000 + (int64_t)random_below(&rig->random, 5000);
    op->latency_ns = MAX(result->done_ns - op->start_ns, op->cpu_ns + op->backing_ns);
    op->hit_blocks = result->hit_blocks;
    op->miss_blocks = result->miss_blocks;
    trace_writer_append(rig->scratch->writer, &(struct record){RECORD_OP, .op = *op});
    thread->waiting = false;
    thread->ready_ns = op->start_ns + op->latency_ns;
}

static void observe(void *context, const struct event *event)
{
    trace_writer_append(((struct rig *)context)->scratch->writer,
                        &(struct record){RECORD_EVENT, .event = *event});
}

static uint64_t next_crumb(void *context)
{
    return ++((struct rig *)context)->crumbs;
}

/* Period n starts at n * PERIOD_NS, and its first request has the breadcrumb n * 1000000 + 1. */
static void run(struct scratch *scratch, int period, const char *text, struct load load)
{
    struct rig rig = {.scratch = scratch, .crumbs = (uint64_t)period * 1000000};
    struct settings settings;
    struct node *node;
    struct thread threads[8] = {0};
    int64_t now = period * PERIOD_NS;
    random_seed(&rig.random, 1, (uint64_t)period);
    settings_init(&settings);
    assert_int_equal(settings_from_text(&settings, text, &scratch->error), 0);
    assert_int_equal(
        node_create(&settings, &(struct node_observer){&rig, finish, observe, next_crumb}, &node),
        0);
    settings_free(&settings);
    node_add_tenant(node, 0, "a");
    node_add_tenant(node, 1, "b");
    scratch_note(scratch, RECORD_SETTINGS, now, text);
    for (int sent = 0; sent < REQUESTS;) {
        int64_t next = node_next_event(node);
        for (int i = 0; i < load.threads; i++)
            next = threads[i].waiting ? next : MIN(next, threads[i].ready_ns);
        node_advance(node, now = MAX(now, next));
        for (uint32_t i = 0; i < (uint32_t)load.threads && sent < REQUESTS; i++) {
            struct thread *thread = &threads[i];
            if (thread->waiting || thread->ready_ns > now)
                continue;
            uint64_t offset = load.sequential ? thread->op.offset + thread->op.size
                                              : random_below(&rig.random, 1 << 24) * 4096;
            thread->op = (struct op_record){.crumb = next_crumb(&rig),
                                            .start_ns = now,
                                            .tenant = i % 2,
                                            .op = load.op,
                                            .file = i + 2,
                                            .file_size = UINT64_MAX,
                                            .offset = offset,
                                            .size = 4096,
                                            .result = 4096,
                                            .path = "/data"};
            struct node_request request = record_node_request(&thread->op);
            struct node_result result;
            thread->waiting = true;
            sent++;
            if (node_submit(node, now, &request, thread, &result))
                finish(&rig, thread, &result);
        }
    }
    node_drain(node);
    node_destroy(node);
    scratch_flush(scratch, now);
}

static struct flow flow_of(struct scratch *scratch, int period)
{
    struct flow flow;
    struct trace_filter filter = {.from_ns = period * PERIOD_NS, .to_ns = (period + 1) * PERIOD_NS};
    assert_int_equal(flow_make(scratch_open(scratch), &filter, UINT64_MAX, &flow, &scratch->error),
                     0);
    assert_int_equal(flow.latency.count, REQUESTS);
    return flow;
}

static void assert_changed(struct scratch *scratch, int before, int after, const char *expected)
{
    struct flow flows[] = {flow_of(scratch, before), flow_of(scratch, after)};
    AUTO_JSON json_t *diff = flow_diff(&flows[0], &flows[1]);
    AUTO_FREE char *changed = json_dumps(json_object_get(diff, "changed"), 0);
    assert_string_equal(changed, expected);
}

static void edges_hold_the_times_of_the_formulas(void **state)
{
    run(*state, 0, DISK "cache=0\n", (struct load){3, OP_READ, false});
    struct flow flow = flow_of(*state, 0);
    assert_near(flow_time(&flow, STAGE_DISK), DISK_S, 1e-8);
    assert_near(flow_time(&flow, STAGE_DISK_QUEUE), 2 * DISK_S * (1 - 1.5 / REQUESTS), 1e-8);
    assert_near(flow_visits(&flow, STAGE_MISS), 1, 0);

    run(*state, 1, DISK "link=4096000\nlink.latency=3ms\n", (struct load){1, OP_READ, false});
    flow = flow_of(*state, 1);
    assert_near(flow_time(&flow, STAGE_LINK), 0.001 + 0.003, 1e-8);
    assert_near(flow_time(&flow, STAGE_LINK_QUEUE) + flow_time(&flow, STAGE_REPLY), 0, 1e-8);

    run(*state, 2, "tenant.a.limit.iops=100\n", (struct load){1, OP_READ, false});
    flow = flow_of(*state, 2);
    assert_near(flow_time(&flow, STAGE_LIMITED), flow.latency.mean, 1e-4);
}

static void a_diff_names_the_slowed_resource_alone(void **state)
{
    int period = 0;
    for (int threads = 1; threads <= 4; threads += 3, period += 5) {
        struct load load = {threads, OP_READ, false};
        run(*state, period, DISK "link=1M\n", load);
        run(*state, period + 1, DISK "link=1M\n", load);
        run(*state, period + 2, SLOW_DISK "link=1M\n", load);
        run(*state, period + 3, DISK "link=200K\n", load);
        run(*state, period + 4, DISK "link=1M\nlink.latency=5ms\n", load);
        assert_changed(*state, period, period + 1, "[]");
        assert_changed(*state, period, period + 2, "[\"disk\"]");
        assert_changed(*state, period + 2, period, "[\"disk\"]");
        assert_changed(*state, period, period + 3, "[\"link\"]");
        assert_changed(*state, period, period + 4, "[\"link\"]");
    }
}

static void a_diff_sees_background_work_new_edges_and_queues(void **state)
{
    run(*state, 0, DISK, (struct load){1, OP_WRITE, false});
    run(*state, 1, SLOW_DISK, (struct load){1, OP_WRITE, false});
    assert_changed(*state, 0, 1, "[\"disk (write-back)\"]");
    run(*state, 2, DISK, (struct load){1, OP_READ, false});
    run(*state, 3, DISK "link=1M\n", (struct load){1, OP_READ, false});
    run(*state, 4, DISK, (struct load){4, OP_READ, false});
    assert_changed(*state, 2, 3, "[\"link\"]");
    assert_changed(*state, 2, 4, "[\"disk queue\"]");
}

static bool tells_of(const struct story *story, enum event_kind kind)
{
    const struct record *records = BUFFER_ITEMS(story->records, struct record);
    for (size_t i = 0; i < BUFFER_COUNT(story->records, struct record); i++)
        if (records[i].kind == RECORD_EVENT && records[i].event.kind == kind)
            return true;
    return false;
}

static void a_story_crosses_stitches_and_names_who_was_ahead(void **state)
{
    struct scratch *scratch = *state;
    run(scratch, 0, DISK, (struct load){1, OP_WRITE, true});
    run(scratch, 1, DISK, (struct load){2, OP_READ, false});
    struct story story;
    assert_int_equal(story_make(scratch_open(scratch), 7, &story, &scratch->error), 0);
    assert_true(tells_of(&story, EVENT_FLUSH) && tells_of(&story, EVENT_STITCH) &&
                tells_of(&story, EVENT_DISK));
    assert_int_equal(story.flow.latency.count, 1);
    story_free(&story);

    assert_int_equal(story_make(scratch->trace, 1000002, &story, &scratch->error), 0);
    assert_near(story.ahead_ns[0], DISK_S * 1e9, 10);
    assert_near(flow_time(&story.flow, STAGE_DISK_QUEUE), DISK_S, 1e-8);
    story_free(&story);
    assert_int_equal(story_make(scratch->trace, 999999, &story, &scratch->error), -ENOENT);
    story_free(&story);
}

static void a_stream_waits_for_its_prefetch(void **state)
{
    run(*state, 0, DISK, (struct load){1, OP_READ, true});
    struct flow flow = flow_of(*state, 0);
    assert_true(flow_time(&flow, STAGE_PREFETCH_WAIT) > 0.5 * 4096 / 60e6);
    double disk_s = flow_time(&flow, STAGE_DISK) + flow_time(&flow, STAGE_PREFETCH_DISK);
    assert_in_range(llround((disk_s * REQUESTS - 0.008) * 60e6), REQUESTS * 4096,
                    REQUESTS * 4096 + 256 * KIB);
}

static void the_slowest_is_one_that_a_program_waited_for(void **state)
{
    struct scratch *scratch = *state;
    static const struct op_record requests[] = {
        {.crumb = 1, .latency_ns = 100, .op = OP_WRITE, .path = "/data"},
        {.crumb = 2, .latency_ns = 200, .op = OP_READ, .flags = OP_FLAG_ASYNC, .path = "/data"},
        {.crumb = 3, .latency_ns = 300, .op = OP_RELEASE, .flags = OP_FLAG_ASYNC, .path = "/data"},
        {.crumb = 4, .latency_ns = 400, .op = OP_READ, .flags = OP_FLAG_SETUP, .path = "/data"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
        trace_writer_append(scratch->writer, &(struct record){RECORD_OP, .op = requests[i]});
    scratch_close(scratch, NS_PER_S);
    uint64_t crumb;
    assert_int_equal(story_find_slowest(scratch_open(scratch), &(struct trace_filter){0},
                                        UINT64_MAX, &crumb, &scratch->error),
                     0);
    assert_int_equal(crumb, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(edges_hold_the_times_of_the_formulas),
        SCRATCH_TEST(a_diff_names_the_slowed_resource_alone),
        SCRATCH_TEST(a_diff_sees_background_work_new_edges_and_queues),
        SCRATCH_TEST(a_story_crosses_stitches_and_names_who_was_ahead),
        SCRATCH_TEST(a_stream_waits_for_its_prefetch),
        SCRATCH_TEST(the_slowest_is_one_that_a_program_waited_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
