/* `disk` and `link` against the node, which is given the requests again at their recorded times. */
#include <math.h>

#include "trace/map.h"
#include "trace/whatif/check/compare.h"
#include "trace/whatif/stage.h"

/* The two agree but for the order of simultaneous requests, and the moments of insulation's plans.
 */
#define FACTOR 1.3
#define MATERIAL_SHARE 0.1

struct rerun {
    const struct check_plan *plan;
    int64_t window_ns;
    struct stage stage;
    struct map windows; /* of struct comparison, by resource and start */
    bool failed;
};

/* A service that spans several windows is billed to the one in which it began, on both sides. */
static void bill(struct rerun *rerun, const struct event *event, bool observed)
{
    const struct trace_filter *filter = rerun->plan->filter;
    const struct settings *settings = &rerun->stage.settings;
    bool disk = event->kind == EVENT_DISK;
    if ((!disk && event->kind != EVENT_LINK) || (disk && settings->device == DEVICE_BACKING) ||
        !(settings->trace_filter & (disk ? DETAIL_DISK : DETAIL_LINK)) ||
        !(settings->trace_filter & DETAIL_OPS) || !trace_filter_has_time(filter, event->time_ns) ||
        !trace_filter_has_tenant(filter, event->tenant))
        return;
    int64_t start = event->time_ns - event->time_ns % rerun->window_ns;
    struct comparison *window =
        map_put(&rerun->windows, disk ? RESOURCE_DISK : RESOURCE_LINK, (uint64_t)start);
    if (!window) {
        rerun->failed = true;
        return;
    }
    window->start_ns = start;
    *(observed ? &window->observed_ns : &window->expected_ns) += (double)event->busy_ns;
}

static void on_event(void *context, const struct event *event)
{
    bill(context, event, false);
}

static void on_done(void *context UNUSED, void *cookie UNUSED,
                    const struct node_result *result UNUSED)
{
}

static int take_record(void *context, const struct record *record, struct error *error)
{
    struct rerun *rerun = context;
    int64_t now = record_time(record);
    int status = stage_reach(&rerun->stage, now, now, error);
    if (status < 0 || record->kind == RECORD_SETTINGS)
        return status;
    if (record->kind == RECORD_EVENT) {
        bill(rerun, &record->event, true);
        return 0;
    }
    struct node_request request = record_node_request(&record->op);
    rerun->failed |= node_add_tenant(rerun->stage.node, request.tenant,
                                     trace_tenant_name(rerun->plan->trace, request.tenant)) < 0;
    stage_submit(&rerun->stage, now, &request, NULL, &(struct node_result){0});
    return 0;
}

static int by_start(const void *a, const void *b)
{
    const struct comparison *x = a, *y = b;
    return (x->start_ns > y->start_ns) - (x->start_ns < y->start_ns);
}

static void collect(const struct rerun *rerun, struct buffer comparisons[RESOURCE_COUNT])
{
    for (struct comparison *window = NULL; (window = map_next(&rerun->windows, window));) {
        uint64_t resource = map_key_of(window).key;
        double more = MAX(window->expected_ns, window->observed_ns);
        double less = MIN(window->expected_ns, window->observed_ns);
        double room = (double)rerun->window_ns * MAX(rerun->stage.capacity[resource], 1);
        window->parts = more > FACTOR * less && more - less > MATERIAL_SHARE * room;
        buffer_put(&comparisons[resource], window, sizeof(*window));
    }
    for (enum resource resource = RESOURCE_DISK; resource <= RESOURCE_LINK; resource++)
        if (comparisons[resource].size)
            qsort(comparisons[resource].data,
                  BUFFER_COUNT(comparisons[resource], struct comparison), sizeof(struct comparison),
                  by_start);
}

int compare_simulated(const struct check_plan *plan, int64_t window_ns,
                      struct buffer comparisons[RESOURCE_COUNT], struct error *error)
{
    static const struct changes none;
    struct rerun rerun = {plan, window_ns, .windows = MAP_OF(struct comparison)};
    /* The node must see everything that shaped its cache and its queues. */
    struct trace_filter everything = {
        .from_ns = trace_info(plan->trace)->pruned_ns,
        .to_ns = plan->filter->to_ns,
        .kinds = TRACE_KIND(RECORD_OP) | TRACE_KIND(RECORD_EVENT) | TRACE_KIND(RECORD_SETTINGS),
    };
    struct node_observer observer = {.context = &rerun, .done = on_done, .event = on_event};
    int status = stage_open(&rerun.stage, plan->trace, &none, everything.from_ns, observer, error);
    if (status == 0)
        status = trace_walk(plan->trace, &everything, TRACE_BY_ARRIVAL, take_record, &rerun, error);
    if (status == 0) {
        stage_advance(&rerun.stage, trace_info(plan->trace)->end_ns);
        collect(&rerun, comparisons);
    }
    stage_close(&rerun.stage);
    map_free(&rerun.windows);
    return rerun.failed ? error_set(error, -ENOMEM, "cannot check the trace: out of memory")
                        : status;
}
