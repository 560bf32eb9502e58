/* What the parts of the database share. Results here are SQLite's codes. */
#pragma once

#include "trace/sql/database.h"
#include "trace/table.h"

#define SCHEMA_APPLICATION 0x49465354 /* "IFST" */
#define SCHEMA_VERSION 1

/* Runs what was put together in `sql`, and frees it. */
int schema_run(sqlite3 *handle, sqlite3_str *sql);

/* Replaces our tables and views with empty ones, and leaves any others alone. */
int schema_create(sqlite3 *handle);
int schema_index(sqlite3 *handle);
void schema_put_views(sqlite3_str *sql, bool temporary);

/* Adds what the database lacks, in one transaction. */
int load_trace(struct database *database, struct trace *trace);

int percentile_register(sqlite3 *handle);
