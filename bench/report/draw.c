/* What the parts of the page share. */
#include <math.h>

#include "bench/report/page.h"
#include "common/text.h"

struct words draw_join(const char *first, const char *between, const char *second)
{
    struct words words;
    snprintf(words.text, sizeof words.text, "%.240s%.16s%.240s", first,
             *first && *second ? between : "", second);
    return words;
}

const char *draw_label(const struct runs *runs, const struct run *run)
{
    return runs->count > 1 ? run->label : "";
}

void draw_series(struct chart *chart, const struct runs *runs, const struct run *run,
                 const char *name)
{
    chart_series(chart, draw_join(draw_label(runs, run), ": ", name).text);
}

void draw_point(struct chart *chart, double x, const json_t *row, const char *path,
                const char *interval)
{
    const json_t *value = output_get(row, path);
    const json_t *ends = interval ? output_get(row, interval) : NULL;
    chart_point(chart, x, json_is_number(value) ? json_number_value(value) : NAN);
    if (json_is_number(json_object_get(ends, "high")))
        chart_interval(chart, member_number(ends, "low"), member_number(ends, "high"));
}

void draw_table(FILE *out, const struct runs *runs, const char *key, const struct column *columns)
{
    struct column all[COLUMN_LIMIT + 1] = {{"run", "Run", COLUMN_TEXT}};
    AUTO_JSON json_t *rows = json_array();
    bool any = false;
    for (size_t i = 0; columns[i].key && i + 1 < COLUMN_LIMIT; i++)
        all[i + 1] = columns[i];
    FOR_EACH_RUN(runs, run) {
        AUTO_JSON json_t *own =
            key ? json_incref(output_get(run->result, key)) : json_pack("[O]", run->result);
        for (size_t i = 0; i < json_array_size(own); i++) {
            json_t *row = json_pack("{so}", "run", text_json(run->label));
            json_object_update_missing(row, json_array_get(own, i));
            json_array_append_new(rows, row);
            for (const struct column *column = columns; column->key; column++)
                any = any || output_get(row, column->key);
        }
    }
    if (any)
        html_rows(out, all + (runs->count == 1), rows);
}

void draw_bars(FILE *out, const struct runs *runs, const char *key, const char *title,
               const char *value, struct chart_axis axis)
{
    AUTO_CHART struct chart *chart = chart_new(CHART_BARS, title, (struct chart_axis){0}, axis);
    FOR_EACH_RUN(runs, run) {
        size_t i;
        json_t *row;
        draw_series(chart, runs, run, "");
        json_array_foreach(json_object_get(run->result, key), i, row)
            draw_point(chart, chart_category(chart, member_text(row, "name")), row, value, NULL);
    }
    chart_html(out, chart);
}
