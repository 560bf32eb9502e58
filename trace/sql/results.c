#include "trace/sql/results.h"

#include <math.h>
#include <string.h>

#include "common/text.h"
#include "trace/print/rows.h"

/* A table's columns are as wide as its first rows need. */
#define MEASURED_ROWS 1000
#define WIDEST_COLUMN 80

static const char *text_at(sqlite3_stmt *query, int column)
{
    return (const char *)sqlite3_column_text(query, column) ?: "";
}

static bool is_number(sqlite3_stmt *query, int column)
{
    int type = sqlite3_column_type(query, column);
    return type == SQLITE_INTEGER || type == SQLITE_FLOAT;
}

int results_print_csv(FILE *out, sqlite3_stmt *query)
{
    int columns = sqlite3_column_count(query), code = sqlite3_step(query);
    for (int i = 0; i < columns && (code == SQLITE_ROW || code == SQLITE_DONE); i++) {
        text_print_csv(out, sqlite3_column_name(query, i) ?: "");
        fputc(i + 1 < columns ? ',' : '\n', out);
    }
    for (; code == SQLITE_ROW && !ferror(out); code = sqlite3_step(query)) {
        for (int i = 0; i < columns; i++) {
            if (is_number(query, i))
                fputs(text_at(query, i), out);
            else
                text_print_csv(out, text_at(query, i));
            fputc(i + 1 < columns ? ',' : '\n', out);
        }
    }
    return code;
}

struct layout {
    int width;
    bool right;
};

static void print_cell(FILE *out, const char *text, struct layout layout, bool is_last)
{
    int padding = MAX(layout.width - text_columns(text), 0);
    fprintf(out, "%*s", layout.right ? padding : 0, "");
    text_print(out, text);
    fprintf(out, "%*s%s", layout.right || is_last ? 0 : padding, "", is_last ? "\n" : "  ");
}

static void hold_cell(struct buffer *held, struct layout *layout, const char *text)
{
    buffer_put_text(held, text, strlen(text));
    layout->width = MAX(layout->width, MIN(text_columns(text), WIDEST_COLUMN));
}

int results_print_table(FILE *out, sqlite3_stmt *query)
{
    int columns = sqlite3_column_count(query), code = sqlite3_step(query);
    AUTO_FREE struct layout *layouts = calloc((size_t)columns, sizeof(*layouts));
    AUTO_BUFFER struct buffer held = {0};
    if (!layouts || (code != SQLITE_ROW && code != SQLITE_DONE))
        return layouts ? code : SQLITE_NOMEM;
    for (int i = 0; i < columns; i++)
        hold_cell(&held, &layouts[i], sqlite3_column_name(query, i) ?: "");
    for (int row = 0; code == SQLITE_ROW && row < MEASURED_ROWS;
         row++, code = sqlite3_step(query)) {
        for (int i = 0; i < columns; i++) {
            layouts[i].right |= is_number(query, i);
            hold_cell(&held, &layouts[i], text_at(query, i));
        }
    }
    if (held.failed)
        return SQLITE_NOMEM;
    for (struct span cells = {.at = held.data, .size = held.size}; cells.size;)
        for (int i = 0; i < columns; i++)
            print_cell(out, span_text(&cells), layouts[i], i + 1 == columns);
    for (; code == SQLITE_ROW && !ferror(out); code = sqlite3_step(query))
        for (int i = 0; i < columns; i++)
            print_cell(out, text_at(query, i), layouts[i], i + 1 == columns);
    return code;
}

static void print_json_value(FILE *out, sqlite3_stmt *query, int column)
{
    if (sqlite3_column_type(query, column) == SQLITE_NULL)
        fputs("null", out);
    else if (!is_number(query, column))
        print_json_string(out, text_at(query, column));
    else
        fputs(isfinite(sqlite3_column_double(query, column)) ? text_at(query, column) : "null",
              out);
}

int results_print_json(FILE *out, sqlite3_stmt *query)
{
    int columns = sqlite3_column_count(query), code;
    fputs("\"columns\": [", out);
    for (int i = 0; i < columns; i++) {
        fputs(i ? ", " : "", out);
        print_json_string(out, sqlite3_column_name(query, i) ?: "");
    }
    fputs("], \"rows\": [", out);
    for (bool first = true; (code = sqlite3_step(query)) == SQLITE_ROW && !ferror(out);
         first = false) {
        for (int i = 0; i < columns; i++) {
            fputs(i ? ", " : first ? "\n{" : ",\n{", out);
            print_json_string(out, sqlite3_column_name(query, i) ?: "");
            fputs(": ", out);
            print_json_value(out, query, i);
        }
        fputc('}', out);
    }
    fputs("\n]", out);
    return code;
}
