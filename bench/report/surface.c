/* The peak rate over a grid of factors. */
#include <string.h>

#include "bench/report/page.h"

/* Past this many slices of a grid, the table alone has the rest. */
#define SLICE_LIMIT 12

static const struct column fit_columns[] = {
    {"fit/residual_error", "Mean error of the fit, at its own points", COLUMN_RATIO},
    {"fit/cross_error", "At a point left out", COLUMN_RATIO},
    {"fit/check_error", "At points measured to check it", COLUMN_RATIO},
    {0},
};

static const struct column point_columns[] = {
    {"place", "Point", COLUMN_TEXT},
    {"peak_ops_per_s", "Peak, operations a second", COLUMN_COUNT},
    {"interval/low", "From", COLUMN_COUNT},
    {"interval/high", "To", COLUMN_COUNT},
    {"fitted_ops_per_s", "Fitted", COLUMN_COUNT},
    {"trials", "Trials", COLUMN_COUNT},
    {0},
};

static const struct chart_axis peak_axis = {.label = "peak, operations a second", CHART_PER_S};

static const char *factor_key(const json_t *result, size_t factor)
{
    return member_text(json_array_get(json_object_get(result, "factors"), factor), "key");
}

static const char *level_of(const json_t *result, const json_t *point, size_t factor)
{
    return member_text(json_object_get(point, "levels"), factor_key(result, factor));
}

/* "cache=1M, size-mean=4K", of the factors in [from, to). */
static struct words place_of(const json_t *result, const json_t *point, size_t from, size_t to)
{
    struct words place = {""};
    for (size_t i = from; i < to; i++)
        place = draw_join(place.text, ", ",
                          draw_join(factor_key(result, i), "=", level_of(result, point, i)).text);
    return place;
}

static const char *rate_key(const json_t *point)
{
    return json_object_get(point, "peak_ops_per_s") ? "peak_ops_per_s" : "fitted_ops_per_s";
}

/* Draws the points from `first` on that differ only in the last two factors. Returns the next. */
static size_t write_slice(FILE *out, const char *label, const json_t *result, size_t first,
                          enum chart_kind kind)
{
    const json_t *points = json_object_get(result, "points");
    size_t across = json_array_size(json_object_get(result, "factors")) - 1;
    size_t down = across - (across > 0), i;
    struct words slice = place_of(result, json_array_get(points, first), 0, down), series = {""};
    AUTO_CHART struct chart *chart = chart_new(
        kind, draw_join(draw_join(label, ": ", "Peak rate").text, " at ", slice.text).text,
        (struct chart_axis){.label = factor_key(result, across)}, peak_axis);
    for (i = first; i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i);
        struct words own = place_of(result, point, down, across);
        if (strcmp(place_of(result, point, 0, down).text, slice.text) != 0)
            break;
        if (i == first || strcmp(own.text, series.text) != 0)
            chart_series(chart, own.text);
        series = own;
        draw_point(chart, chart_category(chart, level_of(result, point, across)), point,
                   rate_key(point), "interval");
    }
    chart_html(out, chart);
    return i;
}

static void write_surface(FILE *out, const struct runs *runs)
{
    draw_table(out, runs, NULL, fit_columns);
    FOR_EACH_RUN(runs, run) {
        const json_t *points = json_object_get(run->result, "points");
        size_t factors = json_array_size(json_object_get(run->result, "factors")), i = 0;
        json_t *point;
        if (json_object_get(run->result, "fit"))
            html_paragraph(out, "Where a point was not measured, the charts show the fit.");
        for (int slice = 0; factors && slice < SLICE_LIMIT && i < json_array_size(points);
             slice++) {
            if (factors > 1)
                write_slice(out, draw_label(runs, run), run->result, i, CHART_HEAT);
            i = write_slice(out, draw_label(runs, run), run->result, i, CHART_LINES);
        }
        json_array_foreach(points, i, point)
            json_object_set_new(point, "place",
                                json_string_nocheck(place_of(run->result, point, 0, factors).text));
    }
    draw_table(out, runs, "points", point_columns);
}

static void surface_figures(const json_t *result, json_t *figures)
{
    size_t factors = json_array_size(json_object_get(result, "factors")), i;
    json_t *point;
    json_array_foreach(json_object_get(result, "points"), i, point)
        figure_add(figures, place_of(result, point, 0, factors).text, COLUMN_COUNT, point,
                   "peak_ops_per_s", "interval");
}

const struct part part_surface = {"surface", "Response surface", write_surface, surface_figures};
