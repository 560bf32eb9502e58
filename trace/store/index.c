/* Finds a trace's segments from their headers, reads its notes, and judges what is missing. */
#include "trace/store/index.h"

#include <dirent.h>
#include <fcntl.h>
#include <string.h>

#include "trace/format/notes.h"
#include "trace/store/directory.h"
#include "trace/store/scan.h"

/* The oldest files of each series are held open, as a live writer may prune or rewrite them. */
#define HELD_FILES 48

/* Notes are held in memory, so a small file must not unpack into very many. */
#define NOTE_BYTES_FREE (64 * MIB)
#define NOTE_BYTES_RATIO 1000

struct numbered_note {
    uint64_t serial;
    struct record record;
};

struct builder {
    struct trace *trace;
    struct unpacker unpacker;
    struct buffer notes;   /* of struct numbered_note */
    struct buffer volumes; /* of uint32_t: the detail files that are there, in order */
    bool any, has_origin, journal_ended, detail_ended, detail_seen;
    uint32_t next_sequence; /* that the detail should go on with */
    uint64_t final_sequence;
    bool gap_counted; /* damage since the last detail segment explains a jump in the numbers */
    uint32_t last_journal;
    uint64_t note_bytes, packed_note_bytes;
    const char *torn; /* the name of a series' last file, if it ends within a segment */
};

static struct trace_file *file_at(const struct trace *trace, uint32_t file)
{
    return &BUFFER_ITEMS(trace->files, struct trace_file)[file];
}

static void count_damage(struct trace *trace, const char *file, uint64_t count)
{
    if (count && !trace->info.damaged)
        snprintf(trace->first_damage, sizeof(trace->first_damage), "%s", file);
    trace->info.damaged += count;
}

void index_note_damage(struct trace *trace, struct trace_entry *entry)
{
    count_damage(trace, file_at(trace, entry->file)->name.text, !entry->damaged);
    entry->damaged = true;
}

static int open_file(const struct trace *trace, const struct trace_file *file)
{
    return openat(trace->directory, file->name.text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
}

int index_load(struct trace *trace, struct trace_entry *entry, struct unpacker *unpacker,
               struct span *payload)
{
    const struct trace_file *file = file_at(trace, entry->file);
    AUTO_CLOSE int opened = file->fd < 0 ? open_file(trace, file) : -1;
    int status =
        segment_unpack(unpacker, MAX(file->fd, opened), entry->offset, &entry->segment, payload);
    if (status != -EBADMSG)
        return status < 0 ? status : 1;
    index_note_damage(trace, entry);
    return 0;
}

bool index_overlaps(const struct trace_entry *entry, const struct trace_filter *filter)
{
    return entry->segment.last_ns >= filter->from_ns &&
           (!filter->to_ns || entry->segment.first_ns < filter->to_ns);
}

static int take_origin(struct builder *builder, struct span payload)
{
    struct trace *trace = builder->trace;
    struct trace_origin origin;
    if (builder->has_origin)
        return 0;
    trace->origin.size = 0;
    buffer_put(&trace->origin, payload.at, payload.size);
    payload = (struct span){.at = trace->origin.data, .size = trace->origin.size};
    int status = origin_decode(payload, &origin);
    builder->has_origin = status == 0;
    if (status == 0)
        trace->info.origin = origin;
    return status;
}

static int take_notes(struct builder *builder, const struct segment *segment, struct span payload)
{
    struct numbered_note note;
    int status;
    builder->packed_note_bytes += segment->packed_size;
    while ((status = note_decode(&payload, &note.serial, &note.record)) > 0) {
        builder->note_bytes += sizeof(note) + strlen(note.record.note.text);
        if (builder->note_bytes > NOTE_BYTES_FREE + NOTE_BYTES_RATIO * builder->packed_note_bytes)
            return -EBADMSG;
        AUTO_FREE char *text = strdup(note.record.note.text);
        struct numbered_note *room = text ? buffer_extend(&builder->notes, sizeof(note)) : NULL;
        if (!room)
            return -ENOMEM;
        note.record.note.text = TAKE(text);
        *room = note;
    }
    return status;
}

static int take_end(struct builder *builder, const struct segment *segment, struct span payload)
{
    builder->final_sequence = span_number(&payload);
    if (segment->flags & SEGMENT_IN_JOURNAL)
        builder->journal_ended = true;
    else
        builder->detail_ended = true;
    return 0;
}

static void follow_sequence(struct builder *builder, const struct trace_entry *entry)
{
    const struct segment *segment = &entry->segment;
    struct trace *trace = builder->trace;
    if (!builder->detail_seen)
        trace->info.first_segment = segment->sequence;
    else if (segment->sequence > builder->next_sequence)
        count_damage(trace, file_at(trace, entry->file)->name.text,
                     segment->sequence - builder->next_sequence - builder->gap_counted);
    builder->detail_seen = true;
    builder->gap_counted = false;
    builder->next_sequence = segment->sequence + 1;
    size_t count = BUFFER_COUNT(builder->volumes, uint32_t);
    if (!count || BUFFER_ITEMS(builder->volumes, uint32_t)[count - 1] != segment->volume)
        buffer_put(&builder->volumes, &segment->volume, sizeof(uint32_t));
}

static int take_segment(struct builder *builder, struct trace_entry *entry)
{
    struct trace *trace = builder->trace;
    const struct segment *segment = &entry->segment;
    builder->any = true;
    trace->info.end_ns = MAX(trace->info.end_ns, segment->last_ns);
    if (!(segment->flags & SEGMENT_IN_JOURNAL))
        follow_sequence(builder, entry);
    if (segment->type == SEGMENT_DETAIL || segment->type == SEGMENT_TOTALS) {
        buffer_put(segment->type == SEGMENT_DETAIL ? &trace->detail : &trace->totals, entry,
                   sizeof(*entry));
        return 0;
    }
    struct span payload;
    int status =
        segment->type > SEGMENT_END ? 0 : index_load(trace, entry, &builder->unpacker, &payload);
    if (status <= 0)
        return status;
    status = segment->type == SEGMENT_ORIGIN  ? take_origin(builder, payload)
             : segment->type == SEGMENT_NOTES ? take_notes(builder, segment, payload)
                                              : take_end(builder, segment, payload);
    if (status == -EBADMSG)
        index_note_damage(trace, entry);
    return status == -EBADMSG ? 0 : status;
}

static int scan_file(struct builder *builder, uint32_t number, bool is_last)
{
    const struct trace_file *file = file_at(builder->trace, number);
    struct scan scan;
    struct trace_entry entry = {.file = number};
    int status = scan_start(&scan, file->fd);
    for (bool more = status == 0; more;) {
        status = scan_next(&scan, &entry.segment);
        builder->gap_counted |= scan.gaps > 0;
        count_damage(builder->trace, file->name.text, TAKE_LEAVING(scan.gaps, 0U));
        entry = (struct trace_entry){entry.segment, .file = number, .offset = scan.offset};
        more = status > 0 && (status = take_segment(builder, &entry)) == 0;
    }
    if (status == 0 && scan.torn && is_last) {
        builder->torn = file->name.text;
    } else if (status == 0 && scan.torn) {
        count_damage(builder->trace, file->name.text, 1);
        builder->gap_counted = true;
    }
    return status;
}

/* Detail comes before the journal, so the totals of a file that is pruned meanwhile are seen. */
static int list_files(struct trace *trace)
{
    AUTO_FREE struct dirent **entries = NULL;
    int count = scandirat(trace->directory, ".", &entries, directory_is_trace_file, versionsort);
    if (count < 0)
        return -errno;
    for (int i = 0; i < count; i++) {
        struct trace_file file = {.fd = -1};
        memccpy(file.name.text, entries[i]->d_name, '\0', sizeof(file.name.text) - 1);
        buffer_put(&trace->files, &file, sizeof(file));
        free(entries[i]);
    }
    return trace->files.failed ? -ENOMEM : 0;
}

static int scan_files(struct builder *builder)
{
    struct trace *trace = builder->trace;
    size_t count = BUFFER_COUNT(trace->files, struct trace_file), in_series = 0;
    for (uint32_t i = 0; i < count; i++) {
        struct trace_file *file = file_at(trace, i);
        bool is_last = i + 1 == count || file[1].name.text[0] != file->name.text[0];
        uint32_t journal = series_file_number(SERIES_JOURNAL, file->name.text);
        if (journal) {
            builder->gap_counted = false;
            count_damage(trace, series_file_name(SERIES_JOURNAL, journal - 1).text,
                         journal != TAKE_LEAVING(builder->last_journal, journal) + 1);
        }
        if (file->fd < 0 && (file->fd = open_file(trace, file)) < 0 && errno != ENOENT)
            return -errno;
        int status = file->fd < 0 ? 0 : scan_file(builder, i, is_last);
        if (status < 0)
            return status;
        if (++in_series > HELD_FILES && file->fd >= 0)
            close(TAKE_FD(file->fd));
        if (is_last)
            in_series = 0;
    }
    return 0;
}

static int by_time(const void *a, const void *b)
{
    const struct numbered_note *x = a, *y = b;
    if (x->record.note.time_ns != y->record.note.time_ns)
        return x->record.note.time_ns < y->record.note.time_ns ? -1 : 1;
    return (x->serial > y->serial) - (x->serial < y->serial);
}

/* Hands each note's text to the trace, or frees it. */
static int keep_notes(struct builder *builder)
{
    struct trace *trace = builder->trace;
    struct numbered_note *notes = BUFFER_ITEMS(builder->notes, struct numbered_note);
    size_t count = BUFFER_COUNT(builder->notes, struct numbered_note);
    if (count)
        qsort(notes, count, sizeof(*notes), by_time);
    for (size_t i = 0; i < count; i++) {
        const struct note_record *note = &notes[i].record.note;
        bool repeated = i > 0 && by_time(&notes[i - 1], &notes[i]) == 0;
        struct record *kept = repeated ? NULL : buffer_extend(&trace->notes, sizeof(*kept));
        if (!kept) {
            free((char *)note->text);
            continue;
        }
        *kept = notes[i].record;
        if (kept->kind == RECORD_TENANT && !trace->names[note->tenant]) {
            trace->names[note->tenant] = strndup(note->text, TENANT_NAME_SIZE - 1);
            trace->info.tenant_count = MAX(trace->info.tenant_count, note->tenant + 1);
        }
    }
    trace->info.notes = BUFFER_ITEMS(trace->notes, struct record);
    trace->info.note_count = BUFFER_COUNT(trace->notes, struct record);
    return trace->notes.failed ? -ENOMEM : 0;
}

static int by_number(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) -
           (*(const uint32_t *)a < *(const uint32_t *)b);
}

static void judge_totals(struct builder *builder)
{
    struct trace *trace = builder->trace;
    struct trace_entry *entries = BUFFER_ITEMS(trace->totals, struct trace_entry);
    uint32_t *volumes = BUFFER_ITEMS(builder->volumes, uint32_t);
    size_t count = BUFFER_COUNT(builder->volumes, uint32_t);
    if (count)
        qsort(volumes, count, sizeof(*volumes), by_number);
    for (size_t i = 0; i < BUFFER_COUNT(trace->totals, struct trace_entry); i++) {
        const struct segment *segment = &entries[i].segment;
        entries[i].stands_in =
            !count || !bsearch(&segment->volume, volumes, count, sizeof(*volumes), by_number);
        bool gone = segment->volume ? !count || segment->volume < volumes[0]
                                    : segment->flags & SEGMENT_COARSE;
        if (gone)
            trace->info.pruned_ns = MAX(trace->info.pruned_ns, segment->last_ns);
    }
}

static void judge_end(struct builder *builder, bool has_writer)
{
    struct trace *trace = builder->trace;
    bool ended = builder->journal_ended || builder->detail_ended;
    trace->info.totals_segments = BUFFER_COUNT(trace->totals, struct trace_entry);
    trace->info.next_segment = builder->next_sequence;
    /* What a writer has added since the detail was scanned is not missing. */
    if (has_writer && !builder->detail_ended) {
        trace->info.state = TRACE_LIVE;
        return;
    }
    trace->info.state = ended ? TRACE_COMPLETE : TRACE_CUT;
    if (!ended)
        return;
    uint64_t missing = 0;
    if (builder->detail_seen && builder->final_sequence > builder->next_sequence)
        missing = builder->final_sequence - builder->next_sequence;
    if (missing)
        trace->info.state = TRACE_CUT;
    count_damage(trace, builder->torn ? builder->torn : "its last file",
                 MAX(missing, builder->torn != NULL));
    if (trace->directory >= 0 && !builder->journal_ended && !trace->info.damaged)
        count_damage(trace, "its journal", 1);
}

int index_build(struct trace *trace, struct error *error)
{
    struct builder builder = {.trace = trace};
    bool has_writer = trace->directory >= 0 && directory_has_writer(trace->directory);
    int status = trace->directory >= 0 ? list_files(trace) : 0;
    if (status == 0)
        status = scan_files(&builder);
    if (keep_notes(&builder) < 0 || trace->detail.failed || trace->totals.failed ||
        builder.volumes.failed)
        status = -ENOMEM;
    judge_totals(&builder);
    judge_end(&builder, has_writer);
    unpacker_free(&builder.unpacker);
    buffer_free(&builder.notes);
    buffer_free(&builder.volumes);

    if (status == -EPROTONOSUPPORT)
        return error_set(error, status,
                         "%s was written by a later release; upgrade instfs to read it",
                         trace->path);
    if (status < 0)
        return error_set(error, status, "cannot read the trace %s: %s%s", trace->path,
                         strerror(-status),
                         status == -EACCES ? "; only its owner and root may" : "");
    if (builder.any)
        return 0;
    if (trace->directory >= 0 && trace->files.size)
        return error_set(error, -EBADMSG, "%s is damaged: no segment can be read; use another copy",
                         trace->path);
    return error_set(error, -EBADMSG,
                     "%s is not an instfs trace; name a trace directory or a mount point, or "
                     "convert another tool's file with: insttrace import FILE TRACE",
                     trace->path);
}
