/* What is written is what is read, now and from earlier releases. */
#include <string.h>

#include "common/random.h"
#include "tests/trace/scratch.h"
#include "trace/table.h"

/* What tests/trace/version-1 holds, after its two tenants. */
static const struct record version_1[] = {
    {RECORD_SETTINGS, .note = {0, RECORD_NO_TENANT, 0, "device=hdd\n"}},
    {RECORD_OP, .op = {1,    1000, 20000, 3000, 9000, 0, 70, 71, OP_CREATE,       0,
                       0644, 5,    0,     0,    0,    0, 0,  0,  "/a\n\xff\x1b'", NULL}},
    {RECORD_OP, .op = {2, 30000, 8000, 2000, 4000, 0,    70, 71, OP_WRITE,        OP_FLAG_SYNC,
                       0, 5,     8192, 0,    8192, 8192, 0,  0,  "/a\n\xff\x1b'", NULL}},
    {RECORD_EVENT, .event = {EVENT_FLUSH, 0, 40000, 3, 0, 5, 0, 8192, 0, 0, true}},
    {RECORD_EVENT, .event = {EVENT_STITCH, 0, 40000, 3, 2, 0, 0, 8192, 0, 0, true}},
    {RECORD_EVENT, .event = {EVENT_DISK, 0, 41000, 3, 0, 5, 0, 8192, 1000, 12000000, true}},
    {RECORD_MARK, .note = {50000, 1, 0, "half way"}},
    {RECORD_EVENT, .event = {EVENT_PREFETCH, 1, 60000, 5, 0, 6, 4096, 65536, 0, 0, false}},
    {RECORD_EVENT, .event = {EVENT_EVICT, 0, 60000, 5, 0, 0, 0, 4096, 0, 0, false}},
    {RECORD_EVENT, .event = {EVENT_LINK, 1, 61000, 4, 0, 6, 0, 4096, 7, 33000, false}},
    {RECORD_OP, .op = {4, 55000, 90000,      1000, 2000, 1,   80, 80, OP_READ, 0,
                       0, 6,     UINT64_MAX, 0,    4096, 100, 0,  1,  "/b",    NULL}},
    {RECORD_OP, .op = {6, 2000000000, 5000, 1000, 2000, 1,       80, 80, OP_RENAME, 0,
                       0, 0,          0,    0,    0,    -ENOENT, 0,  0,  "/b",      "/c"}},
    {RECORD_DROPPED, .note = {2100000000, RECORD_NO_TENANT, 9, ""}},
};

static void assert_same(struct trace *trace, const struct record *actual,
                        const struct record *expected)
{
    struct row got, wanted;
    row_fill(&got, trace, actual);
    row_fill(&wanted, trace, expected);
    assert_ptr_equal(got.table, wanted.table);
    assert_int_equal(got.fields, wanted.fields);
    for (uint32_t left = got.fields; left;) {
        enum field field = fields_take(&left);
        if (FIELD_BIT(field) & FIELDS_OF_TEXT)
            assert_string_equal(got.values[field].text, wanted.values[field].text);
        else
            assert_int_equal(got.values[field].number, wanted.values[field].number);
    }
}

static void assert_holds(struct trace *trace, enum trace_order order, const struct record *records,
                         size_t count)
{
    struct trace_filter filter = {.kinds = ~TRACE_KIND(RECORD_TENANT)};
    AUTO_CURSOR struct trace_cursor *cursor = NULL;
    const struct record *record;
    struct error error;
    assert_int_equal(trace_cursor_open(trace, &filter, order, &cursor, &error), 0);
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(trace_cursor_next(cursor, &record, &error), 1);
        assert_same(trace, record, &records[i]);
    }
    assert_int_equal(trace_cursor_next(cursor, &record, &error), 0);
    assert_int_equal(trace_info(trace)->damaged, 0);
}

static void write_all(struct scratch *scratch, const struct record *records, size_t count)
{
    for (size_t i = 0; i < count; i++)
        trace_writer_append(scratch->writer, &records[i]);
    scratch_close(scratch, 3 * NS_PER_S);
}

static int add_disk_time(void *context, const struct totals *totals, bool stands_in UNUSED,
                         struct error *error UNUSED)
{
    *(uint64_t *)context += totals->tally.counters[TALLY_DISK_NS];
    return 0;
}

static void reads_a_trace_of_version_1(UNUSED_STATE)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/tests/trace/version-1", getenv("SOURCE_ROOT") ?: ".");
    AUTO_TRACE struct trace *trace = NULL;
    struct error error;
    assert_int_equal(trace_open(path, &trace, &error), 0);
    assert_holds(trace, TRACE_AS_RECORDED, version_1, ARRAY_SIZE(version_1));
    const struct trace_info *info = trace_info(trace);
    assert_int_equal(info->state, TRACE_COMPLETE);
    assert_int_equal(info->origin.start_unix_ns, 1700000000 * NS_PER_S);
    assert_string_equal(info->origin.mount, "/mnt/x");
    assert_string_equal(info->origin.host, "example");
    assert_string_equal(trace_tenant_name(trace, 1), "b");
    assert_int_equal(trace_dropped(trace, NULL), 9);
    uint64_t disk_ns = 0;
    assert_int_equal(trace_walk_totals(trace, NULL, true, add_disk_time, &disk_ns, &error), 0);
    assert_int_equal(disk_ns, 12000000);
}

static void keeps_every_kind_of_record(void **state)
{
    write_all(*state, version_1, ARRAY_SIZE(version_1));
    assert_holds(scratch_open(*state), TRACE_AS_RECORDED, version_1, ARRAY_SIZE(version_1));
}

/* Of any width, so that every byte plane is used. */
static uint64_t any_number(struct random *random, unsigned bits)
{
    return random_next(random) >> (63 - random_below(random, bits));
}

static struct record any_record(struct random *random, uint64_t number, char path[static 8])
{
    int64_t time = (int64_t)(number * 1000 + any_number(random, 26));
    uint32_t tenant = (uint32_t)random_below(random, 2);
    if (random_below(random, 3) == 0)
        return (struct record){RECORD_EVENT,
                               .event = {EVENT_DISK, tenant, time, number, 0,
                                         any_number(random, 64), any_number(random, 64),
                                         any_number(random, 64), (int64_t)any_number(random, 40),
                                         (int64_t)any_number(random, 40), number & 1}};
    snprintf(path, 8, "/%c%c", (int)(1 + random_below(random, 255)),
             (int)(1 + any_number(random, 7)));
    return (struct record){RECORD_OP, .op = {number,
                                             time,
                                             (int64_t)any_number(random, 40),
                                             (int64_t)any_number(random, 40),
                                             (int64_t)any_number(random, 40),
                                             tenant,
                                             (uint32_t)any_number(random, 32),
                                             (uint32_t)any_number(random, 32),
                                             (enum op)random_below(random, OP_COUNT),
                                             (unsigned)any_number(random, 7),
                                             (uint32_t)any_number(random, 32),
                                             any_number(random, 64),
                                             any_number(random, 64),
                                             any_number(random, 64),
                                             any_number(random, 64),
                                             (int64_t)any_number(random, 30) - 100,
                                             (uint32_t)any_number(random, 32),
                                             (uint32_t)any_number(random, 32),
                                             path,
                                             number % 7 ? NULL : path + 1}};
}

static int by_arrival(const void *a, const void *b)
{
    const struct record *x = a, *y = b;
    if (record_time(x) != record_time(y))
        return record_time(x) < record_time(y) ? -1 : 1;
    return (x->kind == RECORD_OP ? x->op.crumb : x->event.crumb) <
                   (y->kind == RECORD_OP ? y->op.crumb : y->event.crumb)
               ? -1
               : 1;
}

static void keeps_random_records_in_both_orders(void **state)
{
    enum {
        COUNT = 30000
    };
    static struct record records[COUNT];
    static char paths[COUNT][8];
    struct random random;
    random_seed(&random, 7, 0);
    for (size_t i = 0; i < COUNT; i++)
        records[i] = any_record(&random, i + 1, paths[i]);
    write_all(*state, records, COUNT);
    struct trace *trace = scratch_open(*state);
    assert_holds(trace, TRACE_AS_RECORDED, records, COUNT);
    qsort(records, COUNT, sizeof(*records), by_arrival);
    assert_holds(trace, TRACE_BY_ARRIVAL, records, COUNT);
}

static void keeps_a_path_longer_than_path_max(void **state)
{
    static char path[100000];
    memset(path, 'x', sizeof(path) - 1);
    struct record record = {RECORD_OP, .op = {.crumb = 1, .op = OP_OPEN, .path = path}};
    write_all(*state, &record, 1);
    assert_holds(scratch_open(*state), TRACE_AS_RECORDED, &record, 1);
}

/* Offsets in a 1 GiB file, and times with the jitter of a real machine. */
static void takes_under_16_bytes_for_a_random_read(void **state)
{
    enum {
        COUNT = 50000
    };
    struct scratch *scratch = *state;
    struct random random;
    random_seed(&random, 1, 0);
    struct op_record op = {.pid = 9,
                           .tid = 9,
                           .file = 2,
                           .file_size = GIB,
                           .size = 4096,
                           .result = 4096,
                           .path = "/data"};
    for (op.crumb = 1; op.crumb <= COUNT; op.crumb++) {
        op.start_ns += op.latency_ns + 5000 + (int64_t)random_exponential(&random, 3000);
        op.backing_ns = 1000 + (int64_t)random_exponential(&random, 1000);
        op.cpu_ns = 500 + (int64_t)random_exponential(&random, 500);
        op.latency_ns = op.backing_ns + op.cpu_ns + (int64_t)random_exponential(&random, 200);
        op.offset = random_below(&random, GIB / 4096) * 4096;
        op.hit_blocks = random_uniform(&random) < 0.25;
        op.miss_blocks = !op.hit_blocks;
        struct event evict = {
            .kind = EVENT_EVICT, .time_ns = op.start_ns, .crumb = op.crumb, .bytes = 4096};
        if (op.miss_blocks)
            trace_writer_append(scratch->writer, &(struct record){RECORD_EVENT, .event = evict});
        trace_writer_append(scratch->writer, &(struct record){RECORD_OP, .op = op});
    }
    scratch_close(scratch, op.start_ns);
    assert_in_range(scratch_bytes(scratch), COUNT, 16 * COUNT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_a_trace_of_version_1),
        SCRATCH_TEST(keeps_every_kind_of_record),
        SCRATCH_TEST(keeps_random_records_in_both_orders),
        SCRATCH_TEST(keeps_a_path_longer_than_path_max),
        SCRATCH_TEST(takes_under_16_bytes_for_a_random_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
