/* A self-contained page: no scripts, and nothing to fetch. Every string is escaped. */
#pragma once

#include <jansson.h>

#include "common/cli.h"
#include "common/table.h"

/* The row of a report command's options. */
#define HTML_OUTPUT_OPTION(path)                                                                   \
    {                                                                                              \
        "output", 'o', CLI_TEXT, (path), "FILE",                                                   \
            .help = "write the page here, not to standard output"                                  \
    }

void html_begin(FILE *out, const char *title, const char *subtitle);
void html_end(FILE *out);

/* Ends the section before it. Charts in a section stand side by side where they fit. */
void html_section(FILE *out, const char *format, ...) PRINTF(2, 3);
void html_paragraph(FILE *out, const char *format, ...) PRINTF(2, 3);
void html_lead(FILE *out, const char *format, ...) PRINTF(2, 3); /* the main finding */
void html_warning(FILE *out, const char *format, ...) PRINTF(2, 3);

/* `titles` ends with NULL; a column of numbers has a > before its title. Start each row with
 * html_row. */
void html_table(FILE *out, const char *const *titles);
void html_row(FILE *out);
void html_cell(FILE *out, const char *text);                       /* words, on the left */
void html_number(FILE *out, const char *format, ...) PRINTF(2, 3); /* on the right */
void html_table_end(FILE *out);
/* A whole table, as output_table would print it. */
void html_rows(FILE *out, const struct column *columns, const json_t *rows);

/* The members of an object as a list of names and values; nested ones get dotted names. */
void html_facts(FILE *out, const char *title, const json_t *object);
/* A value as that list shows it. A name that ends in _bytes or _s gives a number its unit. */
const char *html_value(const char *name, const json_t *value, struct units_text *room);
