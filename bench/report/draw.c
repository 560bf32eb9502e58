/* What the parts of the page share. */
#include <math.h>

#include "bench/report/page.h"

#define COLUMN_LIMIT 32

struct words draw_join(const char *first, const char *between, const char *second)
{
    struct words words;
    snprintf(words.text, sizeof words.text, "%.240s%.8s%.240s", first,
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

static json_t *rows_of(const struct run *run, const char *key)
{
    return key ? json_incref(output_get(run->result, key)) : json_pack("[O]", run->result);
}

static bool is_used(const struct runs *runs, const char *key, const struct column *column)
{
    FOR_EACH_RUN(runs, run) {
        AUTO_JSON json_t *rows = rows_of(run, key);
        for (size_t i = 0; column->title && i < json_array_size(rows); i++)
            if (output_get(json_array_get(rows, i), column->key))
                return true;
    }
    return false;
}

static void draw_row(FILE *out, const struct column *const *columns, const json_t *row)
{
    for (; *columns; columns++) {
        struct units_text room;
        const char *text = output_cell(output_get(row, (*columns)->key), (*columns)->kind, &room);
        if ((*columns)->kind == COLUMN_TEXT)
            html_cell(out, text);
        else
            html_number(out, "%s", text);
    }
}

void draw_table(FILE *out, const struct runs *runs, const char *key, const struct column *columns)
{
    const struct column *used[COLUMN_LIMIT + 1] = {0};
    const char *titles[COLUMN_LIMIT + 2] = {"Run"};
    struct words words[COLUMN_LIMIT];
    size_t count = 0;
    for (; columns->key && count < COLUMN_LIMIT; columns++) {
        if (!is_used(runs, key, columns))
            continue;
        words[count] = draw_join(columns->kind == COLUMN_TEXT ? "" : ">", "", columns->title);
        titles[count + 1] = words[count].text;
        used[count++] = columns;
    }
    if (count == 0)
        return;
    html_table(out, titles + (runs->count == 1));
    FOR_EACH_RUN(runs, run) {
        AUTO_JSON json_t *rows = rows_of(run, key);
        for (size_t i = 0; i < json_array_size(rows); i++) {
            html_row(out);
            if (runs->count > 1)
                html_cell(out, run->label);
            draw_row(out, used, json_array_get(rows, i));
        }
    }
    html_table_end(out);
}
