/* The reader, and all that is computed from it. An input that starts like a segment is a trace's
 * file. Any other is a list of payloads, which get valid headers so that the decoders are reached:
 * a byte of type and flags, two of length, and the payload. */
#include <string.h>

#include "common/table.h"
#include "tests/fuzz/fuzz.h"
#include "trace/export/export.h"
#include "trace/flow/story.h"
#include "trace/portrait/classes.h"
#include "trace/print/rows.h"
#include "trace/summary.h"

/* Work is in proportion to the blocks that requests touch, which one row can make millions. */
#define BYTE_BUDGET (256 * MIB)

struct visit {
    struct trace *trace;
    FILE *out;
    uint64_t records, bytes;
};

static void wrap_payloads(struct span input, struct buffer *file)
{
    ZSTD_CCtx *compressor = segment_compressor();
    AUTO_BUFFER struct buffer packed = {0};
    CLEANUP(payload_free) struct payload payload = {0};
    for (uint32_t sequence = 0; input.size >= 3 && sequence < 16; sequence++) {
        const uint8_t *head = span_take(&input, 3).at;
        struct span part = span_take(&input, MIN(head[1] | (size_t)head[2] << 8, input.size));
        struct segment segment = {.type = head[0] & 7,
                                  .flags = head[0] >> 3 & 7,
                                  .sequence = sequence,
                                  .volume = head[0] >> 6,
                                  .last_ns = 10 * NS_PER_S};
        buffer_put(&payload.bytes, part.at, part.size);
        if (segment_pack(compressor, &segment, &payload, &packed) == 0)
            buffer_put(file, packed.data, packed.size);
    }
    ZSTD_freeCCtx(compressor);
}

static int print_one(void *context, const struct record *record, struct error *error UNUSED)
{
    struct visit *visit = context;
    if (visit->records++ < 100)
        print_record(visit->out, visit->trace, record);
    visit->bytes += record->kind == RECORD_OP ? record_bytes(&record->op) : 0;
    return 0;
}

static void analyse(struct trace *trace, FILE *out)
{
    struct error error;
    struct flow flow;
    AUTO_JSON json_t *results = json_array();
    if (flow_make(trace, NULL, UINT64_MAX, &flow, &error) == 0)
        json_array_append_new(results, flow_diff(&flow, &(struct flow){0}));
    CLEANUP(story_free) struct story story;
    if (story_make(trace, 2, &story, &error) == 0)
        story_print(out, trace, &story);
    AUTO_PORTRAITS struct portraits portraits;
    if (portraits_make(trace, NULL, NS_PER_S, &portraits, &error) == 0 &&
        portraits_add_service(trace, NULL, &portraits, &error) == 0 && portraits.tenants[0])
        json_array_append_new(results, portrait_to_json(portraits.tenants[0]));
    struct export_job job = {trace, NULL, KINDS_ALL, .out = out, .warnings = results};
    export_perfetto.write(&job, &error);
    export_csv.write(&job, &error);
    export_fio.write(&job, &error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_BUFFER struct buffer file = {0};
    if (size >= SEGMENT_MAGIC_SIZE && memcmp(data, SEGMENT_MAGIC, SEGMENT_MAGIC_SIZE) == 0)
        buffer_put(&file, data, size);
    else
        wrap_payloads((struct span){.at = data, .size = size}, &file);
    AUTO_TRACE struct trace *trace = NULL;
    AUTO_FCLOSE FILE *out = fopen("/dev/null", "w");
    struct error error;
    if (!out || !file.size || trace_open_memory(file.data, file.size, "input", &trace, &error) < 0)
        return 0;
    struct report report;
    if (summary_make(trace, NULL, SUMMARY_ACTIVE, &report, &error) == 0) {
        report_print(out, &report);
        report_free(&report);
    }
    struct visit visit = {.trace = trace, .out = out};
    trace_walk(trace, NULL, TRACE_BY_ARRIVAL, print_one, &visit, &error);
    if (visit.bytes < BYTE_BUDGET && visit.records < 1000)
        analyse(trace, out);
    return 0;
}
