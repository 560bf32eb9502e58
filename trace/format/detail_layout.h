/* What the encoder and the decoder of detail agree on. Columns are stored in this order: append. */
#pragma once

#include "trace/format/columns.h"
#include "trace/format/detail.h"

enum detail_table {
    TABLE_OPS,
    TABLE_EVENTS,
};

enum op_column {
    COLUMN_CRUMB,
    COLUMN_START,
    COLUMN_LATENCY,
    COLUMN_CPU,
    COLUMN_BACKING,
    COLUMN_TENANT,
    COLUMN_PID,
    COLUMN_TID,
    COLUMN_OP,
    COLUMN_FLAGS,
    COLUMN_MODE,
    COLUMN_PATH,
    COLUMN_TARGET,
    COLUMN_FILE,
    COLUMN_FILE_SIZE,
    COLUMN_CONTINUES,
    COLUMN_OFFSET,
    COLUMN_SIZE,
    COLUMN_RESULT,
    COLUMN_HITS,
    COLUMN_MISSES,
    OP_COLUMN_COUNT,
};

enum event_column {
    COLUMN_EVENT_CRUMB,
    COLUMN_EVENT_TIME,
    COLUMN_EVENT_KIND,
    COLUMN_EVENT_TENANT,
    COLUMN_EVENT_WRITE,
    COLUMN_EVENT_CAUSE,
    COLUMN_EVENT_FILE,
    COLUMN_EVENT_OFFSET,
    COLUMN_EVENT_BYTES,
    COLUMN_EVENT_WAIT,
    COLUMN_EVENT_BUSY,
    EVENT_COLUMN_COUNT,
};

#define DETAIL_STRING_LIMIT (2 * COLUMN_ROWS)

/* What the last request on a path said, from which the next one is predicted. */
struct path_state {
    uint64_t file, file_size, end;
};

/* The last record of either table. */
struct detail_state {
    uint64_t crumb, time;
};

struct detail_tables {
    column order[1]; /* an enum detail_table for each record */
    column ops[OP_COLUMN_COUNT];
    column events[EVENT_COLUMN_COUNT];
};
