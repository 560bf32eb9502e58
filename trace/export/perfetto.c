/* Trace-event JSON. Each tenant is a process with its threads; the simulated node is one more. */
#include <inttypes.h>

#include "trace/export/export.h"
#include "trace/map.h"
#include "trace/print/rows.h"

#define NODE_PROCESS (TENANT_LIMIT + 1)

struct timeline {
    const struct export_job *job;
    struct map free_from; /* of int64_t: when each thread's last slice ends */
    bool named[NODE_PROCESS + 1];
    uint64_t events, overlaps;
};

struct slice {
    const char *name;
    uint32_t process, thread;
    int64_t start_ns, length_ns;
};

static void put_time(FILE *out, const char *key, int64_t ns)
{
    fprintf(out, ",\"%s\":%" PRId64 ".%03" PRId64, key, ns / NS_PER_US, ns % NS_PER_US);
}

/* Leaves the object open. */
static void begin_event(struct timeline *timeline, char phase, const struct slice *slice)
{
    FILE *out = timeline->job->out;
    fprintf(out,
            "%s\n{\"ph\":\"%c\",\"cat\":\"instfs\",\"pid\":%" PRIu32 ",\"tid\":%" PRIu32
            ",\"name\":",
            timeline->events++ ? "," : "", phase, slice->process, slice->thread);
    print_json_string(out, slice->name);
    put_time(out, "ts", slice->start_ns);
}

static void put_name(struct timeline *timeline, const char *what, struct slice slice,
                     const char *name)
{
    slice.name = what;
    begin_event(timeline, 'M', &slice);
    fputs(",\"args\":{\"name\":", timeline->job->out);
    print_json_string(timeline->job->out, name);
    fputs("}}", timeline->job->out);
}

static void end_event(const struct timeline *timeline, const struct record *record)
{
    struct row row;
    row_fill(&row, timeline->job->trace, record);
    fputs(",\"args\":", timeline->job->out);
    print_row_json(timeline->job->out, &row);
    fputc('}', timeline->job->out);
}

/* Slices of one thread must nest, so one that overlaps the last goes on a track of its own. */
static int put_slice(struct timeline *timeline, struct slice slice, const struct record *record,
                     struct error *error)
{
    FILE *out = timeline->job->out;
    size_t threads = timeline->free_from.count;
    int64_t *free_from = map_put(&timeline->free_from, slice.process, slice.thread);
    if (!free_from)
        return error_errno(error, "cannot follow so many threads");
    if (slice.process == NODE_PROCESS && timeline->free_from.count > threads)
        put_name(timeline, "thread_name", slice, slice.name);
    if (slice.start_ns >= *free_from) {
        *free_from = slice.start_ns + slice.length_ns;
        begin_event(timeline, 'X', &slice);
        put_time(out, "dur", slice.length_ns);
        end_event(timeline, record);
        return 0;
    }
    begin_event(timeline, 'b', &slice);
    fprintf(out, ",\"id\":%" PRIu64, ++timeline->overlaps);
    end_event(timeline, record);
    slice.start_ns += slice.length_ns;
    begin_event(timeline, 'e', &slice);
    fprintf(out, ",\"id\":%" PRIu64 "}", timeline->overlaps);
    return 0;
}

static int put_record(void *context, const struct record *record, struct error *error)
{
    struct timeline *timeline = context;
    bool is_op = record->kind == RECORD_OP, is_event = record->kind == RECORD_EVENT;
    if (record->kind == RECORD_TENANT)
        return 0;
    struct slice slice = {
        .name = is_op                         ? op_name(record->op.op)
                : record->kind == RECORD_MARK ? record->note.text
                                              : record_kind_name(record),
        .process = is_op ? record->op.tenant + 1 : NODE_PROCESS,
        .thread = is_op      ? record->op.tid
                  : is_event ? record->event.kind + 1
                             : 0,
        .start_ns = record_time(record),
        .length_ns = is_op      ? record->op.latency_ns
                     : is_event ? record->event.busy_ns
                                : 0,
    };
    if (!TAKE_LEAVING(timeline->named[slice.process], true))
        put_name(timeline, "process_name", slice,
                 is_op ? trace_tenant_name(timeline->job->trace, record->op.tenant)
                       : "simulated node");
    if (is_op || slice.length_ns)
        return put_slice(timeline, slice, record, error);
    begin_event(timeline, 'i', &slice);
    fprintf(timeline->job->out, ",\"s\":\"%c\"", is_event ? 'p' : 'g');
    end_event(timeline, record);
    return 0;
}

static int write_all(const struct export_job *job, struct error *error)
{
    struct timeline timeline = {.job = job, .free_from = MAP_OF(int64_t)};
    fputs("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[", job->out);
    int status = export_walk(job, put_record, &timeline, error);
    fputs("\n]}\n", job->out);
    map_free(&timeline.free_from);
    return status;
}

const struct export_format export_perfetto = {"perfetto", "trace-event JSON, for Perfetto's viewer",
                                              .write = write_all};
