/* Response time against load: the SFS curve, and the search for the peak. */
#include "bench/report/page.h"

static const struct column curve_summary[] = {
    {"peak_ops_per_s", "Most operations a second under the ceiling", COLUMN_COUNT},
    {"overall_response_s", "Overall response time", COLUMN_SECONDS},
    {"ceiling_s", "Ceiling", COLUMN_SECONDS},
    {0},
};

static const struct column peak_summary[] = {
    {"peak_ops_per_s", "Peak, operations a second", COLUMN_COUNT},
    {"interval/low", "From", COLUMN_COUNT},
    {"interval/high", "To", COLUMN_COUNT},
    {"confidence", "Confidence", COLUMN_RATIO},
    {"threshold_s", "Threshold", COLUMN_SECONDS},
    {"cost_s", "The search took", COLUMN_SECONDS},
    {0},
};

static const struct column point_columns[] = {
    {"rate", "Load, a second", COLUMN_COUNT},
    {"ops_per_s", "Served, a second", COLUMN_COUNT},
    {"bytes_per_s", "Throughput", COLUMN_BYTES_PER_S},
    {"latency_s/mean", "Mean response", COLUMN_SECONDS},
    {"latency_s/p99", "p99", COLUMN_SECONDS},
    {"unserved", "Unserved", COLUMN_COUNT},
    {"valid", "Counts", COLUMN_TEXT},
    {"saturated", "Over the threshold", COLUMN_TEXT},
    {0},
};

static const struct chart_axis served = {.label = "operations a second", CHART_PER_S};

static void mark_limit(struct chart *chart, const struct runs *runs, const char *key,
                       const char *label)
{
    FOR_EACH_RUN(runs, run)
        if (run == runs->items ||
            member_number(run->result, key) != member_number(run[-1].result, key))
            chart_mark_y(chart, member_number(run->result, key), label);
}

static void write_response(FILE *out, const struct runs *runs, bool mean)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_LINES, mean ? "Mean response time against throughput" : "99th percentile",
                  served, (struct chart_axis){.label = "response time", CHART_SECONDS});
    FOR_EACH_RUN(runs, run) {
        size_t i;
        json_t *row;
        draw_series(chart, runs, run, "");
        json_array_foreach(json_object_get(run->result, "points"), i, row)
            if (!member_count(row, "unserved"))
                draw_point(chart, member_number(row, "ops_per_s"), row,
                           mean ? "latency_s/mean" : "latency_s/p99", NULL);
    }
    if (mean)
        mark_limit(chart, runs, "ceiling_s", "ceiling");
    chart_html(out, chart);
}

static void write_curve(FILE *out, const struct runs *runs)
{
    draw_table(out, runs, NULL, curve_summary);
    write_response(out, runs, true);
    write_response(out, runs, false);
    draw_table(out, runs, "points", point_columns);
}

static void write_peak(FILE *out, const struct runs *runs)
{
    AUTO_CHART struct chart *responses =
        chart_new(CHART_DOTS, "Response time of each trial",
                  (struct chart_axis){.label = "load, operations a second", CHART_PER_S},
                  (struct chart_axis){.label = "response time", CHART_SECONDS, .log = true});
    AUTO_CHART struct chart *search =
        chart_new(CHART_LINES, "The course of the search", (struct chart_axis){.label = "trial"},
                  (struct chart_axis){.label = "load, operations a second", CHART_PER_S});
    FOR_EACH_RUN(runs, run) {
        size_t i;
        json_t *row;
        draw_series(responses, runs, run, "");
        draw_series(search, runs, run, "");
        json_array_foreach(json_object_get(run->result, "trials"), i, row) {
            draw_point(responses, member_number(row, "rate"), row, "response_s", NULL);
            draw_point(search, (double)i + 1, row, "rate", NULL);
        }
        chart_mark_y(search, member_number(run->result, "peak_ops_per_s"),
                     draw_join("peak", " of ", draw_label(runs, run)).text);
    }
    mark_limit(responses, runs, "threshold_s", "threshold");
    draw_table(out, runs, NULL, peak_summary);
    chart_html(out, responses);
    chart_html(out, search);
    draw_table(out, runs, "trials", point_columns);
}

static void load_figures(const json_t *result, json_t *figures)
{
    figure_add(figures, "peak, operations a second", COLUMN_COUNT, result, "peak_ops_per_s",
               "interval");
    figure_add(figures, "overall response time", COLUMN_SECONDS, result, "overall_response_s",
               NULL);
}

const struct part part_curve = {"curve", "Load curve", write_curve, load_figures};
const struct part part_peak = {"peak", "Peak rate", write_peak, load_figures};
