#include "trace/flow/story.h"

#include <inttypes.h>
#include <string.h>

#include "common/clock.h"
#include "common/table.h"
#include "common/text.h"
#include "common/units.h"
#include "trace/map.h"
#include "trace/print/rows.h"

#define RELATED_LIMIT 1000
/* A service that a request waits behind began at most this long before it. */
#define LONGEST_SERVICE_NS (60 * NS_PER_S)

enum relation {
    RELATION_WORK = 1, /* all its events belong to the story */
    RELATION_CAUSE,    /* only its request does */
};

struct search {
    struct story *story;
    struct map related; /* of enum relation */
    struct record root;
    int64_t served_ns; /* when its own last service on the disk began; or 0 */
    bool found, out_of_memory;
};

static void relate(struct search *search, uint64_t crumb, enum relation relation)
{
    if (map_get(&search->related, crumb, 0))
        return;
    if (search->related.count > RELATED_LIMIT) {
        search->story->left_out++;
        return;
    }
    enum relation *slot = map_put(&search->related, crumb, 0);
    search->out_of_memory |= !slot;
    if (slot)
        *slot = relation;
}

static int find_root(void *context, const struct record *record, struct error *error UNUSED)
{
    struct search *search = context;
    const struct event *event = &record->event;
    uint64_t crumb = search->story->crumb;
    bool is_op = record->kind == RECORD_OP,
         is_own = (is_op ? record->op.crumb : event->crumb) == crumb;
    if (is_own && (is_op || !TAKE_LEAVING(search->found, true)))
        search->root = *record;
    search->found |= is_own;
    if (is_own && !is_op && event->kind == EVENT_DISK)
        search->served_ns = MAX(search->served_ns, event->time_ns);
    if (!is_op && event->kind == EVENT_STITCH && (is_own || event->cause == crumb))
        relate(search, is_own ? event->cause : event->crumb,
               is_own ? RELATION_CAUSE : RELATION_WORK);
    return 0;
}

static bool is_awaited(const struct op_record *op, const struct event *event)
{
    if (event->file != op->file)
        return false;
    if (op->op == OP_FSYNC)
        return event->write;
    return op->op == OP_READ && op->miss_blocks && !event->write &&
           event->offset < op->offset + op->size && op->offset < event->offset + event->bytes;
}

static int look_around(void *context, const struct record *record, struct error *error UNUSED)
{
    struct search *search = context;
    const struct op_record *op = &search->root.op;
    const struct event *event = &record->event;
    int64_t waited_until = search->served_ns ?: op->start_ns + op->latency_ns;
    int64_t shared =
        MIN(event->time_ns + event->busy_ns, waited_until) - MAX(event->time_ns, op->start_ns);
    if (event->kind != EVENT_DISK || shared <= 0 || event->crumb == op->crumb)
        return 0;
    if (is_awaited(op, event))
        relate(search, event->crumb, RELATION_WORK);
    else
        search->story->ahead_ns[event->tenant] += shared;
    return 0;
}

static int collect(void *context, const struct record *record, struct error *error UNUSED)
{
    struct search *search = context;
    const struct event *event = &record->event;
    bool is_op = record->kind == RECORD_OP;
    uint64_t root = search->story->crumb, crumb = is_op ? record->op.crumb : event->crumb;
    const enum relation *relation = map_get(&search->related, crumb, 0);
    if (!relation || (!is_op && *relation == RELATION_CAUSE) ||
        (!is_op && event->kind == EVENT_STITCH && crumb != root && event->cause != root))
        return 0;
    struct record *kept = buffer_extend(&search->story->records, sizeof(*kept));
    if (kept)
        *kept = *record;
    if (kept && is_op) {
        kept->op.path = strdup(record->op.path);
        kept->op.target = record->op.target ? strdup(record->op.target) : NULL;
    }
    search->out_of_memory |= !kept || (is_op && !kept->op.path);
    return 0;
}

static void add_own(void *context, const struct journey *journey)
{
    struct search *search = context;
    const enum relation *relation = map_get(&search->related, journey->crumb, 0);
    if (journey->crumb == search->story->crumb || (relation && !journey->is_request))
        flow_add(&search->story->flow, journey);
}

static int search_all(struct trace *trace, struct search *search, struct error *error)
{
    struct trace_filter detail = {.kinds = TRACE_KIND(RECORD_OP) | TRACE_KIND(RECORD_EVENT)};
    int status = trace_walk(trace, &detail, TRACE_AS_RECORDED, find_root, search, error);
    if (status == 0 && !search->found)
        return error_set(
            error, -ENOENT, "the trace has no breadcrumb %" PRIu64 "%s; insttrace dump lists them",
            search->story->crumb, trace_info(trace)->pruned_ns ? ", or it was pruned" : "");
    const struct op_record *op = &search->root.op;
    if (status == 0 && search->root.kind == RECORD_OP) {
        struct trace_filter around = {.from_ns = MAX(op->start_ns - LONGEST_SERVICE_NS, 0),
                                      .to_ns = op->start_ns + op->latency_ns + 1,
                                      .kinds = TRACE_KIND(RECORD_EVENT)};
        status = trace_walk(trace, &around, TRACE_AS_RECORDED, look_around, search, error);
    }
    status = status ?: trace_walk(trace, &detail, TRACE_BY_ARRIVAL, collect, search, error);
    size_t count = BUFFER_COUNT(search->story->records, struct record);
    if (status < 0 || !count)
        return status;
    const struct record *records = BUFFER_ITEMS(search->story->records, struct record);
    struct trace_filter period = {.from_ns = record_time(records),
                                  .to_ns = record_time(&records[count - 1]) + 1};
    return journeys_walk(trace, &period, add_own, search, error);
}

int story_make(struct trace *trace, uint64_t crumb, struct story *story, struct error *error)
{
    *story = (struct story){.crumb = crumb};
    struct search search = {.story = story, .related = MAP_OF(enum relation)};
    relate(&search, crumb, RELATION_WORK);
    int status = search_all(trace, &search, error);
    map_free(&search.related);
    if (search.out_of_memory)
        return error_set(error, -ENOMEM, "cannot tell the story: out of memory");
    const struct moments *times = story->flow.times;
    if (!times[STAGE_DISK_QUEUE].count && !times[STAGE_PREFETCH_WAIT].count &&
        !times[STAGE_WRITEBACK_WAIT].count)
        memset(story->ahead_ns, 0, sizeof(story->ahead_ns));
    return status;
}

void story_free(struct story *story)
{
    struct record *records = BUFFER_ITEMS(story->records, struct record);
    for (size_t i = 0; i < BUFFER_COUNT(story->records, struct record); i++) {
        if (records[i].kind == RECORD_OP) {
            free((char *)records[i].op.path);
            free((char *)records[i].op.target);
        }
    }
    buffer_free(&story->records);
}

struct slowest {
    uint64_t ops, crumb;
    int64_t latency_ns;
};

static int compare_latency(void *context, const struct record *record, struct error *error UNUSED)
{
    struct slowest *slowest = context;
    const struct op_record *op = &record->op;
    if (op->latency_ns > slowest->latency_ns && slowest->ops >> op->op & 1 &&
        record_is_awaited(op) && !(op->flags & OP_FLAG_SETUP))
        *slowest = (struct slowest){slowest->ops, op->crumb, op->latency_ns};
    return 0;
}

int story_find_slowest(struct trace *trace, const struct trace_filter *filter, uint64_t ops,
                       uint64_t *crumb, struct error *error)
{
    struct trace_filter requests = *filter;
    struct slowest slowest = {.ops = ops, .latency_ns = -1};
    requests.kinds = TRACE_KIND(RECORD_OP);
    int status = trace_walk(trace, &requests, TRACE_AS_RECORDED, compare_latency, &slowest, error);
    *crumb = slowest.crumb;
    return status;
}

json_t *story_to_json(struct trace *trace, const struct story *story)
{
    json_t *json = flow_to_json(&story->flow), *records = json_array(), *ahead = json_array();
    for (size_t i = 0; i < BUFFER_COUNT(story->records, struct record); i++) {
        struct row row;
        row_fill(&row, trace, &BUFFER_ITEMS(story->records, struct record)[i]);
        json_array_append_new(records, row_to_json(&row));
    }
    for (uint32_t tenant = 0; tenant < TENANT_LIMIT; tenant++)
        if (story->ahead_ns[tenant])
            json_array_append_new(
                ahead, json_pack("{so sf}", "tenant", text_json(trace_tenant_name(trace, tenant)),
                                 "disk_s", clock_seconds(story->ahead_ns[tenant])));
    output_set_count(json, "crumb", story->crumb);
    json_object_set_new(json, "records", records);
    output_set_count(json, "left_out", story->left_out);
    json_object_set_new(json, "waited_behind", ahead);
    return json;
}

void story_print(FILE *out, struct trace *trace, const struct story *story)
{
    for (size_t i = 0; i < BUFFER_COUNT(story->records, struct record); i++)
        print_record(out, trace, &BUFFER_ITEMS(story->records, struct record)[i]);
    if (story->left_out)
        fprintf(out, "and %" PRIu64 " more related breadcrumbs\n", story->left_out);
    if (story->flow.latency.count) {
        AUTO_JSON json_t *graph = flow_to_json(&story->flow);
        fputc('\n', out);
        flow_print(out, graph);
    }
    for (uint32_t tenant = 0; tenant < TENANT_LIMIT; tenant++) {
        if (!story->ahead_ns[tenant])
            continue;
        fprintf(out, "It waited behind %s of disk service for ",
                units_time(clock_seconds(story->ahead_ns[tenant])).text);
        text_print(out, trace_tenant_name(trace, tenant));
        fputc('\n', out);
    }
}
