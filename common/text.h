/* Users' text (file names, tenant names, marks) is any bytes but NUL. These keep it harmless. */
#pragma once

#include <jansson.h>

#include "common/base.h"

/* For a terminal: control characters, bidirectional overrides and invalid UTF-8 become \n, \x1b
 * and so on. Cuts to fit `size`, and returns `buffer`. */
const char *text_printable(char *buffer, size_t size, const char *text);
void text_print(FILE *out, const char *text);

/* Printable text, cut or padded to `columns` terminal cells. */
void text_print_cell(FILE *out, const char *text, int columns);
int text_columns(const char *text);

/* A JSON string; each invalid byte becomes the four characters \xNN. */
json_t *text_json(const char *text);

/* Writes one JSON value and a newline, in the style of every --json. */
int text_print_json(FILE *out, const json_t *value);

/* One CSV field: quoted where needed, and never a spreadsheet formula or a terminal command. */
void text_print_csv(FILE *out, const char *text);

/* The candidate nearest to a mistyped word, or NULL. The list ends with NULL. */
const char *text_nearest(const char *word, const char *const *candidates);
