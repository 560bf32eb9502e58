#include "trace/sql/parts.h"

#define SUMS                                                                                       \
    "sum(ops) AS ops, sum(reads) AS reads, sum(writes) AS writes, sum(errors) AS errors,"          \
    " sum(read_bytes) AS read_bytes, sum(write_bytes) AS write_bytes,"                             \
    " sum(hit_blocks) AS hit_blocks, sum(miss_blocks) AS miss_blocks,"                             \
    " sum(latency_ns) / sum(ops) AS mean_latency_ns, max(max_latency_ns) AS max_latency_ns,"       \
    " sum(cpu_ns) AS cpu_ns, sum(backing_ns) AS backing_ns, sum(disk_ns) AS disk_ns,"              \
    " sum(link_ns) AS link_ns, sum(disk_wait_ns) AS disk_wait_ns,"                                 \
    " sum(link_wait_ns) AS link_wait_ns"

static const struct view {
    const char *name, *query;
} views[] = {
    {"hot_files",
     "SELECT path, count(*) AS ops, sum(op = 'read') AS reads, sum(op = 'write') AS writes,"
     " sum(iif(op = 'read', max(result, 0), 0)) AS read_bytes,"
     " sum(iif(op = 'write', max(result, 0), 0)) AS write_bytes,"
     " sum(latency_ns) AS total_latency_ns, count(DISTINCT tenant) AS tenants"
     " FROM ops GROUP BY path ORDER BY read_bytes + write_bytes DESC, ops DESC, path"},
    {"slowest_requests",
     "SELECT crumb, start_ns, latency_ns, tenant, pid, op, path, offset, size, result"
     " FROM ops ORDER BY latency_ns DESC, crumb"},
    {"failures", "SELECT tenant, op, path, -result AS errno, count(*) AS ops FROM ops"
                 " WHERE result < 0 GROUP BY tenant, op, path, result ORDER BY ops DESC, path"},
    {"demand_by_second", "SELECT second, tenant, max(seconds) AS seconds, " SUMS
                         " FROM totals GROUP BY second, tenant ORDER BY second, tenant"},
    {"demand_by_tenant", "SELECT tenant, " SUMS " FROM totals GROUP BY tenant ORDER BY tenant"},
};

static const char other_tables[] =
    "DROP TABLE IF EXISTS totals;"
    "CREATE TABLE totals (second INTEGER, seconds INTEGER, start_ns INTEGER, tenant TEXT,"
    " ops INTEGER, reads INTEGER, writes INTEGER, errors INTEGER, read_bytes INTEGER,"
    " write_bytes INTEGER, hit_blocks INTEGER, miss_blocks INTEGER, latency_ns INTEGER,"
    " max_latency_ns INTEGER, cpu_ns INTEGER, backing_ns INTEGER, disk_ns INTEGER,"
    " link_ns INTEGER, disk_wait_ns INTEGER, link_wait_ns INTEGER, end_ns INTEGER);"
    "DROP TABLE IF EXISTS trace;"
    "CREATE TABLE trace (start_unix_ns INTEGER, end_ns INTEGER, pruned_ns INTEGER, state TEXT,"
    " mount TEXT, backing TEXT, imported_from TEXT);"
    "DROP TABLE IF EXISTS instfs_progress;"
    "CREATE TABLE instfs_progress (state BLOB);";

int schema_run(sqlite3 *handle, sqlite3_str *sql)
{
    int code = sqlite3_str_errcode(sql);
    char *text = sqlite3_str_finish(sql);
    if (code == SQLITE_OK && text)
        code = sqlite3_exec(handle, text, NULL, NULL, NULL);
    sqlite3_free(text);
    return code;
}

void schema_put_views(sqlite3_str *sql, bool temporary)
{
    for (size_t i = 0; i < ARRAY_SIZE(views); i++) {
        if (!temporary)
            sqlite3_str_appendf(sql, "DROP VIEW IF EXISTS %s;", views[i].name);
        sqlite3_str_appendf(sql, "CREATE %sVIEW %s AS %s;", temporary ? "TEMP " : "", views[i].name,
                            views[i].query);
    }
}

int schema_create(sqlite3 *handle)
{
    sqlite3_str *sql = sqlite3_str_new(handle);
    sqlite3_str_appendf(sql, "PRAGMA application_id = %d; PRAGMA user_version = %d; %s",
                        SCHEMA_APPLICATION, SCHEMA_VERSION, other_tables);
    for (const struct table *table = tables; table < tables + TABLE_COUNT; table++) {
        sqlite3_str_appendf(sql, "DROP TABLE IF EXISTS %s; CREATE TABLE %s (", table->name,
                            table->name);
        for (uint32_t left = table->fields; left;) {
            enum field field = fields_take(&left);
            sqlite3_str_appendf(sql, "%s %s%s", field_names[field],
                                FIELD_BIT(field) & FIELDS_OF_TEXT ? "TEXT" : "INTEGER",
                                left ? ", " : ");");
        }
    }
    schema_put_views(sql, false);
    return schema_run(handle, sql);
}

int schema_index(sqlite3 *handle)
{
    sqlite3_str *sql = sqlite3_str_new(handle);
    for (const struct table *table = tables; table < tables + TABLE_COUNT; table++) {
        uint32_t crumbs = table->fields & (FIELD_BIT(FIELD_CRUMB) | FIELD_BIT(FIELD_CAUSE));
        while (crumbs) {
            const char *column = field_names[fields_take(&crumbs)];
            sqlite3_str_appendf(sql, "CREATE INDEX IF NOT EXISTS %s_by_%s ON %s (%s);", table->name,
                                column, table->name, column);
        }
    }
    return schema_run(handle, sql);
}
