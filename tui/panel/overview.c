/* The first page: the diagnosis, a bar for each resource, graphs of the past, and the table. */
#include <math.h>
#include <string.h>

#include "common/clock.h"
#include "tui/advice.h"
#include "tui/draw/stack.h"
#include "tui/panel/panel.h"

#define GRAPH_WIDTH 38
#define LEAST_GRAPH_ROWS 4

static void draw_diagnosis(const struct view *view, struct area *rest)
{
    char text[1024];
    struct area place = area_take_top(rest, rest->width < 150 ? 2 : 1);
    int bottleneck = view->report.bottleneck;
    if (!view->sampled) {
        area_put(&place, INK_FAINT, "Taking the first sample...");
        return;
    }
    area_printf(&place,
                STYLE_BOLD | (view->failed                  ? INK_FAINT
                              : bottleneck < RESOURCE_COUNT ? INK_WARNING
                                                            : INK_GOOD),
                "Bottleneck: %s", report_bottleneck_name(bottleneck));
    area_put(&place, INK_FAINT, area_pick(&place, " — ", " - "));
    area_wrap(&place, view->failed ? INK_FAINT : INK_PLAIN,
              advice_sentence(view, text, sizeof(text)));
}

static void describe_node(const struct view *view, int room, char *text, size_t size)
{
    static const struct {
        const char *key, *unless;
    } shown[] = {
        {"device", ""},   {"insulate", ""},      {"cache", ""},
        {"link", "none"}, {"scheduler", "fifo"}, {"kernel-cache", "off"},
        {"prefetch", ""}, {"cache.policy", ""},  {"write", ""},
    };
    size_t used = 0;
    text[0] = '\0';
    for (size_t i = 0; i < ARRAY_SIZE(shown); i++) {
        const char *value = view_setting(view, NULL, shown[i].key, shown[i].unless);
        if (strcmp(value, shown[i].unless) != 0 &&
            used + strlen(shown[i].key) + strlen(value) + 3 < MIN(size, (size_t)room))
            used += (size_t)sprintf(text + used, "%s%s=%s", used ? "  " : "", shown[i].key, value);
    }
}

static void draw_resource(const struct view *view, enum resource resource, struct area *row)
{
    const struct history *history = &view->history;
    double busy = view->report.resources[resource].utilization;
    bool limiting = view->report.bottleneck == (int)resource;
    struct area past = area_take_right(row, row->width / 5);
    area_field(row, limiting ? INK_WARNING | STYLE_BOLD : STYLE_BOLD, resource_name(resource), 8,
               ALIGN_LEFT);
    area_field(row, INK_FAINT,
               report_is_simulated(&view->report, resource) ? "simulated" : "measured", 10,
               ALIGN_LEFT);
    stack_bar(row, history_at(history, (enum metric)resource, 0), 1, row->width - row->x - 7);
    area_field(row, limiting ? INK_WARNING | STYLE_BOLD : INK_PLAIN, units_percent(busy).text, 6,
               ALIGN_RIGHT);
    stack_graph(&past, history, (enum metric)resource, 1);
}

static void draw_resources(const struct view *view, struct area *rest)
{
    char note[256];
    describe_node(view, rest->width - 16, note, sizeof(note));
    area_title(rest, "Resources", note);
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        if (view->report.resources[resource].capacity <= 0)
            continue;
        struct area row = area_take_top(rest, 1);
        draw_resource(view, resource, &row);
    }
}

/* The simulated resource that is busier, else the real storage, so that the graph stays put. */
static enum resource graphed_resource(const struct view *view)
{
    enum resource chosen = RESOURCE_BACKING;
    double most = -1;
    for (enum resource resource = RESOURCE_DISK; resource < RESOURCE_COUNT; resource++) {
        double peak = history_peak(&view->history, (enum metric)resource, 30);
        if (view->report.resources[resource].capacity > 0 && peak > most) {
            most = peak;
            chosen = resource;
        }
    }
    return chosen;
}

/* A round number above the peak, so that the scale seldom moves. */
static double full_scale(enum metric metric, double peak)
{
    static const double steps[] = {1, 1.5, 2, 3, 4, 6, 8, 10};
    double unit = metric == METRIC_BYTES ? pow(1024, floor(log2(MAX(peak, 1024)) / 10)) : 1;
    double power = pow(10, floor(log10(MAX(peak / unit, 1)))) * unit;
    size_t step = 0;
    while (step + 1 < ARRAY_SIZE(steps) && steps[step] * power < peak)
        step++;
    return steps[step] * power;
}

static void draw_graph(const struct view *view, enum metric metric, struct area *area)
{
    static struct units_text (*const formats[METRIC_COUNT])(double) = {
        [METRIC_BYTES] = units_rate, [METRIC_OPS] = units_count};
    struct units_text (*format)(double) = formats[metric] ? formats[metric] : units_percent;
    const struct history *history = &view->history;
    double full = formats[metric]
                      ? full_scale(metric, history_peak(history, metric, (size_t)area->width))
                      : 1;
    char title[64], note[96];
    snprintf(title, sizeof(title), "%s %s",
             metric == METRIC_BYTES ? "Throughput"
             : metric == METRIC_OPS ? "Requests/s"
                                    : resource_name((enum resource)metric),
             format(stack_total(history_at(history, metric, 0))).text);
    int used = snprintf(note, sizeof(note), "top %s", format(full).text);
    if (area->width > 56)
        snprintf(note + used, sizeof(note) - (size_t)used, ", last %s",
                 units_time(clock_seconds(view->interval_ns) * area->width).text);
    area_title(area, title, area->width - (int)strlen(title) - 6 < used ? note + 4 : note);
    stack_graph(area, history, metric, full);
}

static void draw_graphs(const struct view *view, struct area *area)
{
    const enum metric metrics[] = {METRIC_BYTES, (enum metric)graphed_resource(view), METRIC_OPS};
    int count = MIN(MAX(area->width / GRAPH_WIDTH, 1), (int)ARRAY_SIZE(metrics));
    for (int i = 0; i < count; i++) {
        struct area part = area_take_left(area, (area->width + 1) / (count - i) - 1);
        area_take_left(area, 1);
        draw_graph(view, metrics[i], &part);
    }
}

void panel_overview(struct session *session, struct area *area)
{
    const struct view *view = session_view(session);
    draw_diagnosis(view, area);
    if (view->history.count == 0)
        return;
    draw_resources(view, area);
    int table_rows = MAX((int)view->report.tenant_count, 4) + 2;
    int graph_rows = MIN(MAX(area->height - table_rows, area->height / 3), area->height * 3 / 5);
    if (graph_rows >= LEAST_GRAPH_ROWS) {
        struct area graphs = area_take_top(area, MIN(graph_rows, 21));
        draw_graphs(view, &graphs);
    }
    panel_table(session, area);
}
