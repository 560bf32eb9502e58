/* What must hold for any requests under any settings, changed at any time. */
#include "tests/model/rig.h"

static const char *pick(struct rig *rig, const char *a, const char *b, const char *c)
{
    return (const char *[]){"", a, b, c}[random_below(&rig->random, 4)];
}

static void reconfigure(struct rig *rig, const char *device)
{
    char text[1024];
    snprintf(text, sizeof(text), "cache=2M %s %s %s %s %s %s %s %s %s", device,
             pick(rig, "cache=0", "tenant.a.cache=256K", "tenant.b.cache=0 tenant.c.cache=1M"),
             pick(rig, "cache.policy=clock", "cache.policy=mru", "cache.policy=s3fifo"),
             pick(rig, "prefetch=0", "prefetch=1M", "tenant.a.prefetch=4K"),
             pick(rig, "write=through", "write.dirty=100K", "device.metadata=1ms"),
             pick(rig, "scheduler=quanta", "scheduler=quanta quantum=1ms", "insulate=0.9"),
             pick(rig, "link=50MB", "link.latency=1ms", "link=1Gbit encoding=1-of-3"),
             pick(rig, "tenant.a.share=7", "tenant.b.share=0.01", "tenant.c.quantum=1s"),
             pick(rig, "", "tenant.a.limit.iops=200", "tenant.b.limit.bandwidth=5M"));
    rig_configure(rig, text);
}

static void submit_anything(struct rig *rig, uint64_t *positions)
{
    static const enum op ops[] = {OP_READ,  OP_READ,  OP_READ,  OP_READ,     OP_WRITE,
                                  OP_WRITE, OP_WRITE, OP_FSYNC, OP_TRUNCATE, OP_LOOKUP};
    struct random *random = &rig->random;
    uint64_t file = random_below(random, 4);
    struct node_request request = {
        .tenant = (uint32_t)(random_below(random, 4) ? file : random_below(random, 4)),
        .op = random_below(random, 2) ? OP_READ : ops[random_below(random, ARRAY_SIZE(ops))],
        .flags = (unsigned)(random_below(random, 20) ? 0 : random_below(random, 8)),
        .file = file,
        .size = random_below(random, random_below(random, 20) ? 20000 : 2 * MIB),
        .failed = !random_below(random, 50),
    };
    if (request.op == OP_TRUNCATE)
        request.flags |= OP_FLAG_DISCARD;
    if (request.op == OP_READ && random_below(random, 8)) {
        request.offset = positions[file];
        positions[file] = (request.offset + request.size) % (32 * MIB);
    } else {
        request.offset = random_below(random, MIB);
    }
    rig->now += (int64_t)random_exponential(random, random_below(random, 100) ? 2e6 : 500e6);
    rig_submit(rig, request);
}

static void check_moment(const struct rig *rig, int64_t *demand)
{
    uint64_t cached = 0;
    for (uint32_t tenant = 0; tenant < 4; tenant++) {
        struct node_tenant_state now = rig_state(rig, tenant);
        cached += now.cache_bytes;
        assert_true(now.dirty_bytes <= 2 * MIB);
        assert_true(now.demand_ns[RESOURCE_DISK] >= demand[tenant]);
        demand[tenant] = now.demand_ns[RESOURCE_DISK];
    }
    assert_true(cached <= 2 * MIB);
}

static void check_end(struct rig *rig)
{
    node_drain(rig->node);
    assert_int_equal(rig->completed, rig->submitted);
    assert_int_equal(node_next_event(rig->node), TIME_NEVER);
    for (uint32_t tenant = 0; tenant < 4; tenant++) {
        struct node_tenant_state end = rig_state(rig, tenant);
        assert_int_equal(end.dirty_bytes, 0);
        for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
            assert_int_equal(end.demand_ns[resource], rig->busy[resource][tenant]);
            assert_int_equal(end.wait_ns[resource], rig->waited[resource][tenant]);
        }
    }
}

static void every_request_completes_and_state_is_the_sum_of_events(UNUSED_STATE)
{
    for (uint64_t seed = 0; seed < 60; seed++) {
        AUTO_RIG struct rig *rig = rig_create("cache=0");
        uint64_t positions[4] = {0};
        int64_t demand[4] = {0};
        random_seed(&rig->random, seed, 0);
        for (int i = 0; i < 3000; i++) {
            if (i % 300 == 0)
                reconfigure(rig, pick(rig, "device=cheetah", "device=gp3", "device=sata-ssd"));
            submit_anything(rig, positions);
            check_moment(rig, demand);
        }
        check_end(rig);
    }
}

/* The service that is being told of, which may come as one event for each payer. */
static struct {
    int64_t start, busy;
    uint64_t crumb, file, offset, bytes;
    bool moved;
} service;

static void check_service(UNUSED struct rig *rig, const struct event *event)
{
    if (event->kind != EVENT_DISK)
        return;
    if (event->time_ns != service.start || event->crumb != service.crumb) {
        assert_true(event->time_ns >= service.start + service.busy);
        if (service.bytes)
            assert_near(service.busy, WORKED_NS(service.bytes) - (service.moved ? 0 : 8e6), 1);
        service.moved = !service.bytes || event->file != service.file ||
                        event->offset != service.offset + service.bytes;
        service.start = event->time_ns;
        service.crumb = event->crumb;
        service.file = event->file;
        service.offset = event->offset;
        service.busy = 0;
        service.bytes = 0;
    }
    service.busy += event->busy_ns;
    service.bytes += event->bytes;
}

static void services_never_overlap_and_their_bills_sum_to_their_cost(UNUSED_STATE)
{
    static const char *const settings[] = {WORKED "cache=2M", WORKED "cache=2M scheduler=quanta",
                                           WORKED "cache=2M insulate=0.9"};
    for (uint64_t seed = 0; seed < 12; seed++) {
        AUTO_RIG struct rig *rig = rig_create(settings[seed % ARRAY_SIZE(settings)]);
        uint64_t positions[4] = {0};
        random_seed(&rig->random, seed, 1);
        service = (__typeof__(service)){0};
        rig->watch = check_service;
        for (int i = 0; i < 3000; i++)
            submit_anything(rig, positions);
        check_end(rig);
        assert_true(rig->events[EVENT_FLUSH] > 0 && rig->events[EVENT_PREFETCH] > 0);
    }
}

static void removing_every_delay_completes_everything_at_once(UNUSED_STATE)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        AUTO_RIG struct rig *rig = rig_create("");
        uint64_t positions[4] = {0};
        random_seed(&rig->random, seed, 2);
        reconfigure(rig, "device=wren4");
        for (int i = 0; i < 300; i++)
            submit_anything(rig, positions);
        assert_true(rig->completed < rig->submitted);
        rig_configure(rig, "");
        assert_int_equal(rig->completed, rig->submitted);
        assert_int_equal(node_next_event(rig->node), TIME_NEVER);
        check_end(rig);
    }
}

static void a_node_may_be_destroyed_with_work_in_progress(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("device=wren4 link=1MB tenant.a.limit.iops=1");
    uint64_t positions[4] = {0};
    for (int i = 0; i < 300; i++)
        submit_anything(rig, positions);
    assert_true(rig->completed < rig->submitted);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_request_completes_and_state_is_the_sum_of_events),
        cmocka_unit_test(services_never_overlap_and_their_bills_sum_to_their_cost),
        cmocka_unit_test(removing_every_delay_completes_everything_at_once),
        cmocka_unit_test(a_node_may_be_destroyed_with_work_in_progress),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
