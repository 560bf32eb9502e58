/* Damage, cuts, later versions, and retention. */
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

#include "tests/trace/scratch.h"
#include "trace/store/scan.h"
#include "trace/summary.h"

#define DETAIL "detail-00000001.zst"
#define JOURNAL "journal-00000001.zst"
#define SEGMENTS 5
#define EACH 20

static void write_segments(struct scratch *scratch)
{
    for (uint64_t number = 1; number <= SEGMENTS * EACH; number++) {
        scratch_read(scratch, number);
        if (number % EACH == 0)
            scratch_flush(scratch, (int64_t)number * NS_PER_MS);
    }
}

struct outcome {
    uint64_t ops, read_bytes;
    double backing_s;
    char warnings[1024];
};

static struct outcome summarize(struct scratch *scratch, const struct trace_filter *filter)
{
    struct report report;
    struct outcome outcome = {0};
    assert_int_equal(
        summary_make(scratch_open(scratch), filter, SUMMARY_ACTIVE, &report, &scratch->error), 0);
    if (report.tenant_count)
        outcome = (struct outcome){report.tenants->ops, report.tenants->read_bytes,
                                   report.tenants->demand_s[RESOURCE_BACKING], ""};
    json_dumpb(report.warnings, outcome.warnings, sizeof(outcome.warnings) - 1, 0);
    report_free(&report);
    return outcome;
}

/* The file's `number`th segment of detail, from 0. */
static struct scan find_detail(int fd, int number)
{
    struct scan scan;
    struct segment segment;
    assert_int_equal(scan_start(&scan, fd), 0);
    do
        assert_int_equal(scan_next(&scan, &segment), 1);
    while (segment.type != SEGMENT_DETAIL || number-- > 0);
    return scan;
}

static void flip(int fd, uint64_t offset)
{
    uint8_t byte;
    assert_int_equal(pread(fd, &byte, 1, (off_t)offset), 1);
    byte ^= 0x10;
    assert_int_equal(pwrite(fd, &byte, 1, (off_t)offset), 1);
}

static void any_flipped_bit_costs_one_segment_and_is_reported(void **state)
{
    struct scratch *scratch = *state;
    write_segments(scratch);
    scratch_close(scratch, NS_PER_S);
    assert_string_equal(summarize(scratch, NULL).warnings, "[]");
    AUTO_CLOSE int fd = open(scratch_file(scratch, DETAIL), O_RDWR);
    struct scan middle = find_detail(fd, 2);
    for (uint64_t offset = middle.offset; offset < middle.next; offset += 3) {
        flip(fd, offset);
        struct outcome outcome = summarize(scratch, NULL);
        assert_int_equal(outcome.ops, (SEGMENTS - 1) * EACH);
        assert_non_null(
            strstr(outcome.warnings, "1 damaged or missing segment was skipped, in " DETAIL));
        flip(fd, offset);
    }
}

static void a_lost_journal_costs_no_record_and_no_name(void **state)
{
    struct scratch *scratch = *state;
    write_segments(scratch);
    scratch_close(scratch, NS_PER_S);
    assert_int_equal(unlink(scratch_file(scratch, JOURNAL)), 0);
    struct outcome outcome = summarize(scratch, NULL);
    assert_int_equal(outcome.ops, SEGMENTS * EACH);
    assert_non_null(strstr(outcome.warnings, "journal"));
    assert_string_equal(trace_tenant_name(scratch->trace, 0), "a");
}

static void a_trace_cut_anywhere_keeps_its_whole_segments_and_says_so(void **state)
{
    struct scratch *scratch = *state;
    write_segments(scratch);
    struct stat journal;
    assert_int_equal(stat(scratch_file(scratch, JOURNAL), &journal), 0);
    assert_int_equal(trace_info(scratch_open(scratch))->state, TRACE_LIVE);
    scratch_close(scratch, NS_PER_S);
    assert_int_equal(truncate(scratch_file(scratch, JOURNAL), journal.st_size), 0);
    AUTO_CLOSE int fd = open(scratch_file(scratch, DETAIL), O_RDWR);
    struct scan last = find_detail(fd, SEGMENTS - 1);
    for (uint64_t size = last.next; size >= last.offset; size -= 7) {
        assert_int_equal(ftruncate(fd, (off_t)size), 0);
        struct outcome outcome = summarize(scratch, NULL);
        assert_int_equal(outcome.ops, (SEGMENTS - (size < last.next)) * EACH);
        assert_non_null(strstr(outcome.warnings, "was cut"));
    }
}

/* Changes a field at the place that docs/trace-format.md gives, and seals the header again. */
static void forge(struct scratch *scratch, size_t at, const char *bytes, size_t size)
{
    AUTO_CLOSE int fd = open(scratch_file(scratch, DETAIL), O_RDWR);
    off_t offset = (off_t)find_detail(fd, 1).offset;
    uint8_t header[SEGMENT_HEADER_SIZE];
    assert_int_equal(pread(fd, header, sizeof(header), offset), sizeof(header));
    memcpy(header + at, bytes, size);
    uint64_t checksum = htole64(XXH3_64bits(header, 56));
    memcpy(header + 56, &checksum, sizeof(checksum));
    assert_int_equal(pwrite(fd, header, sizeof(header), offset), sizeof(header));
}

static void a_segment_that_claims_to_be_huge_is_damage(void **state)
{
    struct scratch *scratch = *state;
    write_segments(scratch);
    scratch_close(scratch, NS_PER_S);
    forge(scratch, 28, "\xff\xff\xff\xff", 4);
    struct outcome outcome = summarize(scratch, NULL);
    assert_int_equal(outcome.ops, (SEGMENTS - 1) * EACH);
    assert_non_null(strstr(outcome.warnings, "1 damaged"));
}

static void a_later_version_is_refused(void **state)
{
    struct scratch *scratch = *state;
    write_segments(scratch);
    scratch_close(scratch, NS_PER_S);
    forge(scratch, 12, "\x02", 1);
    assert_int_equal(trace_open(scratch->path, &scratch->trace, &scratch->error), -EPROTONOSUPPORT);
    assert_non_null(strstr(scratch->error.text, "upgrade"));
}

static void write_for(struct scratch *scratch, uint64_t count, uint64_t step, uint64_t limit)
{
    for (uint64_t i = 1; i <= count; i++) {
        scratch_read(scratch, i * step);
        assert_int_equal(
            trace_writer_tick(scratch->writer, (int64_t)(i * step) * NS_PER_MS, &scratch->error),
            0);
        if (i % 1000 == 0)
            assert_in_range(scratch_bytes(scratch), 1, limit);
    }
    scratch_close(scratch, (int64_t)(count * step) * NS_PER_MS);
}

static void pruning_keeps_the_limit_and_exact_totals(void **state)
{
    enum {
        COUNT = 300000
    };
    struct scratch *scratch = *state;
    scratch_note(scratch, RECORD_SETTINGS, 0, "trace.limit=1M\n");
    write_for(scratch, COUNT, 1, MIB);
    struct outcome all = summarize(scratch, NULL);
    assert_true(trace_info(scratch->trace)->pruned_ns > 20 * NS_PER_S);
    assert_int_equal(all.ops, COUNT);
    assert_int_equal(all.read_bytes, UINT64_C(4096) * COUNT);
    assert_near(all.backing_s, COUNT * 100e-6, 1e-9);
    assert_non_null(strstr(all.warnings, "per-second totals"));
    assert_int_equal(
        summarize(scratch, &(struct trace_filter){.from_ns = 10 * NS_PER_S, .to_ns = 13 * NS_PER_S})
            .ops,
        3000);
    assert_string_equal(
        summarize(scratch, &(struct trace_filter){.from_ns = 299 * NS_PER_S}).warnings, "[]");
}

static void totals_that_outgrow_the_limit_are_merged(void **state)
{
    enum {
        COUNT = 12000
    };
    struct scratch *scratch = *state;
    scratch_note(scratch, RECORD_SETTINGS, 0, "trace.limit=1M\n");
    write_for(scratch, COUNT, 1000, MIB);
    struct outcome all = summarize(scratch, NULL);
    assert_int_equal(all.ops, COUNT);
    assert_non_null(strstr(all.warnings, "by minute or hour"));
}

static int count_one(void *context, const struct record *record UNUSED, struct error *error UNUSED)
{
    ++*(uint64_t *)context;
    return 0;
}

static void a_filter_leaves_out_detail_but_no_totals(void **state)
{
    struct scratch *scratch = *state;
    for (uint64_t number = 1; number <= 3000; number++) {
        if (number % 1000 == 1 && number > 1)
            scratch_note(scratch, RECORD_SETTINGS, (int64_t)number * NS_PER_MS,
                         number < 2000 ? "trace.filter=disk\n" : "");
        scratch_read(scratch, number);
    }
    scratch_close(scratch, 4 * NS_PER_S);
    struct outcome all = summarize(scratch, NULL);
    assert_int_equal(all.ops, 3000);
    assert_non_null(strstr(all.warnings, "trace.filter"));
    uint64_t detail = 0;
    trace_walk(scratch->trace, &(struct trace_filter){.kinds = TRACE_KIND(RECORD_OP)},
               TRACE_AS_RECORDED, count_one, &detail, &scratch->error);
    assert_int_equal(detail, 2000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(any_flipped_bit_costs_one_segment_and_is_reported),
        SCRATCH_TEST(a_lost_journal_costs_no_record_and_no_name),
        SCRATCH_TEST(a_trace_cut_anywhere_keeps_its_whole_segments_and_says_so),
        SCRATCH_TEST(a_segment_that_claims_to_be_huge_is_damage),
        SCRATCH_TEST(a_later_version_is_refused),
        SCRATCH_TEST(pruning_keeps_the_limit_and_exact_totals),
        SCRATCH_TEST(totals_that_outgrow_the_limit_are_merged),
        SCRATCH_TEST(a_filter_leaves_out_detail_but_no_totals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
