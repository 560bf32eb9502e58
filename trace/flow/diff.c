/* With enough requests every difference is significant, and one cause moves many edges. So an edge
 * is named only if its change is also large, and is not explained by a change in some service. */
#include <math.h>
#include <string.h>

#include "common/table.h"
#include "trace/flow/graph.h"

#define SIGNIFICANCE 0.001
#define LEAST_VISITS 0.1 /* a request: the change that counts on an edge without time */
#define LEAST_PART 0.05  /* of all the change in service */

/* The least ratio of the two times, and the least difference as a part of a whole request's. The
 * real machine varies from run to run, and the simulation does not. */
static const struct bar {
    double ratio, part;
} simulated_bar = {1.1, 0.02}, measured_bar = {1.5, 0.1}, waiting_bar = {1.25, 0.1};

struct verdict {
    double change_s, p;
    bool differs, is_cause;
};

/* Over all requests, with 0 for each that did not pass. */
static struct moments per_request(const struct flow *flow, enum stage stage)
{
    struct moments moments = flow->times[stage];
    uint64_t requests = MAX(flow->latency.count, 1);
    if (flow_edges[stage].nature == EDGE_PASSAGE)
        moments.mean = moments.count > 0;
    if (moments.count < requests)
        moments_merge(&moments, &(struct moments){.count = requests - moments.count});
    double scale = (double)moments.count / (double)requests;
    return (struct moments){moments.count, moments.mean * scale, moments.squares * scale * scale};
}

static bool is_apart(double a, double b, double ratio)
{
    return fmax(a, b) >= ratio * fmin(a, b);
}

static double whole_time(const struct flow *flow)
{
    return fmax(flow->latency.mean,
                flow_time(flow, STAGE_PREFETCH_DISK) + flow_time(flow, STAGE_WRITEBACK_DISK));
}

static struct verdict judge(const struct flow *before, const struct flow *after, enum stage stage)
{
    enum edge_nature nature = flow_edges[stage].nature;
    struct moments was = per_request(before, stage), is = per_request(after, stage);
    struct verdict verdict = {.change_s = flow_time(after, stage) - flow_time(before, stage),
                              .p = stats_welch(&was, &is)};
    if (nature == EDGE_PASSAGE) {
        verdict.differs = verdict.p < SIGNIFICANCE && fabs(is.mean - was.mean) >= LEAST_VISITS;
        return verdict;
    }
    struct bar bar = nature == EDGE_SIMULATED                          ? simulated_bar
                     : nature == EDGE_MEASURED || stage == STAGE_REPLY ? measured_bar
                                                                       : waiting_bar;
    const struct moments *a = &before->times[stage], *b = &after->times[stage];
    bool large = fabs(verdict.change_s) >= bar.part * fmax(whole_time(before), whole_time(after)) &&
                 is_apart(was.mean, is.mean, bar.ratio) && verdict.change_s != 0;
    bool in_one = !a->count || !b->count;
    double visit_p = stats_welch(a, b);
    verdict.is_cause =
        large && nature != EDGE_WAIT &&
        (in_one || (visit_p < SIGNIFICANCE && is_apart(a->mean, b->mean, bar.ratio)));
    if (verdict.is_cause)
        verdict.p = fmin(verdict.p, visit_p);
    verdict.differs = verdict.is_cause || (large && (in_one || verdict.p < SIGNIFICANCE));
    return verdict;
}

/* A slower service lengthens the waits for it, and shortens those elsewhere. */
static bool is_explained(const struct verdict *verdicts, enum stage stage)
{
    double change = verdicts[stage].change_s;
    for (enum stage cause = 0; cause < STAGE_COUNT; cause++)
        if (verdicts[cause].is_cause &&
            (strcmp(flow_edges[cause].resource, flow_edges[stage].resource) == 0 ||
             change * verdicts[cause].change_s <= 0 ||
             fabs(change) < fabs(verdicts[cause].change_s)))
            return true;
    return false;
}

static const char *status_of(const struct flow *before, const struct flow *after,
                             const struct verdict *verdicts, enum stage stage, bool *named)
{
    *named =
        verdicts[stage].is_cause || (verdicts[stage].differs && !is_explained(verdicts, stage));
    if (!*named)
        return verdicts[stage].differs ? "follows" : "same";
    return !before->times[stage].count  ? "appeared"
           : !after->times[stage].count ? "vanished"
                                        : "changed";
}

static json_t *edge_json(const struct flow *before, const struct flow *after, enum stage stage)
{
    json_t *edge = flow_edge_json(stage, flow_visited(before) | flow_visited(after));
    output_set_number(edge, "before_visits", flow_visits(before, stage));
    output_set_number(edge, "after_visits", flow_visits(after, stage));
    if (flow_edges[stage].nature != EDGE_PASSAGE) {
        output_set_number(edge, "before_s", flow_time(before, stage));
        output_set_number(edge, "after_s", flow_time(after, stage));
    }
    return edge;
}

json_t *flow_diff(const struct flow *before, const struct flow *after)
{
    struct verdict verdicts[STAGE_COUNT];
    double all_change = 0;
    for (enum stage stage = 0; stage < STAGE_COUNT; stage++) {
        verdicts[stage] = judge(before, after, stage);
        all_change += verdicts[stage].is_cause ? fabs(verdicts[stage].change_s) : 0;
    }
    for (enum stage stage = 0; stage < STAGE_COUNT; stage++)
        verdicts[stage].is_cause &= fabs(verdicts[stage].change_s) >= LEAST_PART * all_change;

    json_t *edges = json_array(), *changed = json_array();
    for (enum stage stage = 0; stage < STAGE_COUNT; stage++) {
        if (!before->times[stage].count && !after->times[stage].count)
            continue;
        bool named;
        json_t *edge = edge_json(before, after, stage);
        json_object_set_new(edge, "status",
                            json_string(status_of(before, after, verdicts, stage, &named)));
        json_object_set_new(edge, "changed", json_boolean(named));
        output_set_number(edge, "p", verdicts[stage].p);
        json_array_append_new(edges, edge);
        if (named)
            json_array_append_new(changed, json_string(flow_edges[stage].name));
    }
    return json_pack("{so so so so}", "changed", changed, "edges", edges, "before",
                     flow_to_json(before), "after", flow_to_json(after));
}
