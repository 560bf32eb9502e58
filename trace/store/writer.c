#include "trace/writer.h"

#include <string.h>
#include <sys/file.h>
#include <sys/utsname.h>

#include "trace/format/detail.h"
#include "trace/format/notes.h"
#include "trace/format/totals.h"
#include "trace/store/coarsen.h"
#include "trace/store/directory.h"

#define FLUSH_EVERY_NS (400 * NS_PER_MS)
#define PENDING_BYTES_GOAL (256 * KIB) /* of notes or totals */

/* Pruning takes a file at a time, so a file is a small part of the limit. */
#define FILES_IN_LIMIT 16
#define SMALLEST_FILE (16 * KIB)
#define LARGEST_DETAIL_FILE (64 * MIB)
#define LARGEST_JOURNAL_FILE (512 * KIB) /* which bounds the pause of coarsening one */

static const int64_t coarse_periods[] = {60 * NS_PER_S, 3600 * NS_PER_S};

struct trace_writer {
    char *path;
    int made_directories;
    struct series_output output;
    struct series detail, journal;
    uint32_t coarsened[ARRAY_SIZE(coarse_periods)]; /* the last journal file with each period */
    int failure;

    uint64_t limit;
    unsigned filter;
    int64_t flushed_ns;

    struct buffer origin, notes;
    uint64_t note_count;
    struct extent note_extent;
    struct payload payload;
    struct detail_encoder *encoder;
    struct overlap overlap;
    struct ledger ledger;
};

static void append(struct trace_writer *writer, struct series *series, struct segment segment,
                   struct payload *payload)
{
    if (series == &writer->journal)
        segment.flags |= SEGMENT_IN_JOURNAL;
    else
        segment.volume = series->last;
    if (!writer->failure)
        writer->failure = series_append(series, &writer->output, &segment, payload);
}

static void append_copy(struct trace_writer *writer, struct series *series, struct segment segment,
                        const struct buffer *bytes)
{
    buffer_put(&writer->payload.bytes, bytes->data, bytes->size);
    writer->payload.bytes.failed |= bytes->failed;
    append(writer, series, segment, &writer->payload);
}

/* Into both series, so that damage to one loses nothing. */
static void append_twice(struct trace_writer *writer, struct segment segment,
                         const struct buffer *bytes)
{
    append_copy(writer, &writer->journal, segment, bytes);
    append_copy(writer, &writer->detail, segment, bytes);
}

static void start_file(struct trace_writer *writer, struct series *series)
{
    if (!writer->failure)
        writer->failure = series_start_file(series, &writer->output);
    append_copy(writer, series, (struct segment){.type = SEGMENT_ORIGIN}, &writer->origin);
}

static void write_notes(struct trace_writer *writer)
{
    struct extent extent = TAKE_LEAVING(writer->note_extent, (struct extent){0});
    struct segment segment = {
        .type = SEGMENT_NOTES, .first_ns = extent.first_ns, .last_ns = extent.last_ns};
    if (extent.used)
        append_twice(writer, segment, &writer->notes);
    writer->notes.size = 0;
}

/* Under a filter no detail file can answer for the totals, so they name none. */
static void write_totals(struct trace_writer *writer, int64_t until)
{
    ledger_close(&writer->ledger, until);
    const struct buffer *closed = &writer->ledger.closed.bytes;
    uint32_t volume = writer->filter == DETAIL_ALL ? writer->detail.last : 0;
    if (closed->size || closed->failed)
        append(writer, &writer->journal, ledger_segment(&writer->ledger, volume),
               &writer->ledger.closed);
}

static void write_detail(struct trace_writer *writer)
{
    if (detail_is_empty(writer->encoder))
        return;
    struct segment segment = {.type = SEGMENT_DETAIL,
                              .flags = writer->filter == DETAIL_ALL ? 0 : SEGMENT_FILTERED};
    detail_encode(writer->encoder, &writer->payload, &segment);
    append(writer, &writer->detail, segment, &writer->payload);
}

static bool is_full(const struct trace_writer *writer, const struct series *series,
                    uint64_t largest)
{
    uint64_t size = MAX(writer->limit / FILES_IN_LIMIT, SMALLEST_FILE);
    return series->file_bytes >= MIN(size, largest);
}

/* One file at a time, the finest first. A file that cannot be rewritten stays as it is. */
static void coarsen(struct trace_writer *writer)
{
    for (size_t i = 0; i < ARRAY_SIZE(coarse_periods); i++) {
        if (writer->coarsened[i] + 1 < writer->journal.last) {
            coarsen_file(&writer->journal, &writer->output, ++writer->coarsened[i],
                         writer->detail.first, coarse_periods[i]);
            return;
        }
    }
}

/* Leaves room for the next segments, so that the limit holds between two calls as well. */
static void prune(struct trace_writer *writer)
{
    struct series *detail = &writer->detail, *journal = &writer->journal;
    uint64_t goal = writer->limit - MIN(writer->limit / 8, 256 * KIB);
    while (detail->bytes + journal->bytes > goal && detail->first < detail->last)
        series_remove_oldest(detail, writer->output.directory);
    if (journal->bytes > writer->limit / 4 * 3)
        coarsen(writer);
}

/* A detail file is finished only with all its totals, since it may be pruned from then on. */
static void write_pending(struct trace_writer *writer, int64_t totals_until)
{
    write_notes(writer);
    write_detail(writer);
    bool finished = is_full(writer, &writer->detail, LARGEST_DETAIL_FILE);
    write_totals(writer, finished ? TIME_NEVER : totals_until);
    if (finished)
        start_file(writer, &writer->detail);
    if (is_full(writer, &writer->journal, LARGEST_JOURNAL_FILE))
        start_file(writer, &writer->journal);
    if (writer->failure)
        flock(writer->output.directory, LOCK_UN);
    else
        prune(writer);
}

static void destroy(struct trace_writer *writer)
{
    auto_close(&writer->detail.fd);
    auto_close(&writer->journal.fd);
    auto_close(&writer->output.directory);
    ZSTD_freeCCtx(writer->output.compressor);
    buffer_free(&writer->output.packed);
    buffer_free(&writer->origin);
    buffer_free(&writer->notes);
    payload_free(&writer->payload);
    detail_encoder_destroy(writer->encoder);
    ledger_free(&writer->ledger);
    free(writer->path);
    free(writer);
}

static int report_failure(const struct trace_writer *writer, struct error *error)
{
    if (!writer->failure)
        return 0;
    return error_set(error, writer->failure,
                     "cannot write the trace in %s: %s; make room there, or trace elsewhere",
                     writer->path, strerror(-writer->failure));
}

static void put_origin(struct buffer *buffer, struct trace_origin origin)
{
    struct utsname machine;
    if (!origin.source && !origin.host && uname(&machine) == 0) {
        origin.host = machine.nodename;
        origin.kernel = machine.release;
        origin.memory_bytes = (uint64_t)(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
    }
    origin_encode(buffer, &origin);
}

int trace_writer_open(const char *directory, const struct trace_origin *origin,
                      struct trace_writer **writer, struct error *error)
{
    struct trace_writer *made = calloc(1, sizeof(*made));
    if (!made)
        return error_errno(error, "cannot start a trace");
    made->detail = (struct series){.prefix = SERIES_DETAIL, .fd = -1, .first = 1};
    made->journal = (struct series){.prefix = SERIES_JOURNAL, .fd = -1, .first = 1};
    made->limit = UINT64_MAX;
    made->filter = DETAIL_ALL;
    made->ledger.period_ns = NS_PER_S;
    made->output.directory = -1;
    made->output.compressor = segment_compressor();
    made->encoder = detail_encoder_create();
    made->path = strdup(directory);
    put_origin(&made->origin, *origin);
    if (!made->output.compressor || !made->encoder || !made->path) {
        destroy(made);
        return error_set(error, -ENOMEM, "cannot start a trace: out of memory");
    }

    int status = made->output.directory =
        directory_claim(directory, &made->made_directories, error);
    if (status >= 0) {
        start_file(made, &made->journal);
        start_file(made, &made->detail);
        status = report_failure(made, error);
    }
    if (status < 0)
        trace_writer_discard(made);
    else
        *writer = made;
    return status;
}

static void take_settings(struct trace_writer *writer, const char *text)
{
    struct settings settings;
    struct error ignored;
    settings_init(&settings);
    if (settings_from_text(&settings, text ? text : "", &ignored) == 0) {
        writer->limit = settings.trace_limit > 0 ? (uint64_t)settings.trace_limit : UINT64_MAX;
        write_pending(writer, TIME_NEVER);
        writer->filter = settings.trace_filter;
    }
    settings_free(&settings);
}

static void add_note(struct trace_writer *writer, const struct record *record)
{
    note_encode(&writer->notes, writer->note_count++, record);
    extent_cover(&writer->note_extent, record->note.time_ns, record->note.time_ns);
    if (record->kind == RECORD_SETTINGS)
        take_settings(writer, record->note.text);
    if (writer->notes.size > PENDING_BYTES_GOAL)
        write_pending(writer, 0);
}

static unsigned detail_of(const struct record *record)
{
    if (record->kind == RECORD_OP)
        return DETAIL_OPS;
    switch (record->event.kind) {
    case EVENT_DISK:
        return DETAIL_DISK;
    case EVENT_LINK:
        return DETAIL_LINK;
    case EVENT_STITCH:
        return DETAIL_STITCHES;
    default:
        return DETAIL_CACHE;
    }
}

void trace_writer_append(struct trace_writer *writer, const struct record *record)
{
    if (writer->failure)
        return;
    if (record_is_note(record)) {
        add_note(writer, record);
        return;
    }
    if (record_tenant(record) >= TENANT_LIMIT)
        return;
    unsigned detail = detail_of(record);
    if (detail & (DETAIL_OPS | DETAIL_DISK | DETAIL_LINK)) {
        struct tally *tally =
            ledger_tally(&writer->ledger, record_tenant(record), record_time(record));
        if (tally && record->kind == RECORD_OP)
            tally_add_op(tally, &record->op, &writer->overlap);
        else if (tally)
            tally_add_event(tally, &record->event);
    }
    bool full = (writer->filter & detail) && detail_add(writer->encoder, record);
    if (full || writer->ledger.closed.bytes.size > PENDING_BYTES_GOAL)
        write_pending(writer, 0);
}

int trace_writer_tick(struct trace_writer *writer, int64_t now, struct error *error)
{
    if (!writer->failure && now - writer->flushed_ns >= FLUSH_EVERY_NS) {
        /* The current second's totals can wait as long as the detail says all that they do. */
        write_pending(writer, writer->filter == DETAIL_ALL ? now : TIME_NEVER);
        writer->flushed_ns = now;
    }
    return report_failure(writer, error);
}

int trace_writer_flush(struct trace_writer *writer, int64_t now, struct error *error)
{
    if (!writer->failure)
        write_pending(writer, TIME_NEVER);
    writer->flushed_ns = now;
    return report_failure(writer, error);
}

int trace_writer_close(struct trace_writer *writer, int64_t now, struct error *error)
{
    trace_writer_flush(writer, now, error);
    AUTO_BUFFER struct buffer end = {0};
    buffer_put_number(&end, writer->detail.sequence);
    append_twice(writer, (struct segment){.type = SEGMENT_END, .first_ns = now, .last_ns = now},
                 &end);
    int status = report_failure(writer, error);
    destroy(writer);
    return status;
}

void trace_writer_discard(struct trace_writer *writer)
{
    while (writer->detail.first <= writer->detail.last)
        series_remove_oldest(&writer->detail, writer->output.directory);
    while (writer->journal.first <= writer->journal.last)
        series_remove_oldest(&writer->journal, writer->output.directory);
    directory_unmake(writer->path, writer->made_directories);
    destroy(writer);
}
