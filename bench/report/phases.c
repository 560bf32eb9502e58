/* The phases of workloads. */
#include <string.h>

#include "bench/report/page.h"

static const struct column columns[] = {
    {"workload", "Workload", COLUMN_TEXT},
    {"name", "Phase", COLUMN_TEXT},
    {"ops", "Operations", COLUMN_COUNT},
    {"seconds", "Time", COLUMN_SECONDS},
    {"ops_per_s", "A second", COLUMN_COUNT},
    {"ops_per_s_margin", "\u00b1", COLUMN_RATIO},
    {"bytes_per_s", "Throughput", COLUMN_BYTES_PER_S},
    {"latency_s/mean", "Mean", COLUMN_SECONDS},
    {"latency_s/p50", "p50", COLUMN_SECONDS},
    {"latency_s/p99", "p99", COLUMN_SECONDS},
    {"cpu", "CPU", COLUMN_RATIO},
    {"score", "Score", COLUMN_COUNT},
    {0},
};

static const struct measure {
    const char *title, *key, *interval;
    enum column_kind kind;
    struct chart_axis axis;
} measures[] = {
    {"Throughput",
     "bytes_per_s",
     "bytes_per_s_interval",
     COLUMN_BYTES_PER_S,
     {.label = "throughput", CHART_BYTES_PER_S}},
    {"Operations",
     "ops_per_s",
     "ops_per_s_interval",
     COLUMN_COUNT,
     {.label = "operations a second", CHART_PER_S}},
    {"Mean latency",
     "latency_s/mean",
     "latency_s_interval",
     COLUMN_SECONDS,
     {.label = "latency", CHART_SECONDS}},
    {"99th percentile", "latency_s/p99", NULL, COLUMN_SECONDS, {.label = "latency", CHART_SECONDS}},
};

/* A workload that was named twice has its phases twice. */
static struct words name_of(const json_t *rows, size_t index)
{
    const json_t *row = json_array_get(rows, index);
    const char *workload = member_text(row, "workload"), *phase = member_text(row, "name");
    char again[32] = "";
    for (size_t i = 0, count = 1; i < index; i++)
        if (!strcmp(workload, member_text(json_array_get(rows, i), "workload")) &&
            !strcmp(phase, member_text(json_array_get(rows, i), "name")))
            snprintf(again, sizeof again, "(%zu)", ++count);
    return draw_join(draw_join(workload, " ", strcmp(workload, phase) ? phase : "").text, " ",
                     again);
}

static void write_measure(FILE *out, const struct runs *runs, const struct measure *measure)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_BARS, measure->title, (struct chart_axis){0}, measure->axis);
    FOR_EACH_RUN(runs, run) {
        const json_t *rows = json_object_get(run->result, "phases");
        draw_series(chart, runs, run, "");
        for (size_t i = 0; i < json_array_size(rows); i++)
            draw_point(chart, chart_category(chart, name_of(rows, i).text), json_array_get(rows, i),
                       measure->key, measure->interval);
    }
    chart_html(out, chart);
}

static void write_phases(FILE *out, const struct runs *runs)
{
    draw_table(out, runs, "phases", columns);
    for (size_t i = 0; i < ARRAY_SIZE(measures); i++)
        write_measure(out, runs, &measures[i]);
}

static void phase_figures(const json_t *result, json_t *figures)
{
    const json_t *rows = json_object_get(result, "phases");
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        const struct measure *rate = &measures[member_number(row, "bytes") > 0 ? 0 : 1];
        figure_add(figures, draw_join(name_of(rows, i).text, ", ", rate->axis.label).text,
                   rate->kind, row, rate->key, rate->interval);
        figure_add(figures, draw_join(name_of(rows, i).text, ", ", "mean latency").text,
                   COLUMN_SECONDS, row, "latency_s/mean", "latency_s_interval");
    }
}

const struct part part_phases = {"run", "Workloads", write_phases, phase_figures};
