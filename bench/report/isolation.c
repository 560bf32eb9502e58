/* The arms of an isolation experiment. */
#include "bench/report/page.h"

static const struct column arm_columns[] = {
    {"name", "Arm", COLUMN_TEXT},
    {"least_efficiency", "Least efficiency", COLUMN_RATIO},
    {"fairness", "Fairness index", COLUMN_NUMBER},
    {"error", "Failed", COLUMN_TEXT},
    {0},
};

static const struct column tenant_columns[] = {
    {"arm", "Arm", COLUMN_TEXT},
    {"name", "Tenant", COLUMN_TEXT},
    {"share", "Share", COLUMN_RATIO},
    {"efficiency", "Efficiency", COLUMN_RATIO},
    {"efficiency_interval/low", "From", COLUMN_RATIO},
    {"efficiency_interval/high", "To", COLUMN_RATIO},
    {"bytes_per_s", "Throughput", COLUMN_BYTES_PER_S},
    {"ops_per_s", "Operations a second", COLUMN_COUNT},
    {"latency_s/p99", "p99", COLUMN_SECONDS},
    {"hit_ratio", "Hit ratio", COLUMN_RATIO},
    {0},
};

static const struct measure {
    const char *title, *key, *interval;
    struct chart_axis axis;
} measures[] = {
    {"Efficiency",
     "efficiency",
     "efficiency_interval",
     {"throughput over its share of that alone", CHART_RATIO, .max = 1}},
    {"Throughput", "bytes_per_s", NULL, {.label = "throughput", CHART_BYTES_PER_S}},
    {"Operations", "ops_per_s", NULL, {.label = "operations a second", CHART_PER_S}},
    {"99th percentile of latency", "latency_s/p99", NULL, {.label = "latency", CHART_SECONDS}},
};

static void add_rows(json_t *rows, const char *arm, const json_t *tenants)
{
    size_t i;
    json_t *tenant;
    json_array_foreach(tenants, i, tenant) {
        json_t *row = json_pack("{ss}", "arm", arm);
        json_object_update_missing(row, tenant);
        json_array_append_new(rows, row);
    }
}

/* A row for each tenant alone, and in each arm. */
static json_t *rows_of(const json_t *result)
{
    json_t *rows = json_array(), *arm;
    size_t i;
    add_rows(rows, "alone", json_object_get(result, "alone"));
    json_array_foreach(json_object_get(result, "arms"), i, arm)
        add_rows(rows, member_text(arm, "name"), json_object_get(arm, "tenants"));
    return rows;
}

static void write_measure(FILE *out, const char *label, const json_t *result,
                          const struct measure *measure)
{
    const json_t *rows = json_object_get(result, "rows");
    AUTO_CHART struct chart *chart =
        chart_new(CHART_BARS, draw_join(label, ": ", measure->title).text, (struct chart_axis){0},
                  measure->axis);
    AUTO_JSON json_t *drawn = json_object();
    size_t i, j;
    json_t *first, *row;
    json_array_foreach(rows, i, first) {
        const char *name = member_text(first, "name");
        if (json_object_get(drawn, name))
            continue;
        json_object_set(drawn, name, json_true());
        chart_series(chart, name);
        json_array_foreach(rows, j, row)
            if (output_get(row, measure->key) &&
                json_equal(json_object_get(row, "name"), json_object_get(first, "name")))
                draw_point(chart, chart_category(chart, member_text(row, "arm")), row, measure->key,
                           measure->interval);
    }
    if (measure->interval && member_number(result, "promise") > 0)
        chart_mark_y(chart, member_number(result, "promise"), "promise");
    chart_html(out, chart);
}

static void write_isolation(FILE *out, const struct runs *runs)
{
    FOR_EACH_RUN(runs, run) {
        json_object_set_new(run->result, "rows", rows_of(run->result));
        html_paragraph(out, "%s",
                       draw_join(member_text(run->result, "scenario"), ": ",
                                 member_text(run->result, "description"))
                           .text);
    }
    draw_table(out, runs, "arms", arm_columns);
    for (size_t i = 0; i < ARRAY_SIZE(measures); i++)
        FOR_EACH_RUN(runs, run)
            write_measure(out, draw_label(runs, run), run->result, &measures[i]);
    draw_table(out, runs, "rows", tenant_columns);
}

static void isolation_figures(const json_t *result, json_t *figures)
{
    AUTO_JSON json_t *rows = rows_of(result);
    size_t i;
    json_t *row;
    json_array_foreach(rows, i, row) {
        struct words who = draw_join("efficiency of", " ", member_text(row, "name"));
        figure_add(figures, draw_join(member_text(row, "arm"), ", ", who.text).text, COLUMN_RATIO,
                   row, "efficiency", "efficiency_interval");
    }
}

const struct part part_isolate = {"isolate", "Isolation", write_isolation, isolation_figures};
