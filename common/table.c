#include "common/table.h"

#include <math.h>
#include <string.h>

#include "common/text.h"
#include "common/units.h"

#define WIDTH_LIMIT 32

void output_set_number(json_t *object, const char *key, double value)
{
    json_object_set_new(object, key, isfinite(value) ? json_real(value) : json_null());
}

void output_set_count(json_t *object, const char *key, uint64_t value)
{
    json_object_set_new(object, key, json_integer((json_int_t)MIN(value, INT64_MAX)));
}

json_t *output_get(const json_t *object, const char *path)
{
    size_t length = strcspn(path, "/");
    json_t *value = json_object_getn(object, path, length);
    return path[length] ? output_get(value, path + length + 1) : value;
}

double output_number(const json_t *object, const char *path)
{
    return json_number_value(output_get(object, path));
}

const char *output_cell(const json_t *value, enum column_kind kind, struct units_text *room)
{
    static struct units_text (*const formats[])(double) = {[COLUMN_COUNT] = units_count,
                                                           [COLUMN_BYTES] = units_size,
                                                           [COLUMN_SECONDS] = units_time,
                                                           [COLUMN_BYTES_PER_S] = units_rate,
                                                           [COLUMN_RATIO] = units_percent};
    if (json_is_string(value))
        return json_string_value(value);
    if (json_is_boolean(value))
        return json_is_true(value) ? "yes" : "no";
    if (!json_is_number(value))
        return "-";
    if (kind < ARRAY_SIZE(formats) && formats[kind])
        *room = formats[kind](json_number_value(value));
    else
        snprintf(room->text, sizeof room->text, "%.4g", json_number_value(value));
    return room->text;
}

/* 0 for a column that is left out. */
static int column_width(const struct column *column, const json_t *rows)
{
    int width = 0;
    size_t i;
    json_t *row;
    json_array_foreach(rows, i, row) {
        struct units_text room;
        const json_t *value = output_get(row, column->key);
        if (value && column->title)
            width = MAX(width, MAX(text_columns(output_cell(value, column->kind, &room)),
                                   text_columns(column->title)));
    }
    /* Nothing follows the last column, so it can be as wide as it likes. */
    return column[1].key ? MIN(width, WIDTH_LIMIT) : width;
}

/* A NULL row is the heading. */
static void print_row(FILE *out, const struct column *columns, const int *widths, size_t count,
                      const json_t *row)
{
    const char *gap = "";
    for (size_t i = 0; i < count; i++) {
        if (!widths[i])
            continue;
        struct units_text room;
        const char *text =
            row ? output_cell(output_get(row, columns[i].key), columns[i].kind, &room)
                : columns[i].title;
        int own = MIN(text_columns(text), widths[i]);
        bool left = columns[i].kind == COLUMN_TEXT;
        fprintf(out, "%s%*s", TAKE_LEAVING(gap, "  "), left ? 0 : widths[i] - own, "");
        text_print_cell(out, text, left && i + 1 < count ? widths[i] : own);
    }
    fputc('\n', out);
}

void output_table(FILE *out, const struct column *columns, const json_t *rows)
{
    int widths[COLUMN_LIMIT];
    size_t count = 0, i;
    json_t *row;
    for (i = 0; i < COLUMN_LIMIT && columns[i].key; i++)
        if ((widths[i] = column_width(&columns[i], rows)))
            count = i + 1;
    if (count)
        print_row(out, columns, widths, count, NULL);
    json_array_foreach(rows, i, row)
        print_row(out, columns, widths, count, row);
}

static void print_field(FILE *out, const json_t *value)
{
    if (json_is_string(value))
        text_print_csv(out, json_string_value(value));
    else if (json_is_boolean(value))
        fputs(json_is_true(value) ? "true" : "false", out);
    else if (json_is_integer(value))
        fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        fprintf(out, "%.9g", json_real_value(value));
}

void output_csv(FILE *out, const struct column *columns, const json_t *rows)
{
    for (const struct column *column = columns; column->key; column++) {
        char name[320];
        snprintf(name, sizeof name, "%s", column->key);
        for (char *slash; (slash = strchr(name, '/'));)
            *slash = '_';
        text_print_csv(out, name);
        fputc(column[1].key ? ',' : '\n', out);
    }
    size_t i;
    json_t *row;
    json_array_foreach(rows, i, row) {
        for (const struct column *column = columns; column->key; column++) {
            print_field(out, output_get(row, column->key));
            fputc(column[1].key ? ',' : '\n', out);
        }
    }
}
