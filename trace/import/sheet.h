/* Block traces in rows and columns, however they were saved. */
#pragma once

#include "trace/import/importer.h"

#define SHEET_COLUMN_LIMIT 256

struct cells {
    char *texts[SHEET_COLUMN_LIMIT];
    size_t count; /* without empty ones at the end */
};

/* A comma, semicolon, tab or bar; or a space, for runs of those. */
char cells_separator(const char *line);

/* Splits, unquotes and trims in place. Fails for an open quote, or too many cells. */
int cells_split(struct cells *cells, char *line, char separator, struct error *error);

/* Whether `test` holds for the cells of a line that is left as it is. */
bool cells_test(const char *line, bool (*test)(const struct cells *cells));

enum role {
    ROLE_TIME,
    ROLE_OP,
    ROLE_OFFSET,
    ROLE_SIZE,
    ROLE_LATENCY,
    ROLE_TENANT,
    ROLE_PATH,
    ROLE_PID,
    ROLE_TID,
    ROLE_RESULT,
    ROLE_COUNT,
};

struct sheet_layout {
    size_t columns[ROLE_COUNT]; /* from 1; 0 if there is none */
    uint64_t units[ROLE_COUNT]; /* in nanoseconds or bytes; 0 for the usual one */
    wide_int epoch_ns;
    bool path_under_tenant;
};

/* Takes the roles of the columns whose names it knows. Returns whether that gives an offset and a
 * size. */
bool layout_from_header(struct sheet_layout *layout, const struct cells *header);

/* Applies --columns. `header` is NULL if there is none. */
int layout_from_option(struct sheet_layout *layout, const char *columns, const struct cells *header,
                       struct error *error);

bool sheet_is_header(const struct cells *cells);

/* Reads `line` and all that follow. A header, and then the options, override `layout`. */
int sheet_read(struct importer *importer, char *line, struct sheet_layout layout,
               struct error *error);

/* The operation that a word or a SCSI code names. */
bool sheet_parse_op(const char *word, struct request *request);
