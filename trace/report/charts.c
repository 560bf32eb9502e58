/* The charts of the page. A tenant has one colour in all of them. */
#include <math.h>
#include <string.h>

#include "common/clock.h"
#include "common/member.h"
#include "model/node.h"
#include "trace/curves/mrc.h"
#include "trace/report/page.h"

#define MARK_LIMIT 12

/* What a chart over time shows of one step. */
struct reading {
    const struct step *step;
    double seconds, capacity;
    enum resource resource;
};

static double counter(const struct reading *reading, enum tally_counter which)
{
    return (double)reading->step->tally.counters[which];
}

static double throughput(const struct reading *reading)
{
    return (counter(reading, TALLY_READ_BYTES) + counter(reading, TALLY_WRITE_BYTES)) /
           reading->seconds;
}

static double requests(const struct reading *reading)
{
    return (double)tally_ops(&reading->step->tally) / reading->seconds;
}

static double utilization(const struct reading *reading)
{
    return reading->step->busy_s[reading->resource] / reading->seconds / reading->capacity;
}

static double hit_ratio(const struct reading *reading)
{
    double blocks = counter(reading, TALLY_HIT_BLOCKS) + counter(reading, TALLY_MISS_BLOCKS);
    return blocks > 0 ? counter(reading, TALLY_HIT_BLOCKS) / blocks : NAN;
}

static double tail_latency(const struct reading *reading)
{
    struct usage usage;
    tally_usage(&reading->step->tally, &usage);
    return usage.latency.count ? histogram_quantile(&usage.latency, 0.99) : NAN;
}

static double capacity_at(const struct trace_page *page, enum resource resource, int64_t time_ns)
{
    if (resource == RESOURCE_CPU)
        return page->report.resources[resource].capacity;
    if (resource == RESOURCE_BACKING)
        return 1;
    CLEANUP(settings_free) struct settings settings;
    trace_settings_at(page->trace, time_ns, &settings);
    return MAX(node_capacity_of(&settings, resource), 1);
}

/* People's marks, and changes of settings. A benchmark's many phases are left to the table. */
static void add_marks(const struct trace_page *page, struct chart *chart)
{
    const struct trace_info *info = trace_info(page->trace);
    for (size_t i = 0, count = 0; i < info->note_count && count < MARK_LIMIT; i++) {
        const struct record *note = &info->notes[i];
        if (note->note.time_ns <= page->timeline->from_ns ||
            note->note.time_ns >= page->timeline->to_ns || record_phase_length(note, true) ||
            record_phase_length(note, false))
            continue;
        AUTO_FREE char *text = trace_page_note(page, note);
        if (text && *text) {
            chart_mark_x(chart, clock_seconds(note->note.time_ns), text);
            count++;
        }
    }
}

static void write_over_time(const struct trace_page *page, enum chart_kind kind, const char *title,
                            struct chart_axis y, double (*read)(const struct reading *),
                            enum resource resource)
{
    const struct timeline *timeline = page->timeline;
    AUTO_CHART struct chart *chart = chart_new(
        kind, title, (struct chart_axis){.label = "time into the trace", CHART_SECONDS}, y);
    double capacities[TIMELINE_STEPS];
    for (size_t i = 0; i < timeline->step_count; i++)
        capacities[i] =
            capacity_at(page, resource, timeline->from_ns + (int64_t)i * timeline->step_ns);
    FOR_EACH_LANE(timeline, lane) {
        chart_series(chart, timeline_lane_name(lane));
        for (size_t i = 0; i < timeline->step_count; i++) {
            double start = clock_seconds(timeline->from_ns + (int64_t)i * timeline->step_ns);
            double seconds = timeline_step_seconds(timeline, i);
            /* A sliver at the end would magnify whatever falls in it. */
            if (i > 0 && seconds < clock_seconds(timeline->step_ns) / 2)
                break;
            double value =
                read(&(struct reading){&lane->steps[i], seconds, capacities[i], resource});
            if (kind == CHART_STACKED)
                chart_point(chart, start, value);
            chart_point(chart, start + (kind == CHART_STACKED ? seconds : seconds / 2), value);
        }
    }
    add_marks(page, chart);
    chart_html(page->out, chart);
}

static bool has_hits(const struct report *report)
{
    for (size_t i = 0; i < report->tenant_count; i++)
        if (report->tenants[i].hit_blocks)
            return true;
    return false;
}

void trace_page_timelines(const struct trace_page *page)
{
    html_section(page->out, "Over time, in steps of %s",
                 units_time(clock_seconds(page->timeline->step_ns)).text);
    write_over_time(page, CHART_STACKED, "Throughput",
                    (struct chart_axis){.label = "read and written", CHART_BYTES_PER_S}, throughput,
                    RESOURCE_BACKING);
    write_over_time(page, CHART_STACKED, "Requests",
                    (struct chart_axis){.label = "requests a second", CHART_PER_S}, requests,
                    RESOURCE_BACKING);
    static const enum resource order[] = {RESOURCE_DISK, RESOURCE_LINK, RESOURCE_BACKING,
                                          RESOURCE_CPU};
    for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
        char title[64];
        snprintf(title, sizeof(title), "Utilization of %s (%s)", resource_name(order[i]),
                 report_is_simulated(&page->report, order[i]) ? "simulated" : "measured");
        if (page->report.resources[order[i]].capacity > 0)
            write_over_time(page, CHART_STACKED, title,
                            (struct chart_axis){"busy time", CHART_RATIO, .max = 1}, utilization,
                            order[i]);
    }
    if (has_hits(&page->report))
        write_over_time(page, CHART_LINES, "Hit ratio (simulated)",
                        (struct chart_axis){"of the blocks read", CHART_RATIO, .max = 1}, hit_ratio,
                        RESOURCE_BACKING);
}

static void add_distribution(struct chart *chart, const struct histogram *latency)
{
    uint64_t below = 0;
    for (unsigned i = 0, drawn = 0; i < HISTOGRAM_BUCKETS && below < latency->count; i++) {
        double seconds = clock_seconds(histogram_bucket_middle(i));
        if (!latency->buckets[i])
            continue;
        /* After a stretch without requests, the line must not slope across it. */
        if (i > drawn + 1)
            chart_point(chart, seconds, (double)below / (double)latency->count);
        below += latency->buckets[i];
        chart_point(chart, seconds, (double)below / (double)latency->count);
        drawn = i;
    }
}

void trace_page_latency(const struct trace_page *page)
{
    const struct chart_axis latency = {"latency", CHART_SECONDS, .log = true};
    AUTO_CHART struct chart *chart =
        chart_new(CHART_LINES, "Distribution", latency,
                  (struct chart_axis){"requests at least this fast", CHART_RATIO, .max = 1});
    bool timed = false;
    FOR_EACH_LANE(page->timeline, lane) {
        struct usage usage;
        tally_usage(&lane->all, &usage);
        chart_series(chart, timeline_lane_name(lane));
        add_distribution(chart, &usage.latency);
        timed |= usage.latency.sum_ns > 0;
    }
    if (!timed)
        return;
    html_section(page->out, "Latency");
    chart_html(page->out, chart);
    write_over_time(page, CHART_LINES, "99th percentile over time", latency, tail_latency,
                    RESOURCE_BACKING);
}

int trace_page_curves(const struct trace_page *page, struct error *error)
{
    json_auto_t *curves = NULL;
    int status = mrc_make(page->trace, page->filter, &(struct mrc_question){0}, &curves, error);
    if (status < 0)
        return status;
    AUTO_CHART struct chart *chart =
        chart_new(CHART_LINES, "Miss ratio in a cache of its own (LRU, sampled)",
                  (struct chart_axis){"cache", CHART_BYTES, .log = true},
                  (struct chart_axis){"blocks that miss", CHART_RATIO, .max = 1});
    AUTO_CHART struct chart *sizes =
        chart_new(CHART_BARS, "Data touched", (struct chart_axis){0},
                  (struct chart_axis){.label = "unique bytes", CHART_BYTES});
    FOR_EACH_LANE(page->timeline, lane) {
        size_t i, j;
        json_t *tenant, *point;
        json_array_foreach(json_object_get(curves, "tenants"), i, tenant) {
            if (!lane->tenant || strcmp(member_text(tenant, "name"), lane->tenant->name) != 0)
                continue;
            chart_series(chart, lane->tenant->name);
            chart_series(sizes, "");
            chart_style(chart, (unsigned)(lane - page->timeline->lanes), false);
            chart_style(sizes, (unsigned)(lane - page->timeline->lanes), false);
            json_array_foreach(json_object_get(tenant, "points"), j, point)
                chart_point(chart, member_number(point, "cache_bytes"),
                            member_number(point, "miss_ratio"));
            chart_point(sizes, chart_category(sizes, lane->tenant->name),
                        member_number(tenant, "unique_bytes"));
        }
    }
    html_section(page->out, "What cache would help");
    chart_html(page->out, chart);
    chart_html(page->out, sizes);
    return 0;
}
