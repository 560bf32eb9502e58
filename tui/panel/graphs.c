/* Graphs of the recent past, divided among the tenants. */
#include <math.h>

#include "common/clock.h"
#include "tui/draw/stack.h"
#include "tui/panel/panel.h"

#define GRAPH_WIDTH 38
#define AXIS_WIDTH 6
#define RECENT_SAMPLES 4
#define SHOWN_IN_FULL 0.7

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

static int rising(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* A burst that is over, such as a benchmark's set-up, is cut off rather than flatten all the rest.
 */
static double highest_to_show(const struct history *history, enum metric metric, size_t samples)
{
    double totals[HISTORY_LENGTH];
    size_t count = 0;
    for (size_t age = 0; age < MIN(samples, history->count); age++)
        if ((totals[count] = stack_total(history_at(history, metric, age))) > 0)
            count++;
    if (count == 0)
        return 0;
    qsort(totals, count, sizeof(*totals), rising);
    double usual = MAX(totals[(size_t)(SHOWN_IN_FULL * (double)(count - 1))],
                       history_peak(history, metric, RECENT_SAMPLES));
    while (totals[count - 1] > 3 * usual)
        count--;
    return MAX(totals[count - 1], usual);
}

static struct units_text axis_text(enum metric metric, double value)
{
    return metric == METRIC_BYTES ? roster_short_size(value)
           : metric == METRIC_OPS ? units_count(value)
                                  : units_percent(value);
}

/* A label stands at the top of its row, and its rule shows where no bar covers it. */
static void draw_axis(enum metric metric, double full, struct area *area)
{
    struct area axis = area_take_left(area, AXIS_WIDTH);
    int half = area->height >= 6 ? area->height / 2 : 0;
    for (int row = 0; row < area->height; row++, area_newline(&axis), area_newline(area)) {
        bool labelled = row == 0 || row == half;
        double value = full * (area->height - row) / area->height;
        area_field(&axis, INK_FAINT, labelled ? axis_text(metric, value).text : "", AXIS_WIDTH - 1,
                   ALIGN_RIGHT);
        area_put(&axis, INK_FAINT, area_pick(area, "│", "|"));
        if (labelled)
            area_repeat(area, INK_RULE, area_pick(area, "▔", " "), area->width);
    }
}

static void draw_graph(const struct view *view, enum metric metric, struct area *area)
{
    const struct history *history = &view->history;
    int samples = MAX(area->width - AXIS_WIDTH, 0);
    double now = stack_total(history_at(history, metric, 0)), full = 1;
    char title[64], note[64];
    if (metric == METRIC_BYTES)
        snprintf(title, sizeof(title), "Throughput %s", units_rate(now).text);
    else if (metric == METRIC_OPS)
        snprintf(title, sizeof(title), "Requests %s/s", units_count(now).text);
    else
        snprintf(title, sizeof(title), "Busy time of %s %s", resource_name((enum resource)metric),
                 units_percent(now).text);
    if (metric >= METRIC_BYTES)
        full = full_scale(metric, highest_to_show(history, metric, (size_t)samples));
    snprintf(note, sizeof(note), "last %.0f s", clock_seconds(view->interval_ns) * samples);
    area_title(area, title, note);
    draw_axis(metric, full, area);
    stack_graph(area, history, metric, full);
}

void panel_graphs(const struct view *view, struct area *area)
{
    const enum metric metrics[] = {METRIC_BYTES, (enum metric)graphed_resource(view), METRIC_OPS};
    for (int left = MIN(MAX(area->width / GRAPH_WIDTH, 1), (int)ARRAY_SIZE(metrics)), i = 0;
         left > 0; left--) {
        struct area part = area_take_column(area, left);
        draw_graph(view, metrics[i++], &part);
    }
}
