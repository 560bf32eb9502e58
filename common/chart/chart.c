/* Builds the description of a chart. */
#include <math.h>
#include <string.h>

#include "common/chart/layout.h"

const struct chart_colour *chart_colour(unsigned number)
{
    /* Neighbours differ in lightness as well as hue, and all read on black and on white. */
    static const struct chart_colour colours[CHART_COLOURS] = {
        {"#3b8fdd", 39, 6},  {"#f0922b", 214, 3}, {"#3aa86b", 77, 2}, {"#d765b4", 170, 5},
        {"#e0554d", 203, 1}, {"#8576e0", 105, 4}, {"#25b5b0", 43, 6}, {"#b5a428", 184, 3},
        {"#a9744f", 137, 2}, {"#7f93a6", 110, 5},
    };
    return &colours[number % CHART_COLOURS];
}

static char *keep(struct chart *chart, const char *text)
{
    char *copy = strdup(text ? text : "");
    chart->failed |= !copy;
    return copy;
}

/* Makes room for one more element; the room doubles whenever the count is a power of two. */
#define GROW(chart, array, count)                                                                  \
    ({                                                                                             \
        void *grown_ = (count) & ((count)-1)                                                       \
                           ? (array)                                                               \
                           : reallocarray(array, MAX(2 * (count), 1), sizeof(*(array)));           \
        if (grown_)                                                                                \
            (array) = grown_;                                                                      \
        (chart)->failed |= !grown_;                                                                \
        !(chart)->failed;                                                                          \
    })

struct chart *chart_new(enum chart_kind kind, const char *title, struct chart_axis x,
                        struct chart_axis y)
{
    struct chart *chart = malloc(sizeof(*chart));
    if (!chart)
        return NULL;
    *chart = (struct chart){.kind = kind, .x = x, .y = y};
    chart->title = keep(chart, title);
    chart->x.label = keep(chart, x.label);
    chart->y.label = keep(chart, y.label);
    return chart;
}

void chart_free(struct chart *chart)
{
    if (!chart)
        return;
    for (size_t i = 0; i < chart->series_count; i++) {
        free(chart->series[i].name);
        free(chart->series[i].points);
    }
    for (size_t i = 0; i < chart->category_count; i++)
        free(chart->categories[i]);
    for (size_t i = 0; i < chart->mark_count; i++)
        free(chart->marks[i].label);
    free(chart->series);
    free(chart->categories);
    free(chart->marks);
    free(chart->title);
    free((char *)chart->x.label);
    free((char *)chart->y.label);
    free(chart);
}

void chart_series(struct chart *chart, const char *name)
{
    if (!chart || !GROW(chart, chart->series, chart->series_count))
        return;
    size_t index = chart->series_count++;
    chart->series[index] = (struct series){.name = keep(chart, name), .colour = (unsigned)index};
}

static struct series *latest_series(struct chart *chart)
{
    if (chart && chart->series_count == 0)
        chart_series(chart, "");
    return chart && !chart->failed ? &chart->series[chart->series_count - 1] : NULL;
}

void chart_style(struct chart *chart, unsigned colour, bool dashed)
{
    struct series *series = latest_series(chart);
    if (series) {
        series->colour = colour % CHART_COLOURS;
        series->dashed = dashed;
    }
}

void chart_point(struct chart *chart, double x, double y)
{
    struct series *series = latest_series(chart);
    if (series && GROW(chart, series->points, series->count))
        series->points[series->count++] = (struct point){.x = x, .y = y};
}

void chart_interval(struct chart *chart, double low, double high)
{
    struct series *series = latest_series(chart);
    if (series && series->count && isfinite(low) && isfinite(high)) {
        series->points[series->count - 1].low = low;
        series->points[series->count - 1].high = high;
    }
}

double chart_category(struct chart *chart, const char *name)
{
    if (!chart || chart->failed)
        return 0;
    for (size_t i = 0; i < chart->category_count; i++)
        if (strcmp(chart->categories[i], name) == 0)
            return (double)i;
    if (!GROW(chart, chart->categories, chart->category_count))
        return 0;
    chart->categories[chart->category_count] = keep(chart, name);
    return (double)chart->category_count++;
}

static void add_mark(struct chart *chart, double value, const char *label, bool on_x)
{
    if (chart && isfinite(value) && GROW(chart, chart->marks, chart->mark_count))
        chart->marks[chart->mark_count++] = (struct mark){keep(chart, label), value, on_x};
}

void chart_mark_x(struct chart *chart, double x, const char *label)
{
    add_mark(chart, x, label, true);
}

void chart_mark_y(struct chart *chart, double y, const char *label)
{
    add_mark(chart, y, label, false);
}

const char *chart_obstacle(const struct chart *chart)
{
    if (!chart || chart->failed)
        return "(out of memory)";
    for (size_t i = 0; i < chart->series_count; i++)
        for (size_t j = 0; j < chart->series[i].count; j++)
            if (isfinite(chart->series[i].points[j].y))
                return NULL;
    return "(no data)";
}

const struct point *series_at(const struct series *series, size_t category)
{
    for (size_t i = 0; i < series->count; i++)
        if (series->points[i].x == (double)category && isfinite(series->points[i].y))
            return &series->points[i];
    return NULL;
}

double chart_stack_height(const struct chart *chart, size_t count, size_t index)
{
    double height = 0;
    for (const struct series *series = chart->series; series < chart->series + count; series++) {
        const struct point *point = chart->kind == CHART_PARTS ? series_at(series, index)
                                    : index < series->count    ? &series->points[index]
                                                               : NULL;
        if (point && isfinite(point->y) && point->y > 0)
            height += point->y;
    }
    return height;
}
