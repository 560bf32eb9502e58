#include "trace/report/timeline.h"

#include <string.h>

#include "common/clock.h"
#include "common/member.h"

/* No more than this in a second, moving no data, is not worth an axis that reaches out to it. */
#define STRAY_REQUESTS 8

const char *timeline_lane_name(const struct lane *lane)
{
    return lane->tenant ? lane->tenant->name : "(the others)";
}

double timeline_step_seconds(const struct timeline *timeline, size_t step)
{
    int64_t left = timeline->to_ns - timeline->from_ns - (int64_t)step * timeline->step_ns;
    return clock_seconds(MIN(left, timeline->step_ns));
}

void timeline_free(struct timeline **timeline)
{
    for (size_t i = 0; *timeline && i < TIMELINE_LANES; i++) {
        struct lane *lane = &(*timeline)->lanes[i];
        for (size_t step = 0; step < TIMELINE_STEPS; step++)
            tally_free(&lane->steps[step].tally);
        tally_free(&lane->all);
    }
    free(*timeline);
}

/* Requests break the tie where nothing was measured, as in an imported trace. */
static bool is_busier(const struct report_tenant *a, const struct report_tenant *b)
{
    double more = 0;
    for (int resource = 0; resource < RESOURCE_COUNT; resource++)
        more += a->demand_s[resource] - b->demand_s[resource];
    return more != 0 ? more > 0 : a->ops != b->ops ? a->ops > b->ops : a < b;
}

static void choose_lanes(struct timeline *timeline, const struct trace *trace,
                         const struct report *report)
{
    bool crowded = report->tenant_count > TIMELINE_LANES;
    const struct report_tenant *end = report->tenants + report->tenant_count;
    memset(timeline->lane_of, TIMELINE_LANES - 1, sizeof(timeline->lane_of));
    for (const struct report_tenant *tenant = report->tenants; tenant < end; tenant++) {
        size_t rank = 0;
        for (const struct report_tenant *other = report->tenants; other < end; other++)
            rank += is_busier(other, tenant);
        if (rank + crowded >= TIMELINE_LANES || timeline->lane_count + crowded == TIMELINE_LANES)
            continue;
        int number = trace_find_tenant(trace, tenant->name);
        if (number >= 0)
            timeline->lane_of[number] = (uint8_t)timeline->lane_count;
        timeline->lanes[timeline->lane_count++].tenant = tenant;
    }
    timeline->lane_count += crowded;
}

struct survey {
    struct extent busy;
    int64_t grain_ns; /* the longest period of which only totals are left */
};

static int survey_totals(void *context, const struct totals *totals, bool stands_in,
                         UNUSED struct error *error)
{
    struct survey *survey = context;
    const uint64_t *counters = totals->tally.counters;
    struct extent extent = tally_extent(&totals->tally);
    if (tally_ops(&totals->tally) > STRAY_REQUESTS || counters[TALLY_READ_BYTES] ||
        counters[TALLY_WRITE_BYTES] || counters[TALLY_DISK_NS])
        extent_merge(&survey->busy, &extent);
    if (stands_in)
        survey->grain_ns = MAX(survey->grain_ns, totals->period_ns);
    return 0;
}

/* A step is a whole number of grains, and starts on one. */
static void choose_steps(struct timeline *timeline, const struct report *report,
                         struct survey survey)
{
    int64_t from = (int64_t)MIN(member_number(report->extra, "from_s") * 1e9, 0x1p62);
    int64_t to = (int64_t)MIN(member_number(report->extra, "to_s") * 1e9, 0x1p62);
    if (survey.busy.used && survey.busy.first_ns < to && survey.busy.last_ns > from) {
        from = MAX(from, survey.busy.first_ns);
        to = MIN(to, survey.busy.last_ns);
    }
    /* Steps shorter than a tenant's turn would show the turns, not the load. */
    int64_t grain_ns = survey.grain_ns             ? survey.grain_ns
                       : to - from > 20 * NS_PER_S ? NS_PER_S
                       : to - from > 4 * NS_PER_S  ? 250 * NS_PER_MS
                                                   : 10 * NS_PER_MS;
    timeline->from_ns = from - from % grain_ns;
    timeline->to_ns = MAX(to + 1, timeline->from_ns + grain_ns);
    int64_t length = timeline->to_ns - timeline->from_ns;
    timeline->step_ns = ((length - 1) / grain_ns / TIMELINE_STEPS + 1) * grain_ns;
    timeline->step_count = (size_t)((length - 1) / timeline->step_ns + 1);
}

static size_t step_at(const struct timeline *timeline, int64_t time_ns)
{
    return MIN((size_t)(MAX(time_ns - timeline->from_ns, 0) / timeline->step_ns),
               timeline->step_count - 1);
}

static void spread(struct timeline *timeline, struct lane *lane, enum resource resource,
                   int64_t start_ns, int64_t busy_ns)
{
    for (size_t step = step_at(timeline, start_ns); busy_ns > 0 && step < timeline->step_count;
         step++) {
        int64_t end = timeline->from_ns + (int64_t)(step + 1) * timeline->step_ns;
        int64_t part = MIN(busy_ns, MAX(end - start_ns, 0));
        lane->steps[step].busy_s[resource] += clock_seconds(part);
        start_ns += part;
        busy_ns -= part;
    }
}

static void add_record(struct timeline *timeline, const struct record *record)
{
    struct lane *lane = &timeline->lanes[timeline->lane_of[record_tenant(record)]];
    const struct event *event = &record->event;
    if (record->kind == RECORD_EVENT) {
        if (event->kind == EVENT_DISK || event->kind == EVENT_LINK)
            spread(timeline, lane, event->kind == EVENT_DISK ? RESOURCE_DISK : RESOURCE_LINK,
                   event->time_ns, event->busy_ns);
        return;
    }
    const struct op_record *op = &record->op;
    struct tally *tally = &lane->steps[step_at(timeline, op->start_ns)].tally;
    uint64_t before = tally->counters[TALLY_BACKING_BUSY_NS];
    tally_add_op(tally, op, &timeline->overlap);
    spread(timeline, lane, RESOURCE_CPU, op->start_ns, op->cpu_ns);
    spread(timeline, lane, RESOURCE_BACKING, op->start_ns,
           (int64_t)(tally->counters[TALLY_BACKING_BUSY_NS] - before));
}

static int add_totals(void *context, const struct totals *totals, UNUSED bool stands_in,
                      UNUSED struct error *error)
{
    static const enum tally_counter busy[RESOURCE_COUNT] = {TALLY_CPU_NS, TALLY_BACKING_BUSY_NS,
                                                            TALLY_DISK_NS, TALLY_LINK_NS};
    struct timeline *timeline = context;
    struct lane *lane = &timeline->lanes[timeline->lane_of[totals->tenant]];
    struct step *step = &lane->steps[step_at(timeline, totals->start_ns)];
    tally_merge(&step->tally, &totals->tally);
    for (int resource = 0; resource < RESOURCE_COUNT; resource++)
        step->busy_s[resource] += (double)totals->tally.counters[busy[resource]] / 1e9;
    return 0;
}

static int add_detail(struct timeline *timeline, struct trace *trace,
                      const struct trace_filter *filter, bool with_totals, struct error *error)
{
    AUTO_CURSOR struct trace_cursor *cursor = NULL;
    struct trace_filter work = *filter;
    const struct record *record;
    work.kinds = TRACE_KIND(RECORD_OP) | TRACE_KIND(RECORD_EVENT);
    int status = trace_cursor_open(trace, &work, TRACE_AS_RECORDED, &cursor, error);
    while (status >= 0 && (status = trace_cursor_next(cursor, &record, error)) > 0)
        if (!with_totals || !(trace_cursor_segment(cursor)->flags & SEGMENT_FILTERED))
            add_record(timeline, record);
    return status;
}

int timeline_make(struct trace *trace, const struct trace_filter *filter,
                  const struct report *report, struct timeline **result, struct error *error)
{
    CLEANUP(timeline_free) struct timeline *timeline = calloc(1, sizeof(*timeline));
    if (!timeline)
        return error_set(error, -ENOMEM, "out of memory");
    /* An imported trace may know its times only to the second. */
    struct survey survey = {.grain_ns = trace_info(trace)->origin.source ? NS_PER_S : 0};
    bool with_totals = filter->glob_count == 0;
    int status =
        with_totals ? trace_walk_totals(trace, filter, true, survey_totals, &survey, error) : 0;
    choose_lanes(timeline, trace, report);
    choose_steps(timeline, report, survey);
    struct trace_filter shown = *filter;
    shown.from_ns = MAX(filter->from_ns, timeline->from_ns);
    shown.to_ns = MIN(filter->to_ns ?: TIME_NEVER, timeline->to_ns);
    if (status == 0)
        status = add_detail(timeline, trace, &shown, with_totals, error);
    if (status == 0 && with_totals)
        status = trace_walk_totals(trace, &shown, false, add_totals, timeline, error);
    if (status < 0)
        return status;
    for (struct lane *lane = timeline->lanes; lane < timeline->lanes + timeline->lane_count; lane++)
        for (size_t step = 0; step < timeline->step_count; step++)
            tally_merge(&lane->all, &lane->steps[step].tally);
    *result = TAKE(timeline);
    return 0;
}
