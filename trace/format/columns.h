/* A table of 64-bit numbers, stored a column at a time. Of each column only the bits that vary
 * are kept, and those a byte plane at a time, which is what lets zstd see their statistics. */
#pragma once

#include "trace/format/segment.h"

#define COLUMN_ROWS 8192

/* The spare cache line keeps the cells of one row out of each other's cache sets. */
typedef uint64_t column[COLUMN_ROWS + 8];

void columns_encode(struct payload *payload, const column *columns, size_t count, size_t rows);

/* Returns the number of rows, or -EBADMSG. Columns that the table lacks come out as 0, and those
 * past `count` are ignored. */
int columns_decode(struct span *span, column *columns, size_t count);
