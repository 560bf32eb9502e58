/* A trace as an SQLite database. The database is a cache: it gives the answers that a new one
 * would, and may be removed at any time. docs/sql.md has the schema. */
#pragma once

#include <sqlite3.h>

#include "trace/reader.h"

struct database {
    sqlite3 *handle;
    char *path;
    bool temporary;   /* the trace's directory cannot hold it, so it is gone once closed */
    uint64_t damaged; /* segments that were skipped, now or when an earlier part was loaded */
};

/* Brings the database up to date, and opens it for reading. A NULL `path` is its place in the
 * trace's directory. Close it even after a failure. */
int database_open(struct database *database, struct trace *trace, const char *path,
                  struct error *error);
void database_close(struct database *database);
#define AUTO_DATABASE CLEANUP(database_close)

/* From then on, tables and views show only what the filter selects. It must outlast them. */
int database_narrow(struct database *database, struct trace *trace,
                    const struct trace_filter *filter, struct error *error);

static inline void database_auto_finalize(sqlite3_stmt **statement)
{
    sqlite3_finalize(*statement);
}
#define AUTO_STATEMENT CLEANUP(database_auto_finalize)
