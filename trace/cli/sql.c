#include <inttypes.h>
#include <string.h>

#include "common/report.h"
#include "common/text.h"
#include "trace/cli/commands.h"
#include "trace/selection.h"
#include "trace/sql/results.h"

enum style {
    STYLE_TABLE,
    STYLE_CSV,
    STYLE_JSON,
};

static int refuse_query(const struct database *database, int code)
{
    if (code == SQLITE_READONLY)
        return cli_usage(
            "a query cannot change the trace; use CREATE TEMP TABLE for your own data");
    if (code == SQLITE_CORRUPT) {
        cli_warn("%s is damaged; remove it, and it is built again", database->path);
        return EXIT_FAILURE;
    }
    cli_warn("the query failed: %s; --schema lists the tables and columns",
             sqlite3_errmsg(database->handle));
    return EXIT_FAILURE;
}

/* Leaves the object of --json open, and says so in *printed. */
static int run_queries(const struct database *database, const char *text, enum style style,
                       bool *printed)
{
    while (*text) {
        AUTO_STATEMENT sqlite3_stmt *query = NULL;
        int code = sqlite3_prepare_v2(database->handle, text, -1, &query, &text);
        if (code != SQLITE_OK)
            return refuse_query(database, code);
        if (!query)
            continue;
        if (sqlite3_column_count(query) == 0) {
            code = sqlite3_step(query);
        } else if (style == STYLE_JSON) {
            if (TAKE_LEAVING(*printed, true))
                return cli_usage("--json prints one result; give one SELECT");
            fputs("{\"schema\": 1, ", stdout);
            code = results_print_json(stdout, query);
            fputs(", ", stdout);
        } else {
            fputs(TAKE_LEAVING(*printed, true) ? "\n" : "", stdout);
            code = (style == STYLE_CSV ? results_print_csv : results_print_table)(stdout, query);
        }
        if (code != SQLITE_DONE && code != SQLITE_ROW)
            return refuse_query(database, code);
    }
    return EXIT_SUCCESS;
}

static json_t *warnings_of(const struct selection *selection, const struct database *database)
{
    struct report report = {.warnings = json_array()};
    trace_warnings(selection->trace, &selection->filter, false, report.warnings);
    const struct trace_info *info = trace_info(selection->trace);
    if (info->pruned_ns > selection->filter.from_ns && !selection->filter.glob_count)
        report_warn(&report, "totals, demand_by_second and demand_by_tenant still cover that part");
    if (database->damaged > info->damaged)
        report_warn(&report, "damaged segments were skipped when the database was built: %" PRIu64,
                    database->damaged);
    return report.warnings;
}

static int answer(const struct selection *selection, const struct database *database,
                  const char *query, bool csv)
{
    enum style style = selection->json                 ? STYLE_JSON
                       : csv || !isatty(STDOUT_FILENO) ? STYLE_CSV
                                                       : STYLE_TABLE;
    bool printed = false;
    int status = EXIT_SUCCESS;
    if (query)
        status = run_queries(database, query, style, &printed);
    else if (style != STYLE_JSON)
        puts(database->path);
    if (status != EXIT_SUCCESS)
        return status;
    json_t *warnings = warnings_of(selection, database);
    selection_print_warnings(warnings);
    if (style == STYLE_JSON) {
        json_t *path = database->temporary ? json_null() : text_json(database->path);
        fputs(printed ? "\"database\": " : "{\"schema\": 1, \"database\": ", stdout);
        json_dumpf(path, stdout, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
        fputs(", \"warnings\": ", stdout);
        json_dumpf(warnings, stdout, JSON_ENSURE_ASCII);
        fputs("}\n", stdout);
        json_decref(path);
    }
    json_decref(warnings);
    return EXIT_SUCCESS;
}

static const char schema_query[] =
    "SELECT name, type, (SELECT group_concat(name, ' ') FROM pragma_table_info(m.name)) AS columns"
    " FROM main.sqlite_master m WHERE type IN ('table', 'view') AND name NOT LIKE 'instfs%'"
    " ORDER BY type, name";

int command_sql(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    const char *path = NULL;
    bool csv = false, schema = false;
    const struct cli_option options[] = {
        {"csv", 0, CLI_FLAG, &csv, .help = "print CSV on a terminal too"},
        {"schema", 0, CLI_FLAG, &schema, .help = "list the tables and views, with their columns"},
        {"database", 0, CLI_TEXT, &path, "FILE",
         .help = "keep the database here, instead of in the trace's directory"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace sql",
        .arguments = "TRACE [QUERY]",
        .about = "Runs SQL on the trace, and prints a table, or CSV when the output is not a "
                 "terminal. A QUERY of - is read from standard input. With none, it prints the "
                 "path of the database, which sqlite3 opens. The tables are ops, disk, link, "
                 "prefetches, writebacks, evictions, stitches, tenants, settings, marks, dropped, "
                 "totals and trace. The views are hot_files, slowest_requests, failures, "
                 "demand_by_second and demand_by_tenant.",
        .examples =
            "insttrace sql /mnt/x 'select * from hot_files limit 10'\n"
            "insttrace sql TRACE --from 2pm 'select * from slowest_requests limit 5'\n"
            "insttrace sql TRACE 'select op, percentile(latency_ns, 99) from ops group by op'\n"
            "sqlite3 \"$(insttrace sql TRACE)\"",
        .options = options,
        .shared = selection_init(&selection),
        .min_arguments = 1,
        .max_arguments = 2,
    };
    cli_parse(&spec, argc, argv);
    const char *query = schema ? schema_query : argv[1];
    AUTO_FREE char *input = NULL;
    if (query && strcmp(query, "-") == 0)
        query = getdelim(&input, &(size_t){0}, '\0', stdin) < 0 ? "" : input;
    if (query && !*text_skip_space(query))
        return cli_usage("the query is empty; try: select * from hot_files limit 10");
    int status = selection_open(&selection, argv[0]);
    if (status != EXIT_SUCCESS)
        return status;

    struct error error;
    AUTO_DATABASE struct database database;
    if (database_open(&database, selection.trace, path, &error) < 0 ||
        database_narrow(&database, selection.trace, &selection.filter, &error) < 0)
        return cli_fail(&error);
    if (!query && database.temporary) {
        cli_warn("%s cannot hold a database; name a place with --database", argv[0]);
        return EXIT_FAILURE;
    }
    return answer(&selection, &database, query, csv);
}
