/* Brings the tables up to date with a trace that may have grown, and been pruned, since. */
#include <string.h>

#include "trace/format/columns.h"
#include "trace/sql/parts.h"

/* Rows go in this many at a time, which saves most of the cost of starting a statement. */
#define BATCH_ROWS 32

/* How far an earlier load got. */
struct progress {
    int64_t start_unix_ns;
    uint64_t state, first_segment, next_segment, detail_checksum;
    uint64_t totals, totals_checksum, notes;
    uint64_t damaged;
};

struct batch {
    sqlite3_stmt *one, *many;
    struct row rows[BATCH_ROWS];
    size_t count;
    int64_t segment; /* of the last row, or -1 */
};

struct loader {
    sqlite3 *handle;
    struct trace *trace;
    struct batch batches[TABLE_COUNT];
    sqlite3_stmt *totals;
    int code;
};

static struct progress progress_of(const struct trace *trace)
{
    const struct trace_info *info = trace_info(trace);
    return (struct progress){
        .start_unix_ns = info->origin.start_unix_ns,
        .state = info->state,
        .first_segment = info->first_segment,
        .next_segment = info->next_segment,
        .detail_checksum = trace_detail_checksum(trace, info->next_segment),
        .totals = info->totals_segments,
        .totals_checksum = trace_totals_checksum(trace, info->totals_segments),
        .notes = info->note_count,
    };
}

static bool read_progress(sqlite3 *handle, struct progress *progress)
{
    AUTO_STATEMENT sqlite3_stmt *select = NULL;
    sqlite3_prepare_v2(handle,
                       "SELECT state, user_version FROM instfs_progress, pragma_user_version", -1,
                       &select, NULL);
    if (!select || sqlite3_step(select) != SQLITE_ROW ||
        sqlite3_column_int(select, 1) != SCHEMA_VERSION ||
        sqlite3_column_bytes(select, 0) != sizeof(*progress))
        return false;
    memcpy(progress, sqlite3_column_blob(select, 0), sizeof(*progress));
    return true;
}

static int run(sqlite3_stmt *statement)
{
    sqlite3_step(statement);
    return sqlite3_reset(statement);
}

static int write_progress(struct loader *loader, const struct progress *progress)
{
    const struct trace_info *info = trace_info(loader->trace);
    sqlite3_str *sql = sqlite3_str_new(loader->handle);
    sqlite3_str_appendf(sql,
                        "DELETE FROM trace; INSERT INTO trace VALUES (%lld, %lld, %lld, %Q, %Q, %Q,"
                        " %Q); DELETE FROM instfs_progress; INSERT INTO instfs_progress VALUES (x'",
                        (long long)info->origin.start_unix_ns, (long long)info->end_ns,
                        (long long)info->pruned_ns, trace_state_name(info->state),
                        info->origin.mount, info->origin.backing, info->origin.source);
    for (size_t i = 0; i < sizeof(*progress); i++)
        sqlite3_str_appendf(sql, "%02x", ((const uint8_t *)progress)[i]);
    sqlite3_str_appendall(sql, "')");
    return schema_run(loader->handle, sql);
}

/* With `numbered`, the last parameter is the row's rowid. */
static int prepare_insert(sqlite3 *handle, const struct table *table, int rows, bool numbered,
                          sqlite3_stmt **statement)
{
    sqlite3_str *sql = sqlite3_str_new(handle);
    sqlite3_str_appendf(sql, "INSERT OR FAIL INTO %s (", table->name);
    for (uint32_t left = table->fields; left;) {
        sqlite3_str_appendall(sql, field_names[fields_take(&left)]);
        sqlite3_str_appendall(sql, left ? "," : numbered ? ",rowid) VALUES" : ") VALUES");
    }
    for (int row = 0; row < rows; row++) {
        sqlite3_str_appendall(sql, row ? ",(?" : "(?");
        for (int i = 1; i < __builtin_popcount(table->fields) + numbered; i++)
            sqlite3_str_appendall(sql, ",?");
        sqlite3_str_appendall(sql, ")");
    }
    char *text = sqlite3_str_finish(sql);
    int code = text ? sqlite3_prepare_v2(handle, text, -1, statement, NULL) : SQLITE_NOMEM;
    sqlite3_free(text);
    return code;
}

static int bind_row(sqlite3_stmt *statement, int at, const struct row *row)
{
    for (uint32_t left = row->table->fields; left; at++) {
        enum field field = fields_take(&left);
        if (!(row->fields & FIELD_BIT(field)))
            sqlite3_bind_null(statement, at);
        else if (FIELD_BIT(field) & FIELDS_OF_TEXT)
            sqlite3_bind_text(statement, at, row->values[field].text, -1, SQLITE_STATIC);
        else
            sqlite3_bind_int64(statement, at, row->values[field].number);
    }
    return at;
}

/* A rowid of 0 is the one after the last. */
static int insert_one(struct batch *batch, const struct row *row, int64_t rowid)
{
    int at = bind_row(batch->one, 1, row);
    if (rowid)
        sqlite3_bind_int64(batch->one, at, rowid);
    else
        sqlite3_bind_null(batch->one, at);
    return run(batch->one);
}

static int flush_batch(struct batch *batch)
{
    size_t count = TAKE_LEAVING(batch->count, 0);
    int code = SQLITE_OK, at = 1;
    for (size_t i = 0; i < count && code == SQLITE_OK; i++) {
        if (count == BATCH_ROWS)
            at = bind_row(batch->many, at, &batch->rows[i]);
        else
            code = insert_one(batch, &batch->rows[i], 0);
    }
    return count == BATCH_ROWS ? run(batch->many) : code;
}

/* Rowids tell the segment, so that the rows of pruned ones can be found. */
static int64_t first_rowid(int64_t segment)
{
    return segment * COLUMN_ROWS + 1;
}

static int add_record(struct loader *loader, const struct record *record, int64_t segment)
{
    struct batch *batch = &loader->batches[table_of(record)];
    struct row *row = &batch->rows[batch->count];
    row_fill(row, loader->trace, record);
    if (segment > batch->segment) {
        batch->segment = segment;
        return insert_one(batch, row, first_rowid(segment));
    }
    return ++batch->count == BATCH_ROWS ? flush_batch(batch) : SQLITE_OK;
}

static int flush_all(struct loader *loader)
{
    int code = SQLITE_OK;
    for (size_t i = 0; i < TABLE_COUNT && code == SQLITE_OK; i++)
        code = flush_batch(&loader->batches[i]);
    return code;
}

/* Batches borrow their strings, so they are flushed before the cursor leaves a segment. */
static int load_detail(struct loader *loader, uint32_t first_segment)
{
    struct trace_filter filter = {.kinds = TRACE_KIND(RECORD_OP) | TRACE_KIND(RECORD_EVENT),
                                  .first_segment = first_segment};
    AUTO_CURSOR struct trace_cursor *cursor = NULL;
    const struct record *record;
    struct error ignored;
    int code = SQLITE_OK;
    int status = trace_cursor_open(loader->trace, &filter, TRACE_AS_RECORDED, &cursor, &ignored);
    while (code == SQLITE_OK && status >= 0 &&
           (status = trace_cursor_next(cursor, &record, &ignored)) > 0) {
        code = add_record(loader, record, trace_cursor_segment(cursor)->sequence);
        if (code == SQLITE_OK && trace_cursor_ends_segment(cursor))
            code = flush_all(loader);
    }
    return status < 0 ? SQLITE_NOMEM : code;
}

static int load_notes(struct loader *loader)
{
    const struct trace_info *info = trace_info(loader->trace);
    int code = SQLITE_OK;
    for (size_t i = 0; i < info->note_count && code == SQLITE_OK; i++)
        code = add_record(loader, &info->notes[i], -1);
    return code ?: flush_all(loader);
}

static int add_totals(void *context, const struct totals *totals, bool stands_in UNUSED,
                      struct error *error UNUSED)
{
    struct loader *loader = context;
    const struct tally *tally = &totals->tally;
    const uint64_t *counters = tally->counters;
    const uint64_t numbers[] = {
        tally_ops(tally),
        tally->ops[OP_READ],
        tally->ops[OP_WRITE],
        counters[TALLY_ERRORS],
        counters[TALLY_READ_BYTES],
        counters[TALLY_WRITE_BYTES],
        counters[TALLY_HIT_BLOCKS],
        counters[TALLY_MISS_BLOCKS],
        counters[TALLY_LATENCY_NS],
        (uint64_t)tally_longest(tally),
        counters[TALLY_CPU_NS],
        counters[TALLY_BACKING_NS],
        counters[TALLY_DISK_NS],
        counters[TALLY_LINK_NS],
        counters[TALLY_DISK_WAIT_NS],
        counters[TALLY_LINK_WAIT_NS],
        (uint64_t)totals_extent(totals).last_ns,
    };
    sqlite3_stmt *insert = loader->totals;
    sqlite3_bind_int64(insert, 1, totals->start_ns / NS_PER_S);
    sqlite3_bind_int64(insert, 2, totals->period_ns / NS_PER_S);
    sqlite3_bind_int64(insert, 3, totals_extent(totals).first_ns);
    sqlite3_bind_text(insert, 4, trace_tenant_name(loader->trace, totals->tenant), -1,
                      SQLITE_STATIC);
    for (int i = 0; i < (int)ARRAY_SIZE(numbers); i++)
        sqlite3_bind_int64(insert, 5 + i, (int64_t)numbers[i]);
    loader->code = run(insert);
    return loader->code == SQLITE_OK ? 0 : -EIO;
}

static int load_totals(struct loader *loader, size_t first)
{
    struct trace_filter filter = {.first_totals = first};
    struct error ignored;
    int status = trace_walk_totals(loader->trace, &filter, true, add_totals, loader, &ignored);
    return status < 0 ? loader->code ?: SQLITE_NOMEM : SQLITE_OK;
}

static int prepare(struct loader *loader)
{
    int code = sqlite3_prepare_v2(
        loader->handle, "INSERT INTO totals VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)", -1,
        &loader->totals, NULL);
    for (size_t i = 0; i < TABLE_COUNT && code == SQLITE_OK; i++) {
        struct batch *batch = &loader->batches[i];
        batch->segment = -1;
        code = prepare_insert(loader->handle, &tables[i], 1, true, &batch->one)
                   ?: prepare_insert(loader->handle, &tables[i], BATCH_ROWS, false, &batch->many);
    }
    return code;
}

static int remove_stale(struct loader *loader, struct progress *before)
{
    sqlite3_str *sql = sqlite3_str_new(loader->handle);
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        int64_t kept = first_rowid(trace_info(loader->trace)->first_segment);
        sqlite3_str_appendf(sql, "DELETE FROM %s WHERE rowid < %lld;", tables[i].name,
                            (long long)(i < TABLE_FIRST_NOTE ? kept : INT64_MAX));
    }
    if (before->totals_checksum != trace_totals_checksum(loader->trace, before->totals)) {
        sqlite3_str_appendall(sql, "DELETE FROM totals;");
        before->totals = 0;
    }
    return schema_run(loader->handle, sql);
}

static int update(struct loader *loader, uint64_t *damaged)
{
    struct progress now = progress_of(loader->trace), before = {0};
    bool known =
        read_progress(loader->handle, &before) && before.start_unix_ns == now.start_unix_ns;
    /* Somebody who opened a live trace later has been here first. */
    bool overtaken = now.state == TRACE_LIVE && before.next_segment > now.next_segment;
    *damaged = now.damaged = before.damaged;
    if (known && (overtaken || memcmp(&before, &now, sizeof(now)) == 0))
        return SQLITE_OK;

    int code = SQLITE_OK;
    if (!known || before.first_segment > now.first_segment ||
        before.detail_checksum !=
            trace_detail_checksum(loader->trace, (uint32_t)before.next_segment)) {
        before = (struct progress){0};
        code = schema_create(loader->handle);
    }
    code = code ?: remove_stale(loader, &before) ?: prepare(loader) ?: load_notes(loader)
         ?: load_detail(loader, (uint32_t)before.next_segment) ?: load_totals(loader, before.totals);
    *damaged = now.damaged = MAX(before.damaged, trace_info(loader->trace)->damaged);
    return code ?: schema_index(loader->handle) ?: write_progress(loader, &now);
}

int load_trace(struct database *database, struct trace *trace)
{
    AUTO_FREE struct loader *loader = calloc(1, sizeof(*loader));
    if (!loader)
        return SQLITE_NOMEM;
    loader->handle = database->handle;
    loader->trace = trace;
    int code =
        sqlite3_exec(loader->handle,
                     "PRAGMA page_size = 16384; PRAGMA synchronous = OFF;"
                     "PRAGMA cache_size = -16384; PRAGMA secure_delete = OFF; BEGIN IMMEDIATE",
                     NULL, NULL, NULL)
            ?: update(loader, &database->damaged);
    sqlite3_finalize(loader->totals);
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        sqlite3_finalize(loader->batches[i].one);
        sqlite3_finalize(loader->batches[i].many);
    }
    return code ?: sqlite3_exec(loader->handle, "COMMIT", NULL, NULL, NULL);
}
