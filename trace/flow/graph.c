#include "trace/flow/graph.h"

#include <string.h>

#include "common/clock.h"
#include "common/table.h"

const struct edge flow_edges[STAGE_COUNT] = {
    [STAGE_CPU] = {"cpu", "tagged", -1, EDGE_MEASURED, "cpu"},
    [STAGE_BACKING] = {"backing", "performed", STAGE_CPU, EDGE_MEASURED, "backing"},
    [STAGE_LIMITED] = {"limit", "admitted", STAGE_BACKING, EDGE_SIMULATED, "limit"},
    [STAGE_HIT] = {"cache hit", "looked up", STAGE_LIMITED, EDGE_PASSAGE, "cache"},
    [STAGE_MISS] = {"cache miss", "looked up", STAGE_HIT, EDGE_PASSAGE, "cache"},
    [STAGE_PREFETCH_WAIT] = {"wait for prefetch", "ready", STAGE_MISS, EDGE_WAIT, "disk"},
    [STAGE_WRITEBACK_WAIT] = {"wait for write-back", "ready", STAGE_PREFETCH_WAIT, EDGE_WAIT,
                              "disk"},
    [STAGE_DISK_QUEUE] = {"disk queue", "scheduled", STAGE_WRITEBACK_WAIT, EDGE_WAIT, "disk"},
    [STAGE_DISK] = {"disk", "served", STAGE_DISK_QUEUE, EDGE_SIMULATED, "disk"},
    [STAGE_LINK_QUEUE] = {"link queue", "sending", STAGE_DISK, EDGE_WAIT, "link"},
    [STAGE_LINK] = {"link", "sent", STAGE_LINK_QUEUE, EDGE_SIMULATED, "link"},
    [STAGE_REPLY] = {"reply", "replied", STAGE_LINK, EDGE_WAIT, "cpu"},
    [STAGE_PREFETCH] = {"prefetch", "prefetching", STAGE_MISS, EDGE_PASSAGE, "cache"},
    [STAGE_PREFETCH_QUEUE] = {"disk queue (prefetch)", "prefetch scheduled", STAGE_PREFETCH,
                              EDGE_WAIT, "disk"},
    [STAGE_PREFETCH_DISK] = {"disk (prefetch)", "prefetched", STAGE_PREFETCH_QUEUE, EDGE_SIMULATED,
                             "disk"},
    [STAGE_WRITEBACK] = {"write-back", "writing back", STAGE_LIMITED, EDGE_PASSAGE, "cache"},
    [STAGE_WRITEBACK_QUEUE] = {"disk queue (write-back)", "write-back scheduled", STAGE_WRITEBACK,
                               EDGE_WAIT, "disk"},
    [STAGE_WRITEBACK_DISK] = {"disk (write-back)", "written back", STAGE_WRITEBACK_QUEUE,
                              EDGE_SIMULATED, "disk"},
};

struct making {
    struct flow *flow;
    uint64_t ops;
};

void flow_add(struct flow *flow, const struct journey *journey)
{
    if (journey->is_request)
        moments_add(&flow->latency, clock_seconds(journey->latency_ns));
    for (unsigned left = journey->stages; left; left &= left - 1) {
        int stage = __builtin_ctz(left);
        moments_add(&flow->times[stage], clock_seconds(journey->ns[stage]));
    }
}

static void add_journey(void *context, const struct journey *journey)
{
    const struct making *making = context;
    bool for_syncs = !journey->is_request && journey->op == OP_WRITE && making->ops >> OP_FSYNC & 1;
    if (for_syncs || making->ops >> journey->op & 1)
        flow_add(making->flow, journey);
}

static void add_sum(struct moments *moments, uint64_t count, uint64_t ns)
{
    if (ns)
        moments_merge(moments,
                      &(struct moments){.count = count, .mean = (double)ns / 1e9 / (double)count});
}

static int add_totals(void *context, const struct totals *totals, bool stands_in UNUSED,
                      struct error *error UNUSED)
{
    static const struct {
        enum stage stage;
        enum tally_counter counter;
    } sums[] = {
        {STAGE_CPU, TALLY_CPU_NS},   {STAGE_BACKING, TALLY_BACKING_NS},
        {STAGE_DISK, TALLY_DISK_NS}, {STAGE_DISK_QUEUE, TALLY_DISK_WAIT_NS},
        {STAGE_LINK, TALLY_LINK_NS}, {STAGE_LINK_QUEUE, TALLY_LINK_WAIT_NS},
    };
    struct flow *flow = context;
    const uint64_t *counters = totals->tally.counters;
    uint64_t ops = tally_ops(&totals->tally);
    flow->from_totals = true;
    if (ops)
        add_sum(&flow->latency, ops, MAX(counters[TALLY_LATENCY_NS], 1));
    for (size_t i = 0; i < ARRAY_SIZE(sums); i++)
        add_sum(&flow->times[sums[i].stage], MAX(ops, 1), counters[sums[i].counter]);
    return 0;
}

int flow_make(struct trace *trace, const struct trace_filter *filter, uint64_t ops,
              struct flow *flow, struct error *error)
{
    *flow = (struct flow){0};
    int status = journeys_walk(trace, filter, add_journey, &(struct making){flow, ops}, error);
    if (status < 0 || flow->latency.count || ops != UINT64_MAX || (filter && filter->glob_count))
        return status;
    *flow = (struct flow){0};
    return trace_walk_totals(trace, filter, false, add_totals, flow, error);
}

double flow_visits(const struct flow *flow, enum stage stage)
{
    return (double)flow->times[stage].count / (double)MAX(flow->latency.count, 1);
}

double flow_time(const struct flow *flow, enum stage stage)
{
    return flow_visits(flow, stage) * flow->times[stage].mean;
}

unsigned flow_visited(const struct flow *flow)
{
    unsigned visited = 0;
    for (unsigned stage = 0; stage < STAGE_COUNT; stage++)
        visited |= flow->times[stage].count ? 1U << stage : 0;
    return visited;
}

json_t *flow_edge_json(enum stage stage, unsigned visited)
{
    const struct edge *edge = &flow_edges[stage];
    int before = edge->after;
    /* Edges that lead to one point are alternatives, and start together. */
    while (before >= 0 &&
           (!(visited >> before & 1) || strcmp(flow_edges[before].to, edge->to) == 0))
        before = flow_edges[before].after;
    bool measured = edge->nature == EDGE_MEASURED || stage == STAGE_REPLY;
    return json_pack("{ss ss ss ss sb sb}", "name", edge->name, "from",
                     before < 0 ? "arrival" : flow_edges[before].to, "to", edge->to, "resource",
                     edge->resource, "measured", measured, "background", stage >= STAGE_PREFETCH);
}

json_t *flow_to_json(const struct flow *flow)
{
    json_t *graph = json_pack("{sI sf sb}", "requests", (json_int_t)flow->latency.count,
                              "latency_s", flow->latency.mean, "from_totals", flow->from_totals);
    json_t *edges = json_array();
    for (enum stage stage = 0; stage < STAGE_COUNT; stage++) {
        const struct moments *times = &flow->times[stage];
        if (!times->count)
            continue;
        json_t *edge = flow_edge_json(stage, flow_visited(flow));
        output_set_count(edge, "visits", times->count);
        output_set_number(edge, "visits_per_request", flow_visits(flow, stage));
        if (flow_edges[stage].nature != EDGE_PASSAGE) {
            output_set_number(edge, "mean_s", times->mean);
            output_set_number(edge, "deviation_s", moments_deviation(times));
            output_set_number(edge, "per_request_s", flow_time(flow, stage));
        }
        if (flow_edges[stage].nature != EDGE_PASSAGE && stage < STAGE_PREFETCH)
            output_set_number(edge, "share", flow_time(flow, stage) / flow->latency.mean);
        json_array_append_new(edges, edge);
    }
    json_object_set_new(graph, "edges", edges);
    return graph;
}
