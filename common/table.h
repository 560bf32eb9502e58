/* Rows of JSON, and the same rows as a table or as CSV. */
#pragma once

#include <jansson.h>

#include "common/units.h"

#define AUTO_JSON CLEANUP(json_decrefp)

#define COLUMN_LIMIT 32

enum column_kind {
    COLUMN_TEXT, /* a string or a boolean */
    COLUMN_COUNT,
    COLUMN_BYTES,
    COLUMN_BYTES_PER_S,
    COLUMN_SECONDS,
    COLUMN_RATIO,
    COLUMN_NUMBER,
};

/* A list of these ends with a zeroed row. */
struct column {
    const char *key;   /* of a row, with '/' to go deeper: "latency_s/p99" */
    const char *title; /* NULL for CSV only. A table leaves out a column that no row has */
    enum column_kind kind;
};

void output_set_number(json_t *object, const char *key, double value); /* null if not finite */
void output_set_count(json_t *object, const char *key, uint64_t value);

json_t *output_get(const json_t *object, const char *path); /* a path as in a column */
double output_number(const json_t *object, const char *path);

const char *output_cell(const json_t *value, enum column_kind kind, struct units_text *room);
void output_table(FILE *out, const struct column *columns, const json_t *rows);
void output_csv(FILE *out, const struct column *columns, const json_t *rows);
