/* Records as rows with named fields: the one schema of SQL, CSV and JSON. */
#pragma once

#include "trace/reader.h"

/* In the order of the columns. */
enum field {
    FIELD_CRUMB,
    FIELD_START,
    FIELD_LATENCY,
    FIELD_TENANT,
    FIELD_PID,
    FIELD_OP,
    FIELD_PATH,
    FIELD_OFFSET,
    FIELD_SIZE,
    FIELD_RESULT,
    FIELD_TID,
    FIELD_FILE,
    FIELD_FILE_SIZE,
    FIELD_TARGET,
    FIELD_FLAGS,
    FIELD_MODE,
    FIELD_CPU,
    FIELD_BACKING,
    FIELD_HITS,
    FIELD_MISSES,
    FIELD_CAUSE,
    FIELD_BYTES,
    FIELD_WRITE,
    FIELD_WAIT,
    FIELD_BUSY,
    FIELD_RECORDS,
    FIELD_TEXT,
    FIELD_COUNT,
};

#define FIELD_BIT(field) (UINT32_C(1) << (field))
#define FIELDS_OF_TEXT                                                                             \
    (FIELD_BIT(FIELD_TENANT) | FIELD_BIT(FIELD_OP) | FIELD_BIT(FIELD_PATH) |                       \
     FIELD_BIT(FIELD_TARGET) | FIELD_BIT(FIELD_TEXT))

/* Takes the first field out of a set that is not empty. */
static inline enum field fields_take(uint32_t *fields)
{
    enum field field = (enum field)__builtin_ctz(*fields);
    *fields &= *fields - 1;
    return field;
}

extern const char *const field_names[FIELD_COUNT];

/* One for each kind of record: requests, then events, then notes. */
struct table {
    const char *name; /* in SQL: "ops" */
    const char *kind; /* of one record: "op" */
    uint32_t fields;
};

#define TABLE_FIRST_NOTE (1 + EVENT_KIND_COUNT)
#define TABLE_COUNT (TABLE_FIRST_NOTE + RECORD_DROPPED - RECORD_TENANT + 1)

extern const struct table tables[TABLE_COUNT];

static inline unsigned table_of(const struct record *record)
{
    return record->kind == RECORD_OP      ? 0
           : record->kind == RECORD_EVENT ? 1 + record->event.kind
                                          : TABLE_FIRST_NOTE + record->kind - RECORD_TENANT;
}

struct row {
    const struct table *table;
    uint32_t fields; /* those of the table that are not null */
    union {
        int64_t number;
        const char *text;
    } values[FIELD_COUNT];
};

void row_fill(struct row *row, struct trace *trace, const struct record *record);

/* A choice among tables, and among the operations in the first. Zeroed is none. */
struct kinds {
    unsigned tables;
    uint64_t ops;
};

#define KINDS_ALL ((struct kinds){(1U << TABLE_COUNT) - 1, UINT64_MAX})
#define KINDS_REQUESTS ((struct kinds){1, UINT64_MAX})

/* Adds a list of kinds and operations: "read,disk,mark". */
int kinds_parse(struct kinds *kinds, const char *names, struct error *error);

static inline bool kinds_have(const struct kinds *kinds, const struct record *record)
{
    return record->kind == RECORD_OP ? kinds->ops >> record->op.op & 1
                                     : kinds->tables >> table_of(record) & 1;
}
