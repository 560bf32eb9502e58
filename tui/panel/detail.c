/* The panels of a tenant's page. */
#include <math.h>
#include <string.h>

#include "common/member.h"
#include "common/wire.h"
#include "tui/draw/stack.h"
#include "tui/panel/panel.h"

#define BINS_PER_DECADE 10
#define BIN_COUNT (13 * BINS_PER_DECADE) /* from a nanosecond */

static void put_member(struct area *area, const json_t *object, const char *key, int columns,
                       enum align align)
{
    AUTO_FREE char *text = wire_unpack_text(json_object_get(object, key));
    area_field(area, INK_PLAIN, text && *text ? text : "-", columns, align);
}

/* A list of the detail, or NULL after saying why there is none. */
static const json_t *list_of(const struct subject *subject, struct area *area, const char *key)
{
    const json_t *list = json_object_get(subject->view->detail, key);
    if (json_array_size(list))
        return list;
    area_wrap(area, INK_FAINT,
              list ? "none lately"
              : !subject->view->detail || view_is_recording(subject->view)
                  ? "not known"
                  : "only for the mount's owner");
    return NULL;
}

/* Roomy panels get a row of titles. */
static bool wants_titles(const struct area *area)
{
    return area->height > 4;
}

static void draw_processes(const struct subject *subject, struct area *area)
{
    const json_t *list = list_of(subject, area, "processes"), *process;
    int room = area->width - 8 - 10 - 10;
    if (list && wants_titles(area)) {
        area_printf(area, INK_FAINT, "%-8s%-*s%10s%10s", "PID", room, "COMMAND", "REQUESTS",
                    "MOVED");
        area_newline(area);
    }
    size_t i;
    json_array_foreach(list, i, process) {
        area_printf(area, INK_FAINT, "%-8.0f", member_number(process, "pid"));
        put_member(area, process, "command", room, ALIGN_LEFT);
        area_printf(area, INK_PLAIN, "%6s ops%10s", units_count(member_number(process, "ops")).text,
                    units_size(member_number(process, "bytes")).text);
        area_newline(area);
    }
}

static void draw_files(const struct subject *subject, struct area *area)
{
    const json_t *list = list_of(subject, area, "files"), *file;
    bool wide = area->width >= 56;
    int room = area->width - (wide ? 30 : 10);
    if (list && wants_titles(area)) {
        area_printf(area, INK_FAINT, "%-*s%10s%10s%10s", room, "PATH", "REQUESTS", "READ",
                    "WRITTEN");
        area_newline(area);
    }
    size_t i;
    json_array_foreach(list, i, file) {
        put_member(area, file, "path", room, ALIGN_PATH);
        area_printf(area, INK_PLAIN, "%6s ops%10s%10s",
                    units_count(member_number(file, "ops")).text,
                    units_size(member_number(file, "read_bytes")).text,
                    units_size(member_number(file, "write_bytes")).text);
        area_newline(area);
    }
}

struct portion {
    char label[24];
    double amount;
    struct units_text value;
};

static int by_amount(const void *left, const void *right)
{
    const struct portion *a = left, *b = right;
    return a->amount != b->amount ? (a->amount < b->amount ? 1 : -1) : strcmp(a->label, b->label);
}

static void draw_portions(const struct subject *subject, struct area *area,
                          struct portion *portions, size_t count)
{
    double total = 0;
    int width = 0;
    for (size_t i = 0; i < count; i++) {
        total += portions[i].amount;
        width = MAX(width, portions[i].amount > 0 ? (int)strlen(portions[i].label) : 0);
    }
    if (total <= 0)
        area_put(area, INK_FAINT, "no requests in this interval");
    qsort(portions, count, sizeof(*portions), by_amount);
    for (size_t i = 0; i < count && portions[i].amount > 0; i++) {
        area_field(area, INK_PLAIN, portions[i].label, width + 1, ALIGN_LEFT);
        stack_single_bar(area, subject->slot, portions[i].amount / total,
                         area->width - area->x - 15);
        area_printf(area, INK_PLAIN, "%6s%9s", units_percent(portions[i].amount / total).text,
                    portions[i].value.text);
        area_newline(area);
    }
}

static void draw_mix(const struct subject *subject, struct area *area)
{
    struct portion portions[OP_COUNT];
    for (enum op op = 0; op < OP_COUNT; op++) {
        double count = (double)subject->tenant->ops_by_kind[op];
        portions[op] = (struct portion){.amount = count,
                                        .value = units_count(count / subject->tenant->seconds)};
        snprintf(portions[op].label, sizeof(portions[op].label), "%s", op_name(op));
    }
    draw_portions(subject, area, portions, OP_COUNT);
}

static void draw_time(const struct subject *subject, struct area *area)
{
    const struct report_tenant *tenant = subject->tenant;
    struct portion portions[2 * RESOURCE_COUNT];
    for (size_t i = 0; i < ARRAY_SIZE(portions); i++) {
        enum resource resource = (enum resource)(i / 2);
        double seconds = i % 2 ? tenant->wait_s[resource] : tenant->demand_s[resource];
        portions[i] = (struct portion){.amount = seconds,
                                       .value = units_time(seconds / (double)MAX(tenant->ops, 1))};
        snprintf(portions[i].label, sizeof(portions[i].label), "%s%s%s", resource_name(resource),
                 i % 2 ? " wait" : "",
                 report_is_simulated(&subject->view->report, resource) ? "*" : "");
    }
    draw_portions(subject, area, portions, ARRAY_SIZE(portions));
}

static struct chart *chart_for(const struct subject *subject, enum chart_kind kind,
                               struct chart_axis x, struct chart_axis y)
{
    struct chart *chart = chart_new(kind, "", x, y);
    chart_style(chart, MIN(subject->slot, SLOT_OTHERS - 1), false);
    return chart;
}

static void draw_latency(const struct subject *subject, struct area *area)
{
    const struct latency *latency = &subject->tenant->latency;
    struct area row = area_take_top(area, 1);
    if (json_object_get(subject->view->detail, "since_mount")) {
        area_put(&row, INK_FAINT, "since the mount");
    } else if (subject->tenant->ops) {
        area_printf(&row, INK_PLAIN, "p50 %s  p99 %s  max %s", units_time(latency->p50).text,
                    units_time(latency->p99).text, units_time(latency->max).text);
    }
    const json_t *list = list_of(subject, area, "histogram"), *bucket;
    double bins[BIN_COUNT + 1] = {0}, total = 0;
    int first = BIN_COUNT, last = 0;
    size_t i;
    json_array_foreach(list, i, bucket) {
        double ns = MAX(json_number_value(json_array_get(bucket, 0)) * 1e9, 1);
        int bin = (int)MIN(log10(ns) * BINS_PER_DECADE, BIN_COUNT - 1);
        bins[bin] += json_number_value(json_array_get(bucket, 1));
        total += json_number_value(json_array_get(bucket, 1));
        first = MIN(first, bin - bin % BINS_PER_DECADE);
        last = MAX(last, bin - bin % BINS_PER_DECADE + BINS_PER_DECADE);
    }
    AUTO_CHART struct chart *chart =
        chart_for(subject, CHART_STACKED, (struct chart_axis){.unit = CHART_SECONDS, .log = true},
                  (struct chart_axis){.unit = CHART_RATIO});
    for (int bin = first; bin <= last; bin++)
        chart_point(chart, pow(10, (double)bin / BINS_PER_DECADE - 9), bins[bin] / total);
    if (list)
        area_chart(area, chart);
}

static void draw_curve(const struct subject *subject, struct area *area)
{
    const json_t *list = list_of(subject, area, "curve"), *point;
    AUTO_CHART struct chart *chart =
        chart_for(subject, CHART_LINES, (struct chart_axis){.unit = CHART_BYTES, .log = true},
                  (struct chart_axis){.unit = CHART_RATIO, .max = 1});
    size_t i;
    json_array_foreach(list, i, point)
        chart_point(chart, member_number(point, "cache_bytes"), member_number(point, "miss_ratio"));
    if (subject->tenant->cache_bytes)
        chart_mark_x(chart, (double)subject->tenant->cache_bytes, "its cache now");
    if (list)
        area_chart(area, chart);
}

static void draw_slowest(const struct subject *subject, struct area *area)
{
    const json_t *list = list_of(subject, area, "slowest"), *request;
    bool wide = area->width >= 110;
    if (list && wants_titles(area)) {
        area_printf(area, INK_FAINT, "%8s  %-20s %-9s%9s  ", "LATENCY", "BREADCRUMB", "REQUEST",
                    "SIZE");
        if (wide)
            area_printf(area, INK_FAINT, "%14s %8s %9s  ", "OFFSET", "PID", "AGE");
        area_put(area, INK_FAINT, "PATH");
        area_newline(area);
    }
    size_t i;
    json_array_foreach(list, i, request) {
        double size = member_number(request, "size");
        area_printf(area, STYLE_BOLD, "%8s  ",
                    units_time(member_number(request, "latency_s")).text);
        area_printf(area, INK_ACCENT, "%-20llu ",
                    (unsigned long long)json_integer_value(json_object_get(request, "crumb")));
        put_member(area, request, "op", 9, ALIGN_LEFT);
        area_printf(area, INK_PLAIN, "%9s  ", size > 0 ? units_size(size).text : "");
        if (wide)
            area_printf(area, INK_PLAIN, "%14.0f %8.0f %9s  ", member_number(request, "offset"),
                        member_number(request, "pid"),
                        units_time(member_number(request, "age_s")).text);
        put_member(area, request, "path", area->width - area->x, ALIGN_PATH);
        area_newline(area);
    }
}

const struct tenant_panel tenant_panels[] = {
    {"Processes", NULL, draw_processes, 150},
    {"Hottest files", NULL, draw_files, 1},
    {"Operation mix", "a second", draw_mix, 0},
    {"Where time goes", "a request", draw_time, 1},
    {"Latency histogram", NULL, draw_latency, 0},
    {"Miss-ratio curve", "simulated", draw_curve, 0},
    {"Slowest recent requests", "insttrace flow --crumb N follows one", draw_slowest, 0},
};

const unsigned tenant_panel_count = ARRAY_SIZE(tenant_panels);
