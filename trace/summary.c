#include "trace/summary.h"

#include "common/clock.h"
#include "common/text.h"

struct sums {
    struct tally *tenants[TENANT_LIMIT];
    struct overlap overlap;
};

static struct tally *tally_of(struct sums *sums, uint32_t tenant)
{
    if (!sums->tenants[tenant])
        sums->tenants[tenant] = calloc(1, sizeof(struct tally));
    return sums->tenants[tenant];
}

static void sums_free(struct sums **sums)
{
    for (size_t i = 0; *sums && i < TENANT_LIMIT; i++) {
        if ((*sums)->tenants[i])
            tally_free((*sums)->tenants[i]);
        free((*sums)->tenants[i]);
    }
    free(*sums);
}

static int add_totals(void *context, const struct totals *totals, bool stands_in UNUSED,
                      struct error *error)
{
    struct tally *tally = tally_of(context, totals->tenant);
    if (!tally)
        return error_errno(error, "cannot sum up the trace");
    tally_merge(tally, &totals->tally);
    return 0;
}

static int add_detail(struct trace *trace, const struct trace_filter *filter, bool with_totals,
                      struct sums *sums, struct error *error)
{
    AUTO_CURSOR struct trace_cursor *cursor = NULL;
    const struct record *record;
    int status = trace_cursor_open(trace, filter, TRACE_AS_RECORDED, &cursor, error);
    while (status >= 0 && (status = trace_cursor_next(cursor, &record, error)) > 0) {
        if (with_totals && trace_cursor_segment(cursor)->flags & SEGMENT_FILTERED)
            continue;
        struct tally *tally = tally_of(sums, record_tenant(record));
        if (!tally)
            return error_errno(error, "cannot sum up the trace");
        if (record->kind == RECORD_OP)
            tally_add_op(tally, &record->op, &sums->overlap);
        else
            tally_add_event(tally, &record->event);
    }
    return status;
}

/* A resource's capacity is its mean over the part of the period in which it existed. */
static void set_simulated_capacities(struct trace *trace, struct extent period,
                                     struct report *report)
{
    const struct trace_info *info = trace_info(trace);
    double existed[RESOURCE_COUNT] = {0};
    int64_t from = period.first_ns;
    for (size_t i = 0; i <= info->note_count && from <= period.last_ns; i++) {
        const struct record *note = i < info->note_count ? &info->notes[i] : NULL;
        if (note && (note->kind != RECORD_SETTINGS || note->note.time_ns <= from))
            continue;
        int64_t until = MIN(note ? note->note.time_ns : TIME_NEVER, period.last_ns + 1);
        struct settings settings;
        trace_settings_at(trace, from, &settings);
        for (enum resource resource = RESOURCE_DISK; resource <= RESOURCE_LINK; resource++) {
            double capacity = node_capacity_of(&settings, resource);
            double *mean = &report->resources[resource].capacity;
            if (capacity > 0) {
                existed[resource] += (double)(until - from);
                *mean += (capacity - *mean) * ((double)(until - from) / existed[resource]);
            }
        }
        report->resources[RESOURCE_DISK].measured |= settings.device == DEVICE_BACKING;
        settings_free(&settings);
        from = until;
    }
}

static void set_capacities(struct trace *trace, const struct tally *all, struct extent period,
                           struct report *report)
{
    struct report_resource *resources = report->resources;
    const uint64_t *counters = all->counters;
    double calls =
        (double)counters[TALLY_BACKING_NS] / MAX((double)counters[TALLY_BACKING_BUSY_NS], 1);
    resources[RESOURCE_CPU].capacity = trace_info(trace)->origin.cpus;
    resources[RESOURCE_BACKING].capacity = MAX(calls, 1);
    set_simulated_capacities(trace, period, report);
    /* Work that was queued goes on after its resource is switched off. */
    if (counters[TALLY_DISK_NS])
        resources[RESOURCE_DISK].capacity = MAX(resources[RESOURCE_DISK].capacity, 1);
    if (counters[TALLY_LINK_NS])
        resources[RESOURCE_LINK].capacity = MAX(resources[RESOURCE_LINK].capacity, 1);
}

struct report_tenant *summary_add_tenant(struct report *report, const char *name,
                                         const struct tally *tally, double seconds)
{
    struct usage usage;
    tally_usage(tally, &usage);
    return report_add(report, name, &usage,
                      seconds > 0 ? seconds : clock_seconds(usage.last_ns - usage.first_ns));
}

static void keep_selected_tenants(struct trace *trace, const struct trace_filter *filter,
                                  struct report *report)
{
    size_t kept = 0;
    for (size_t i = 0; i < report->tenant_count; i++) {
        int tenant = trace_find_tenant(trace, report->tenants[i].name);
        if (tenant >= 0 && trace_filter_has_tenant(filter, (uint32_t)tenant))
            report->tenants[kept++] = report->tenants[i];
    }
    report->tenant_count = kept;
}

static void describe_trace(struct trace *trace, struct extent period, struct report *report)
{
    const struct trace_info *info = trace_info(trace);
    json_t *extra = report->extra;
    json_object_set_new(extra, "trace", text_json(info->path));
    json_object_set_new(extra, "state", json_string(trace_state_name(info->state)));
    json_object_set_new(extra, "cut", json_boolean(info->state == TRACE_CUT));
    json_object_set_new(extra, "damaged_segments", json_integer((json_int_t)info->damaged));
    json_object_set_new(extra, "pruned_until_s", json_real(clock_seconds(info->pruned_ns)));
    json_object_set_new(extra, "start_unix_s",
                        json_real(clock_seconds(info->origin.start_unix_ns)));
    json_object_set_new(extra, "from_s", json_real(clock_seconds(period.first_ns)));
    json_object_set_new(extra, "to_s", json_real(clock_seconds(period.last_ns)));
    if (info->origin.source) {
        json_object_set_new(extra, "imported_from", text_json(info->origin.source));
        return;
    }
    struct settings settings;
    trace_settings_at(trace, period.last_ns, &settings);
    json_object_set_new(extra, "mount", text_json(info->origin.mount));
    json_object_set_new(extra, "backing", text_json(info->origin.backing));
    json_object_set_new(extra, "settings", settings_to_json(&settings));
    settings_free(&settings);
}

static int fill_report(struct trace *trace, const struct trace_filter *filter,
                       enum summary_span span, const struct sums *sums, struct report *report)
{
    AUTO_TALLY struct tally all = {0};
    for (uint32_t i = 0; i < TENANT_LIMIT; i++)
        if (sums->tenants[i])
            tally_merge(&all, sums->tenants[i]);
    struct extent period = tally_extent(&all);
    if (span == SUMMARY_WINDOW || !period.used) {
        int64_t end =
            filter->to_ns ? MIN(filter->to_ns, SEGMENT_TIME_LIMIT) : trace_info(trace)->end_ns;
        period = (struct extent){true, filter->from_ns, MAX(end, filter->from_ns)};
    }
    report->seconds = clock_seconds(period.last_ns - period.first_ns);
    report->dropped = trace_dropped(trace, filter);
    set_capacities(trace, &all, period, report);
    for (uint32_t i = 0; i < TENANT_LIMIT; i++)
        if (sums->tenants[i] && tally_extent(sums->tenants[i]).used &&
            !summary_add_tenant(report, trace_tenant_name(trace, i), sums->tenants[i],
                                span == SUMMARY_WINDOW ? report->seconds : 0))
            return -ENOMEM;
    report_finish(report);
    describe_trace(trace, period, report);
    return 0;
}

int summary_make(struct trace *trace, const struct trace_filter *filter, enum summary_span span,
                 struct report *report, struct error *error)
{
    CLEANUP(sums_free) struct sums *sums = calloc(1, sizeof(*sums));
    if (!sums)
        return error_errno(error, "cannot sum up the trace");
    struct trace_filter everyone = filter ? *filter : (struct trace_filter){0};
    everyone.by_tenant = false;
    everyone.kinds = TRACE_KIND(RECORD_OP) | TRACE_KIND(RECORD_EVENT);
    bool with_totals = everyone.glob_count == 0;
    int status = add_detail(trace, &everyone, with_totals, sums, error);
    if (status == 0 && with_totals)
        status = trace_walk_totals(trace, &everyone, false, add_totals, sums, error);
    if (status < 0)
        return status;

    report_init(report);
    if (fill_report(trace, &everyone, span, sums, report) < 0) {
        report_free(report);
        return error_set(error, -ENOMEM, "cannot sum up the trace: out of memory");
    }
    if (filter && filter->by_tenant)
        keep_selected_tenants(trace, filter, report);
    trace_warnings(trace, filter, with_totals, report->warnings);
    return 0;
}
