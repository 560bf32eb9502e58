/* The importers. What one accepts must be a sound trace with as many requests as it said. */
#include "trace/import/import.h"

#include <limits.h>

#include "tests/fuzz/fuzz.h"
#include "trace/reader.h"
#include "trace/spool.h"
#include "trace/store/series.h"

static int count_one(void *context, const struct record *record, struct error *error UNUSED)
{
    *(uint64_t *)context += record->kind == RECORD_OP;
    return 0;
}

static void check_and_remove(const char *directory, uint64_t expected)
{
    AUTO_TRACE struct trace *trace = NULL;
    struct error error;
    uint64_t requests = 0;
    if (trace_open(directory, &trace, &error) < 0 ||
        trace_walk(trace, NULL, TRACE_AS_RECORDED, count_one, &requests, &error) < 0 ||
        requests != expected || trace_info(trace)->damaged)
        abort();
    for (int i = 0; i < 2; i++) {
        char path[2 * PATH_MAX];
        uint32_t number = 1;
        do
            snprintf(path, sizeof(path), "%s/%s", directory,
                     series_file_name(i ? SERIES_JOURNAL : SERIES_DETAIL, number++).text);
        while (unlink(path) == 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct import_options ways[] = {
        {0}, {.columns = "time=1,op=2,lba=3,size=4,path=name", .read = "0"}};
    char directory[PATH_MAX];
    snprintf(directory, sizeof(directory), "%s/instfs-fuzz.XXXXXX", spool_directory());
    if (!size || !mkdtemp(directory))
        return 0;
    for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
        AUTO_FCLOSE FILE *in = fmemopen((void *)data, size, "r");
        struct import_result result;
        struct error error;
        if (in && import_stream(in, "input", directory, &ways[i], &result, &error) == 0)
            check_and_remove(directory, result.requests);
    }
    if (rmdir(directory) < 0)
        abort();
    return 0;
}
