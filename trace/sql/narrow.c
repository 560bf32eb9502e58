/* Applies a filter by hiding each table behind a temporary view of the same name. */
#include "trace/sql/parts.h"

/* The stored totals know no paths, so under --path they are made from the detail. */
static const char totals_from_detail[] =
    "CREATE TEMP VIEW totals AS SELECT start_ns / 1000000000 AS second, 1 AS seconds, start_ns,"
    " tenant, 1 AS ops, op = 'read' AS reads, op = 'write' AS writes, result < 0 AS errors,"
    " iif(op = 'read', max(result, 0), 0) AS read_bytes,"
    " iif(op = 'write', max(result, 0), 0) AS write_bytes, hit_blocks, miss_blocks, latency_ns,"
    " latency_ns AS max_latency_ns, cpu_ns, backing_ns, 0 AS disk_ns, 0 AS link_ns,"
    " 0 AS disk_wait_ns, 0 AS link_wait_ns, start_ns + latency_ns AS end_ns FROM ops"
    " UNION ALL SELECT start_ns / 1000000000, 1, start_ns, tenant, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,"
    " 0, 0, busy_ns, 0, wait_ns, 0, start_ns + busy_ns FROM disk"
    " UNION ALL SELECT start_ns / 1000000000, 1, start_ns, tenant, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,"
    " 0, 0, 0, busy_ns, 0, wait_ns, start_ns + busy_ns FROM link;";

static void is_selected_path(sqlite3_context *context, int count UNUSED, sqlite3_value **values)
{
    const char *path = (const char *)sqlite3_value_text(values[0]);
    sqlite3_result_int(context, path && trace_filter_has_path(sqlite3_user_data(context), path));
}

static void put_view(sqlite3_str *sql, struct trace *trace, const struct trace_filter *filter,
                     const char *name, const char *time, bool has_tenant)
{
    sqlite3_str_appendf(sql, "CREATE TEMP VIEW %s AS SELECT * FROM main.%s WHERE 1", name, name);
    if (time && filter->from_ns)
        sqlite3_str_appendf(sql, " AND %s >= %lld", time, (long long)filter->from_ns);
    if (time && filter->to_ns)
        sqlite3_str_appendf(sql, " AND %s < %lld", time, (long long)filter->to_ns);
    if (!has_tenant || !filter->by_tenant)
        return;
    sqlite3_str_appendall(sql, " AND (tenant IS NULL OR tenant IN (NULL");
    for (uint32_t tenant = 0; tenant < TENANT_LIMIT; tenant++)
        if (trace_filter_has_tenant(filter, tenant))
            sqlite3_str_appendf(sql, ", %Q", trace_tenant_name(trace, tenant));
    sqlite3_str_appendall(sql, "))");
}

static const char *path_condition(uint32_t fields)
{
    if (fields & FIELD_BIT(FIELD_PATH))
        return " AND (selected_path(path) OR (op = 'rename' AND selected_path(target)))";
    if (fields & FIELD_BIT(FIELD_FILE))
        return " AND file IN (SELECT file FROM main.ops WHERE file AND selected_path(path))";
    if (fields & FIELD_BIT(FIELD_CAUSE))
        return " AND crumb IN (SELECT crumb FROM prefetches UNION SELECT crumb FROM writebacks)";
    return fields & FIELD_BIT(FIELD_CRUMB) ? " AND 0" : "";
}

int database_narrow(struct database *database, struct trace *trace,
                    const struct trace_filter *filter, struct error *error)
{
    if (!filter->from_ns && !filter->to_ns && !filter->by_tenant && !filter->glob_count)
        return 0;
    sqlite3_create_function(database->handle, "selected_path", 1,
                            SQLITE_UTF8 | SQLITE_DETERMINISTIC, (void *)filter, is_selected_path,
                            NULL, NULL);
    sqlite3_str *sql = sqlite3_str_new(database->handle);
    for (const struct table *table = tables; table < tables + TABLE_COUNT; table++) {
        /* Tenants and settings hold from their time on. */
        bool lasts = table == &tables[TABLE_FIRST_NOTE] || table == &tables[TABLE_FIRST_NOTE + 1];
        put_view(sql, trace, filter, table->name, lasts ? NULL : "start_ns",
                 table->fields & FIELD_BIT(FIELD_TENANT));
        sqlite3_str_appendf(sql, "%s;", filter->glob_count ? path_condition(table->fields) : "");
    }
    if (filter->glob_count)
        sqlite3_str_appendall(sql, totals_from_detail);
    else
        put_view(sql, trace, filter, "totals", "(start_ns + end_ns) / 2", true);
    sqlite3_str_appendall(sql, ";");
    schema_put_views(sql, true);
    if (schema_run(database->handle, sql) != SQLITE_OK)
        return error_set(error, -EIO, "cannot read %s: %s; remove it, and it is built again",
                         database->path, sqlite3_errmsg(database->handle));
    return 0;
}
