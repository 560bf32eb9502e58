#include <string.h>

#include "common/chart.h"
#include "common/member.h"
#include "common/table.h"
#include "common/text.h"
#include "trace/whatif/explore/explore.h"

#define POINT_LIMIT 64

/* Without a place for the points, it only checks the values, so that a mistake in the last is told
 * at once. */
static int walk_values(const struct study *study, const char *key, const char *values,
                       json_t *result, struct error *error)
{
    AUTO_FREE char *copy = strdup(values);
    size_t count = 0;
    for (char *rest = copy, *item; (item = strsep(&rest, ","));) {
        char setting[512];
        const char *value = text_trim(item);
        snprintf(setting, sizeof(setting), "%s=%s", key, value);
        if (++count > POINT_LIMIT)
            return error_set(error, -EINVAL, "--sweep takes at most %d values", POINT_LIMIT);
        if (!result) {
            struct changes changes = study->question->changes;
            changes.items[changes.count++] = setting;
            AUTO_SETTINGS struct settings settings;
            if (study_settings(study, &changes, &settings, error) < 0)
                return -EINVAL;
            continue;
        }
        json_t *point;
        int status = explore_forecast(study, setting, &point, error);
        if (status < 0)
            return status;
        explore_keep_caveats(result, point);
        json_object_set_new(point, "value", text_json(value));
        json_array_append_new(json_object_get(result, "points"), point);
    }
    return 0;
}

int sweep_run(const struct study *study, const char *text, json_t **result, struct error *error)
{
    const char *equals = strchr(text, '=');
    if (!equals || equals == text || !equals[1])
        return error_set(error, -EINVAL,
                         "--sweep '%s' must be KEY=A,B,C, such as cache=64M,256M,1G", text);
    AUTO_FREE char *key = strndup(text, (size_t)(equals - text));
    if (!key)
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    *result = explore_result();
    json_object_set_new(*result, "key", text_json(key));
    json_object_set_new(*result, "points", json_array());
    int status = walk_values(study, key, equals + 1, NULL, error);
    return status < 0 ? status : walk_values(study, key, equals + 1, *result, error);
}

static void print_table(FILE *out, const json_t *result)
{
    const struct column columns[] = {
        {"value", member_text(result, "key"), COLUMN_TEXT},
        {"name", "TENANT", COLUMN_TEXT},
        {"ops_per_s", "OPS/S", COLUMN_COUNT},
        {"interval/ops_per_s/low", "90% FROM", COLUMN_COUNT},
        {"interval/ops_per_s/high", "TO", COLUMN_COUNT},
        {"bytes_per_s", "RATE", COLUMN_BYTES_PER_S},
        {"latency_s/mean", "MEAN", COLUMN_SECONDS},
        {"latency_s/p99", "P99", COLUMN_SECONDS},
        {"hit_ratio", "HITS", COLUMN_RATIO},
        {"bottleneck", "BOTTLENECK", COLUMN_TEXT},
        {0},
    };
    AUTO_JSON json_t *rows = json_array();
    size_t i, j;
    json_t *point, *tenant;
    json_array_foreach(json_object_get(result, "points"), i, point) {
        json_array_foreach(json_object_get(point, "tenants"), j, tenant) {
            json_t *row = json_copy(tenant);
            json_object_set(row, "value", json_object_get(point, "value"));
            json_array_append_new(rows, row);
        }
    }
    output_table(out, columns, rows);
}

/* Latency is what moves when every tenant keeps to its own times. */
static void print_chart(FILE *out, const json_t *result)
{
    const json_t *points = json_object_get(result, "points");
    const json_t *first = json_object_get(json_array_get(points, 0), "tenants");
    size_t i, j, k;
    json_t *tenant, *point, *row;
    bool closed = false;
    json_array_foreach(first, i, tenant)
        closed |= strcmp(member_text(tenant, "loop"), "closed") == 0;
    AUTO_CHART struct chart *chart =
        chart_new(CHART_BARS, closed ? "Throughput" : "Mean latency",
                  (struct chart_axis){.label = member_text(result, "key")},
                  closed ? (struct chart_axis){.label = "requests", .unit = CHART_PER_S}
                         : (struct chart_axis){.label = "latency", .unit = CHART_SECONDS});
    json_array_foreach(first, i, tenant) {
        if (i == CHART_COLOURS)
            break;
        chart_series(chart, member_text(tenant, "name"));
        json_array_foreach(points, j, point)
            json_array_foreach(json_object_get(point, "tenants"), k, row)
                if (json_equal(json_object_get(row, "name"), json_object_get(tenant, "name")))
                    chart_point(chart, chart_category(chart, member_text(point, "value")),
                                output_number(row, closed ? "ops_per_s" : "latency_s/mean"));
    }
    fputc('\n', out);
    chart_print(out, chart);
}

void sweep_print(FILE *out, const json_t *result)
{
    print_table(out, result);
    print_chart(out, result);
    forecast_print_caveats(out, result);
}
