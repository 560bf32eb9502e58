/* The database follows a trace that grows and is pruned. */
#include "trace/sql/database.h"

#include "tests/trace/scratch.h"

static int64_t ask(struct scratch *scratch, const char *query)
{
    AUTO_DATABASE struct database database;
    if (database_open(&database, scratch_open(scratch), NULL, &scratch->error) < 0)
        fail_msg("%s", scratch->error.text);
    AUTO_STATEMENT sqlite3_stmt *statement = NULL;
    assert_int_equal(sqlite3_prepare_v2(database.handle, query, -1, &statement, NULL), SQLITE_OK);
    assert_int_equal(sqlite3_step(statement), SQLITE_ROW);
    return sqlite3_column_int64(statement, 0);
}

static void change_by_hand(const struct scratch *scratch, const char *statement)
{
    sqlite3 *handle;
    assert_int_equal(sqlite3_open(scratch_file(scratch, "trace.db"), &handle), SQLITE_OK);
    assert_int_equal(sqlite3_exec(handle, statement, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(handle);
}

static void write_reads(struct scratch *scratch, uint64_t first, uint64_t last)
{
    for (uint64_t number = first; number <= last; number++)
        scratch_read(scratch, number);
    scratch_flush(scratch, (int64_t)last * NS_PER_MS);
}

static void is_extended_and_not_built_again(void **state)
{
    struct scratch *scratch = *state;
    write_reads(scratch, 1, 1000);
    assert_int_equal(ask(scratch, "SELECT count(*) FROM ops"), 1000);
    change_by_hand(scratch, "UPDATE ops SET pid = 77 WHERE crumb = 5");
    write_reads(scratch, 1001, 10000);
    scratch_note(scratch, RECORD_MARK, 10 * NS_PER_S, "last");
    scratch_close(scratch, 11 * NS_PER_S);
    assert_int_equal(ask(scratch, "SELECT sum(crumb) FROM ops"), 10000 * 10001 / 2);
    assert_int_equal(ask(scratch, "SELECT pid FROM ops WHERE crumb = 5"), 77);
    assert_int_equal(ask(scratch, "SELECT ops FROM demand_by_tenant"), 10000);
    assert_int_equal(ask(scratch, "SELECT ops FROM demand_by_second WHERE second = 1"), 1000);
    assert_int_equal(ask(scratch, "SELECT count(*) FROM tenants, marks"), 2);
}

static void loses_what_is_pruned_as_a_new_one_would(void **state)
{
    struct scratch *scratch = *state;
    scratch_note(scratch, RECORD_SETTINGS, 0, "trace.limit=1M\n");
    write_reads(scratch, 1, 150000);
    assert_int_equal(ask(scratch, "SELECT min(crumb) FROM ops"), 1);
    change_by_hand(scratch, "UPDATE ops SET pid = 77 WHERE crumb = 150000");
    write_reads(scratch, 150001, 220000);
    int64_t first = ask(scratch, "SELECT min(crumb) FROM ops");
    assert_int_equal(ask(scratch, "SELECT max(pid) FROM ops"), 77);
    assert_int_equal(ask(scratch, "SELECT count(*) FROM ops"), 220000 - first + 1);
    assert_int_equal(ask(scratch, "SELECT ops FROM demand_by_tenant"), 220000);

    AUTO_CURSOR struct trace_cursor *cursor = NULL;
    const struct record *oldest;
    trace_cursor_open(scratch->trace, &(struct trace_filter){.kinds = TRACE_KIND(RECORD_OP)},
                      TRACE_AS_RECORDED, &cursor, &scratch->error);
    assert_int_equal(trace_cursor_next(cursor, &oldest, &scratch->error), 1);
    assert_true(first > 1);
    assert_int_equal(first, oldest->op.crumb);
}

static void a_broken_one_is_replaced(void **state)
{
    struct scratch *scratch = *state;
    write_reads(scratch, 1, 100);
    FILE *file = fopen(scratch_file(scratch, "trace.db"), "w");
    assert_non_null(file);
    fprintf(file, "%2000s", "not a database");
    fclose(file);
    assert_int_equal(ask(scratch, "SELECT count(*) FROM ops"), 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(is_extended_and_not_built_again),
        SCRATCH_TEST(loses_what_is_pruned_as_a_new_one_would),
        SCRATCH_TEST(a_broken_one_is_replaced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
