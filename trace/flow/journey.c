#include "trace/flow/journey.h"

#include "trace/map.h"

#define SWEEP_AT_LEAST 1024
/* Work whose service is not in the trace is given up after this long. */
#define WORK_PATIENCE_NS (600 * NS_PER_S)

struct service {
    int64_t busy_ns;
    struct extent stay; /* from its first joining the queue to the end of its last service */
    int64_t wait_ns;
};

struct pending {
    bool is_request, is_work, selected;
    struct op_record op; /* without its strings; of work, only tenant and op */
    int64_t done_ns;
    int64_t link_latency_ns;
    bool has_disk, limited;
    uint64_t unserved_bytes;
    struct service disk, link;
};

struct joiner {
    struct trace *trace;
    const struct trace_filter *filter;
    journey_visitor *visit;
    void *context;
    struct map pending;
    size_t until_sweep;
    struct settings settings;
    bool has_disk, has_link;
};

static void pass(struct journey *journey, enum stage stage, int64_t ns)
{
    journey->stages |= 1U << stage;
    journey->ns[stage] = ns;
}

/* A request's jobs may wait, and be served, side by side: their sums are cut to its whole stay.
 * A link's latency is recorded as waiting, but no queue causes it. */
static int64_t pass_service(struct journey *journey, enum stage queue,
                            const struct service *service, int64_t latency_ns)
{
    if (!service->stay.used)
        return 0;
    int64_t stay = service->stay.last_ns - service->stay.first_ns;
    int64_t busy = MIN(service->busy_ns + MIN(latency_ns, service->wait_ns), stay);
    int64_t wait = MIN(MAX(service->wait_ns - latency_ns, 0), stay - busy);
    if (wait)
        pass(journey, queue, wait);
    pass(journey, queue + 1, busy);
    return busy + wait;
}

/* What no record of the request accounts for went to whatever could have held it. */
static enum stage holder_of(const struct pending *pending)
{
    const struct op_record *op = &pending->op;
    if (pending->limited && record_is_transfer(op))
        return STAGE_LIMITED;
    if (!pending->has_disk || pending->disk.stay.used || op->result < 0)
        return STAGE_REPLY;
    return op->op == OP_READ && op->miss_blocks       ? STAGE_PREFETCH_WAIT
           : op->op == OP_WRITE || op->op == OP_FSYNC ? STAGE_WRITEBACK_WAIT
                                                      : STAGE_REPLY;
}

static void pass_request(struct journey *journey, const struct pending *pending)
{
    const struct op_record *op = &pending->op;
    if (op->cpu_ns)
        pass(journey, STAGE_CPU, op->cpu_ns);
    pass(journey, STAGE_BACKING, op->backing_ns);
    if (op->hit_blocks || op->miss_blocks)
        pass(journey, op->miss_blocks ? STAGE_MISS : STAGE_HIT, 0);
    int64_t simulated =
        pass_service(journey, STAGE_DISK_QUEUE, &pending->disk, 0) +
        pass_service(journey, STAGE_LINK_QUEUE, &pending->link, pending->link_latency_ns);
    /* The real work is done while the simulated time runs. */
    int64_t rest = MAX(op->latency_ns - MAX(simulated, op->cpu_ns + op->backing_ns), 0);
    pass(journey, STAGE_REPLY, 0);
    pass(journey, rest > op->cpu_ns + op->backing_ns ? holder_of(pending) : STAGE_REPLY, rest);
}

static void finish(const struct joiner *joiner, const struct pending *pending)
{
    if (!pending->selected || (!pending->is_request && !pending->is_work))
        return;
    struct journey journey = {.crumb = pending->op.crumb,
                              .is_request = pending->is_request,
                              .tenant = pending->op.tenant,
                              .op = pending->op.op,
                              .latency_ns = pending->op.latency_ns};
    if (pending->is_request) {
        pass_request(&journey, pending);
    } else {
        enum stage stitch = journey.op == OP_READ ? STAGE_PREFETCH : STAGE_WRITEBACK;
        pass(&journey, stitch, 0);
        pass_service(&journey, stitch + 1, &pending->disk, 0);
    }
    joiner->visit(joiner->context, &journey);
}

static int sweep(struct joiner *joiner, int64_t now)
{
    AUTO_MAP struct map old = TAKE_LEAVING(joiner->pending, MAP_OF(struct pending));
    for (struct pending *pending = NULL; (pending = map_next(&old, pending));) {
        if (pending->done_ns < now) {
            finish(joiner, pending);
            continue;
        }
        struct pending *kept = map_put(&joiner->pending, map_key_of(pending).key, 0);
        if (!kept)
            return -ENOMEM;
        *kept = *pending;
    }
    joiner->until_sweep = joiner->pending.count + SWEEP_AT_LEAST;
    return 0;
}

static void take_settings(struct joiner *joiner, int64_t time_ns)
{
    settings_free(&joiner->settings);
    trace_settings_at(joiner->trace, time_ns, &joiner->settings);
    joiner->has_disk = node_capacity_of(&joiner->settings, RESOURCE_DISK) > 0;
    joiner->has_link = node_capacity_of(&joiner->settings, RESOURCE_LINK) > 0;
}

static int take_request(struct joiner *joiner, const struct op_record *op)
{
    if (op->flags & OP_FLAG_SETUP || !trace_filter_has_tenant(joiner->filter, op->tenant))
        return 0;
    struct pending alone = {0};
    bool served = joiner->has_disk || joiner->has_link;
    struct pending *pending = served ? map_put(&joiner->pending, op->crumb, 0) : &alone;
    if (!pending)
        return -ENOMEM;
    const struct tenant_settings *own =
        settings_tenant(&joiner->settings, trace_tenant_name(joiner->trace, op->tenant));
    pending->is_request = pending->selected = true;
    pending->op = *op;
    pending->done_ns = op->start_ns + op->latency_ns;
    pending->link_latency_ns = joiner->settings.link_latency;
    pending->has_disk = joiner->has_disk;
    pending->limited = own && (own->limit_iops > 0 || own->limit_bandwidth > 0);
    if (!served)
        finish(joiner, pending);
    return 0;
}

static void add_service(struct service *service, const struct event *event)
{
    service->busy_ns = MIN(service->busy_ns + event->busy_ns, SEGMENT_TIME_LIMIT);
    service->wait_ns = MIN(service->wait_ns + event->wait_ns, SEGMENT_TIME_LIMIT);
    extent_cover(&service->stay, event->time_ns - event->wait_ns, event->time_ns + event->busy_ns);
}

static int take_event(struct joiner *joiner, const struct event *event, bool may_begin)
{
    if (event->kind == EVENT_EVICT)
        return 0;
    struct pending *pending = may_begin ? map_put(&joiner->pending, event->crumb, 0)
                                        : map_get(&joiner->pending, event->crumb, 0);
    if (!pending)
        return may_begin ? -ENOMEM : 0;
    bool selected = trace_filter_has_tenant(joiner->filter, event->tenant);
    pending->selected |= selected;
    pending->done_ns = MAX(pending->done_ns, event->time_ns);
    if (event->kind == EVENT_PREFETCH || event->kind == EVENT_FLUSH) {
        pending->is_work = true;
        pending->op = (struct op_record){.crumb = event->crumb,
                                         .tenant = event->tenant,
                                         .op = event->kind == EVENT_FLUSH ? OP_WRITE : OP_READ};
        pending->unserved_bytes = event->bytes;
        pending->done_ns += joiner->has_disk ? WORK_PATIENCE_NS : 0;
    } else if (event->kind != EVENT_STITCH) {
        if (selected)
            add_service(event->kind == EVENT_DISK ? &pending->disk : &pending->link, event);
        pending->unserved_bytes -= MIN(event->bytes, pending->unserved_bytes);
        if (pending->is_work && !pending->unserved_bytes)
            pending->done_ns = event->time_ns;
    }
    return 0;
}

/* Reads on past the period's end until all that began within it is over. */
static int join_all(struct joiner *joiner, struct trace_cursor *cursor, struct error *error)
{
    const struct record *record;
    int status;
    while ((status = trace_cursor_next(cursor, &record, error)) > 0) {
        int64_t now = record_time(record);
        bool within = trace_filter_has_time(joiner->filter, now);
        status = --joiner->until_sweep ? 0 : sweep(joiner, now);
        if (status < 0 || (!within && !joiner->pending.count))
            break;
        if (record->kind == RECORD_SETTINGS)
            take_settings(joiner, now);
        else if (record->kind == RECORD_OP && within)
            status = take_request(joiner, &record->op);
        else if (record->kind == RECORD_EVENT)
            status = take_event(joiner, &record->event, within);
        if (status < 0)
            break;
    }
    if (status < 0)
        return error_set(error, status, "cannot follow the requests: out of memory");
    return sweep(joiner, TIME_NEVER);
}

int journeys_walk(struct trace *trace, const struct trace_filter *filter, journey_visitor *visit,
                  void *context, struct error *error)
{
    struct trace_filter wide = filter ? *filter : (struct trace_filter){0};
    wide.to_ns = 0;
    wide.kinds = 0;
    wide.by_tenant = false;
    struct joiner joiner = {.trace = trace,
                            .filter = filter,
                            .visit = visit,
                            .context = context,
                            .pending = MAP_OF(struct pending),
                            .until_sweep = SWEEP_AT_LEAST};
    settings_init(&joiner.settings);
    take_settings(&joiner, wide.from_ns);
    AUTO_CURSOR struct trace_cursor *cursor = NULL;
    int status = trace_cursor_open(trace, &wide, TRACE_BY_ARRIVAL, &cursor, error)
                     ?: join_all(&joiner, cursor, error);
    map_free(&joiner.pending);
    settings_free(&joiner.settings);
    return status;
}

int64_t journey_service_ns(const struct journey *journey)
{
    const int64_t *ns = journey->ns;
    return MAX(
        journey->latency_ns - ns[STAGE_DISK_QUEUE] - ns[STAGE_LINK_QUEUE] - ns[STAGE_LIMITED], 0);
}
