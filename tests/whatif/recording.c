#include "tests/whatif/recording.h"

#include <ftw.h>
#include <limits.h>

#include "trace/format/bytes.h"

static char top[PATH_MAX], paths[64][PATH_MAX + 16];
static unsigned made;
static struct buffer records;
static struct random numbers;

static int remove_entry(const char *path, const struct stat *stat UNUSED, int kind UNUSED,
                        struct FTW *place UNUSED)
{
    return remove(path);
}

static void clean_up(void)
{
    nftw(top, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    buffer_free(&records);
}

void recording_add(struct record record)
{
    buffer_put(&records, &record, sizeof(record));
}

void recording_begin(const char *settings)
{
    static const char *const names[] = {"a", "b", "c"};
    if (!*top) {
        snprintf(top, sizeof(top), "%s/instfs-test.XXXXXX", getenv("TMPDIR") ?: "/tmp");
        assert_non_null(mkdtemp(top));
        atexit(clean_up);
    }
    records.size = 0;
    random_seed(&numbers, 7, 0);
    recording_add((struct record){RECORD_SETTINGS, .note = {0, RECORD_NO_TENANT, 0, settings}});
    for (uint32_t i = 0; i < ARRAY_SIZE(names); i++)
        recording_add((struct record){RECORD_TENANT, .note = {0, i, 0, names[i]}});
}

int64_t recording_load(struct load load)
{
    uint64_t size = load.size ?: 4096;
    int64_t latency = load.latency_ns ?: MAX(5 * NS_PER_US, load.backing_ns + NS_PER_US);
    int64_t due = load.start_ns + NS_PER_US, end = due;
    for (uint64_t i = 0; i < load.count; i++) {
        int64_t start = due + (int64_t)random_below(&numbers, 10 * NS_PER_US);
        struct op_record op = {
            .crumb = BUFFER_COUNT(records, struct record),
            .start_ns = start,
            .latency_ns = latency,
            .cpu_ns = 4 * NS_PER_US,
            .backing_ns = (int64_t)((double)(load.backing_ns ?: 2 * NS_PER_US) *
                                    (0.9 + 0.1 * random_uniform(&numbers))),
            .tenant = load.tenant,
            .pid = 100 * (load.tenant + 1) + load.thread,
            .tid = 100 * (load.tenant + 1) + load.thread,
            .op = load.op,
            .file = 100 * (load.tenant + 1) + load.thread,
            .file_size = load.scan_bytes ?: 1024 * GIB,
            .offset = load.scan_bytes ? i * size % load.scan_bytes
                                      : random_below(&numbers, 1024 * GIB / size) * size,
            .size = size,
            .result = (int64_t)size,
            .miss_blocks = load.op == OP_READ ? (uint32_t)(size / BLOCK_BYTES) : 0,
            .path = "/file",
        };
        recording_add((struct record){RECORD_OP, .op = op});
        end = start + latency;
        due = !load.period_ns ? end + load.think_ns + 10 * NS_PER_US
              : load.poisson  ? due + (int64_t)random_exponential(&numbers, (double)load.period_ns)
                              : due + load.period_ns;
    }
    return end;
}

static int64_t end_of(const struct record *record)
{
    return record_time(record) + (record->kind == RECORD_OP ? record->op.latency_ns : 0);
}

static int by_end(const void *a, const void *b)
{
    return (end_of(a) > end_of(b)) - (end_of(a) < end_of(b));
}

const char *recording_end(void)
{
    assert_true(made < ARRAY_SIZE(paths) && !records.failed);
    char *path = paths[made];
    snprintf(path, sizeof(paths[0]), "%s/%u", top, made++);
    struct record *all = BUFFER_ITEMS(records, struct record);
    size_t count = BUFFER_COUNT(records, struct record);
    qsort(all, count, sizeof(*all), by_end);
    struct trace_origin origin = {
        .start_unix_ns = START_UNIX_S * NS_PER_S, .mount = "/mnt", .backing = "/back", .cpus = 2};
    struct trace_writer *writer;
    struct error error;
    assert_int_equal(trace_writer_open(path, &origin, &writer, &error), 0);
    for (size_t i = 0; i < count; i++)
        trace_writer_append(writer, &all[i]);
    assert_int_equal(trace_writer_close(writer, end_of(&all[count - 1]) + 1, &error), 0);
    return path;
}
