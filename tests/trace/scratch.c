#include "tests/trace/scratch.h"

#include <dirent.h>
#include <ftw.h>
#include <sys/stat.h>

#include "common/random.h"

int scratch_begin(void **state)
{
    struct scratch *scratch = *state = calloc(1, sizeof(*scratch));
    snprintf(scratch->top, sizeof(scratch->top), "%s/instfs-test.XXXXXX",
             getenv("TMPDIR") ?: "/tmp");
    assert_non_null(mkdtemp(scratch->top));
    snprintf(scratch->path, sizeof(scratch->path), "%s/trace", scratch->top);
    struct trace_origin origin = {.start_unix_ns = 1700000000 * NS_PER_S,
                                  .mount = "/mnt/x",
                                  .backing = "/backing",
                                  .cpus = 2,
                                  .host = "example",
                                  .kernel = "6.1"};
    assert_int_equal(trace_writer_open(scratch->path, &origin, &scratch->writer, &scratch->error),
                     0);
    trace_writer_append(scratch->writer, &(struct record){RECORD_TENANT, .note = {0, 0, 0, "a"}});
    trace_writer_append(scratch->writer, &(struct record){RECORD_TENANT, .note = {0, 1, 0, "b"}});
    return 0;
}

static int remove_entry(const char *path, const struct stat *about UNUSED, int kind UNUSED,
                        struct FTW *place UNUSED)
{
    return remove(path);
}

int scratch_end(void **state)
{
    AUTO_FREE struct scratch *scratch = *state;
    trace_close(scratch->trace);
    if (scratch->writer)
        trace_writer_discard(scratch->writer);
    return nftw(scratch->top, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

void scratch_note(struct scratch *scratch, enum record_kind kind, int64_t time_ns, const char *text)
{
    trace_writer_append(scratch->writer,
                        &(struct record){kind, .note = {time_ns, RECORD_NO_TENANT, 0, text}});
}

void scratch_read(struct scratch *scratch, uint64_t number)
{
    struct op_record op = {.crumb = number,
                           .start_ns = (int64_t)number * NS_PER_MS,
                           .latency_ns = 500 * NS_PER_US,
                           .backing_ns = 100 * NS_PER_US,
                           .op = OP_READ,
                           .file = 2,
                           .file_size = UINT64_MAX,
                           .offset = (random_mix(number) >> 24) * 4096,
                           .size = 4096,
                           .result = 4096,
                           .path = "/data"};
    trace_writer_append(scratch->writer, &(struct record){RECORD_OP, .op = op});
}

void scratch_flush(struct scratch *scratch, int64_t now)
{
    assert_int_equal(trace_writer_flush(scratch->writer, now, &scratch->error), 0);
}

void scratch_close(struct scratch *scratch, int64_t now)
{
    assert_int_equal(trace_writer_close(TAKE(scratch->writer), now, &scratch->error), 0);
}

struct trace *scratch_open(struct scratch *scratch)
{
    trace_close(TAKE(scratch->trace));
    if (trace_open(scratch->path, &scratch->trace, &scratch->error) < 0)
        fail_msg("%s", scratch->error.text);
    return scratch->trace;
}

const char *scratch_file(const struct scratch *scratch, const char *name)
{
    static char path[2 * PATH_MAX];
    snprintf(path, sizeof(path), "%s/%s", scratch->path, name);
    return path;
}

uint64_t scratch_bytes(const struct scratch *scratch)
{
    DIR *directory = opendir(scratch->path);
    uint64_t bytes = 0;
    struct stat file;
    for (const struct dirent *entry; directory && (entry = readdir(directory));)
        if (stat(scratch_file(scratch, entry->d_name), &file) == 0 && S_ISREG(file.st_mode))
            bytes += (uint64_t)file.st_size;
    if (directory)
        closedir(directory);
    return bytes;
}
