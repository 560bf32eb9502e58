/* The self-scaling benchmark's families of curves, and predictions from them. */
#include "bench/report/page.h"
#include "bench/scale/profile.h"

static const struct column region_columns[] = {
    {"from_bytes", "Region from", COLUMN_BYTES},
    {"to_bytes", "To", COLUMN_BYTES},
    {"focal/unique_bytes", "Focal point", COLUMN_BYTES},
    {"focal/size_mean", "Mean size", COLUMN_BYTES},
    {"focal/read_frac", "Reads", COLUMN_RATIO},
    {"focal/seq_frac", "Sequential", COLUMN_RATIO},
    {"focal/processes", "Processes", COLUMN_COUNT},
    {"focal/bytes_per_s", "Throughput", COLUMN_BYTES_PER_S},
    {"knees/size_mean", "Knee of size", COLUMN_BYTES},
    {"knees/processes", "Knee of processes", COLUMN_COUNT},
    {0},
};

static const struct column validation_columns[] = {
    {"validation/count", "Random workloads checked", COLUMN_COUNT},
    {"validation/median_error", "Median error", COLUMN_RATIO},
    {"validation/p90_error", "90th percentile", COLUMN_RATIO},
    {"validation/repeatability", "A repeated measurement differs by", COLUMN_RATIO},
    {0},
};

static const struct column prediction_columns[] = {
    {"name", "Workload", COLUMN_TEXT},
    {"willy/unique_bytes", "Unique bytes", COLUMN_BYTES},
    {"willy/size_mean", "Mean size", COLUMN_BYTES},
    {"willy/read_frac", "Reads", COLUMN_RATIO},
    {"willy/seq_frac", "Sequential", COLUMN_RATIO},
    {"willy/processes", "Processes", COLUMN_COUNT},
    {"bytes_per_s", "Predicted", COLUMN_BYTES_PER_S},
    {"interval/low", "From", COLUMN_BYTES_PER_S},
    {"interval/high", "To", COLUMN_BYTES_PER_S},
    {"other/bytes_per_s", "Second system", COLUMN_BYTES_PER_S},
    {"ratio", "Ratio", COLUMN_NUMBER},
    {0},
};

static const struct chart_axis axes[AXES] = {
    {"unique bytes", CHART_BYTES, .log = true},
    {"mean request size", CHART_BYTES, .log = true},
    {"the part that reads", CHART_RATIO, .max = 1},
    {"the part that is sequential", CHART_RATIO, .max = 1},
    {"processes", .unit = CHART_NUMBER},
};

static const struct chart_axis throughput = {"throughput", CHART_BYTES_PER_S, .log = true};

static struct words region_name(const json_t *region)
{
    return draw_join(units_size(member_number(region, "from_bytes")).text, " to ",
                     units_size(member_number(region, "to_bytes")).text);
}

static void add_curve(struct chart *chart, const json_t *curve)
{
    size_t i;
    json_t *point;
    json_array_foreach(curve, i, point)
        draw_point(chart, member_number(point, "value"), point, "bytes_per_s", NULL);
}

static void write_sweep(FILE *out, const struct runs *runs)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_LINES, "Regions: random reads of 4 KiB", axes[AXIS_UNIQUE], throughput);
    FOR_EACH_RUN(runs, run) {
        const json_t *regions = json_object_get(run->result, "regions");
        draw_series(chart, runs, run, "");
        add_curve(chart, json_object_get(run->result, "sweep"));
        for (size_t i = 1; i < json_array_size(regions); i++) {
            double edge = member_number(json_array_get(regions, i), "from_bytes");
            chart_mark_x(chart, edge, units_size(edge).text);
        }
    }
    chart_html(out, chart);
}

/* One curve of each region's family; the other four parameters stand at its focal point. */
static void write_axis(FILE *out, const struct runs *runs, enum axis axis)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_LINES, draw_join("Throughput", " against ", axes[axis].label).text,
                  axes[axis], throughput);
    FOR_EACH_RUN(runs, run) {
        size_t i;
        json_t *region;
        json_array_foreach(json_object_get(run->result, "regions"), i, region) {
            draw_series(chart, runs, run, region_name(region).text);
            add_curve(chart, json_object_get(json_object_get(region, "curves"), axis_keys[axis]));
        }
    }
    chart_html(out, chart);
}

static void write_validation(FILE *out, const struct runs *runs)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_DOTS, "Predicted against measured throughput",
                  (struct chart_axis){"measured", CHART_BYTES_PER_S, .log = true},
                  (struct chart_axis){"predicted", CHART_BYTES_PER_S, .log = true});
    size_t points = 0;
    FOR_EACH_RUN(runs, run) {
        size_t i;
        json_t *row;
        draw_series(chart, runs, run, "");
        json_array_foreach(output_get(run->result, "validation/workloads"), i, row)
            draw_point(chart, member_number(row, "measured_bytes_per_s"), row, "bytes_per_s", NULL);
        points += i;
    }
    draw_table(out, runs, NULL, validation_columns);
    if (points)
        chart_html(out, chart);
}

static void write_selfscale(FILE *out, const struct runs *runs)
{
    draw_table(out, runs, "regions", region_columns);
    write_sweep(out, runs);
    for (enum axis axis = 0; axis < AXES; axis++)
        write_axis(out, runs, axis);
    write_validation(out, runs);
}

static void region_figures(const json_t *result, json_t *figures)
{
    size_t i;
    json_t *region;
    json_array_foreach(json_object_get(result, "regions"), i, region) {
        char name[64];
        snprintf(name, sizeof name, "region %zu", i + 1);
        figure_add(figures, draw_join(name, ", ", "its end").text, COLUMN_BYTES, region, "to_bytes",
                   NULL);
        figure_add(figures, draw_join(name, ", ", "throughput at its focal point").text,
                   COLUMN_BYTES_PER_S, region, "focal/bytes_per_s", NULL);
    }
}

static void write_predictions(FILE *out, const struct runs *runs)
{
    draw_table(out, runs, "predictions", prediction_columns);
    write_validation(out, runs);
}

static void prediction_figures(const json_t *result, json_t *figures)
{
    figures_add_rows(figures, result, "predictions", "throughput", COLUMN_BYTES_PER_S,
                     "bytes_per_s", "interval");
}

const struct part part_selfscale = {"selfscale", "Self-scaling", write_selfscale, region_figures};
const struct part part_predict = {"predict", "Predictions", write_predictions, prediction_figures};
