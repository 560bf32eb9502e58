/* Applies a filter to the detail, and merges the notes in. */
#include <string.h>

#include "trace/map.h"
#include "trace/store/source.h"

#define DETAIL_KINDS (TRACE_KIND(RECORD_OP) | TRACE_KIND(RECORD_EVENT))

struct trace_cursor {
    struct source source;
    struct arrivals *arrivals; /* NULL when reading as recorded */
    size_t next_entry, next_note;
    const struct trace_entry *entry;
    struct record record;
    const struct record *held; /* read, and waiting for earlier notes */
    struct map files; /* of bool: whether a file that some glob matches is under such a name now */
    struct buffer last_path;
    bool last_path_matched;
    uint64_t last_work; /* on such a file; its stitches come next */
};

bool source_wants(const struct source *source, const struct trace_entry *entry)
{
    return (source->filter.kinds & DETAIL_KINDS) && index_overlaps(entry, &source->filter) &&
           entry->segment.sequence >= source->filter.first_segment;
}

int source_load(struct source *source, struct trace_entry *entry)
{
    struct span payload;
    int status = index_load(source->trace, entry, &source->unpacker, &payload);
    if (status <= 0 || detail_decode(source->decoder, payload) == 0)
        return status;
    index_note_damage(source->trace, entry);
    return 0;
}

static int next_as_recorded(struct trace_cursor *cursor, const struct record **record)
{
    struct source *source = &cursor->source;
    *record = &cursor->record;
    for (;;) {
        while (detail_next(source->decoder, &cursor->record))
            if (source_selects(source, &cursor->record))
                return 1;
        if (cursor->next_entry == BUFFER_COUNT(source->trace->detail, struct trace_entry))
            return 0;
        struct trace_entry *entry =
            &BUFFER_ITEMS(source->trace->detail, struct trace_entry)[cursor->next_entry++];
        cursor->entry = entry;
        if (source_wants(source, entry) && source_load(source, entry) < 0)
            return -ENOMEM;
    }
}

static bool path_matches(struct trace_cursor *cursor, const char *path)
{
    struct buffer *last = &cursor->last_path;
    if (!last->size || last->failed || strcmp((const char *)last->data, path) != 0) {
        last->size = 0;
        buffer_put_text(last, path, strlen(path));
        cursor->last_path_matched = trace_filter_has_path(&cursor->source.filter, path);
    }
    return cursor->last_path_matched;
}

static bool is_on_path(struct trace_cursor *cursor, const struct record *record)
{
    bool is_op = record->kind == RECORD_OP;
    bool *named = map_get(&cursor->files, is_op ? record->op.file : record->event.file, 0);
    if (!is_op && record->event.kind == EVENT_STITCH)
        return record->event.crumb == cursor->last_work;
    if (!is_op && named && *named)
        cursor->last_work = record->event.crumb;
    if (!is_op)
        return named && *named;
    bool matched = path_matches(cursor, record->op.path);
    /* Work for a file may outlast its name, so only a new file takes over an inode's number. */
    if (named && (matched || record->op.op == OP_CREATE))
        *named = matched;
    return matched || (record->op.op == OP_RENAME && record->op.target &&
                       path_matches(cursor, record->op.target));
}

static int note_file(void *context, const struct record *record, struct error *error)
{
    struct map *files = context;
    if (!record->op.file)
        return 0;
    bool *named = map_put(files, record->op.file, 0);
    if (!named)
        return error_set(error, -ENOMEM, "--path matches more files than fit in memory");
    *named = true;
    return 0;
}

/* Events have no paths and come before their requests, so the files are found beforehand. */
static int find_files(struct trace_cursor *cursor, struct error *error)
{
    const struct trace_filter *filter = &cursor->source.filter;
    struct trace_filter requests = {
        .kinds = TRACE_KIND(RECORD_OP), .globs = filter->globs, .glob_count = filter->glob_count};
    if (!filter->glob_count || !(filter->kinds & TRACE_KIND(RECORD_EVENT)))
        return 0;
    return trace_walk(cursor->source.trace, &requests, TRACE_AS_RECORDED, note_file, &cursor->files,
                      error);
}

int trace_cursor_open(struct trace *trace, const struct trace_filter *filter,
                      enum trace_order order, struct trace_cursor **cursor, struct error *error)
{
    AUTO_CURSOR struct trace_cursor *made = calloc(1, sizeof(*made));
    if (!made)
        return error_set(error, -ENOMEM, "cannot read %s: out of memory", trace->path);
    struct source *source = &made->source;
    source->trace = trace;
    source->filter = *filter_or_all(filter);
    if (!source->filter.kinds)
        source->filter.kinds = ~0U;
    if (!source->filter.to_ns)
        source->filter.to_ns = TIME_NEVER;
    made->files = MAP_OF(bool);
    if (!(source->decoder = detail_decoder_create()) ||
        (order == TRACE_BY_ARRIVAL && !(made->arrivals = arrivals_create(source))))
        return error_set(error, -ENOMEM, "cannot read %s: out of memory", trace->path);
    int status = find_files(made, error);
    if (status < 0)
        return status;
    *cursor = TAKE(made);
    return 0;
}

void trace_cursor_close(struct trace_cursor *cursor)
{
    if (!cursor)
        return;
    arrivals_destroy(cursor->arrivals);
    detail_decoder_destroy(cursor->source.decoder);
    unpacker_free(&cursor->source.unpacker);
    map_free(&cursor->files);
    buffer_free(&cursor->last_path);
    free(cursor);
}

static int next_detail(struct trace_cursor *cursor, const struct record **record)
{
    int status;
    do
        status = cursor->arrivals ? arrivals_next(cursor->arrivals, record)
                                  : next_as_recorded(cursor, record);
    while (status > 0 && cursor->source.filter.glob_count && !is_on_path(cursor, *record));
    return status;
}

/* The next selected note that belongs before `record`, or before the end if that is NULL. */
static const struct record *next_note(struct trace_cursor *cursor, const struct record *record)
{
    const struct trace_info *info = &cursor->source.trace->info;
    int64_t until = record ? record_time(record) : TIME_NEVER;
    if (record && record->kind == RECORD_OP && !cursor->arrivals)
        until += record->op.latency_ns;
    while (cursor->next_note < info->note_count &&
           info->notes[cursor->next_note].note.time_ns <= until) {
        const struct record *note = &info->notes[cursor->next_note++];
        if (source_selects(&cursor->source, note))
            return note;
    }
    return NULL;
}

int trace_cursor_next(struct trace_cursor *cursor, const struct record **record,
                      struct error *error)
{
    const struct record *detail = TAKE(cursor->held);
    int status = detail ? 1 : next_detail(cursor, &detail);
    if (status < 0)
        return error_set(error, status, "cannot read %s: out of memory",
                         cursor->source.trace->path);
    if (status == 0)
        detail = NULL;
    const struct record *note = next_note(cursor, detail);
    if (note)
        cursor->held = detail;
    *record = note ? note : detail;
    return *record != NULL;
}

const struct segment *trace_cursor_segment(const struct trace_cursor *cursor)
{
    return cursor->entry ? &cursor->entry->segment : NULL;
}

bool trace_cursor_ends_segment(const struct trace_cursor *cursor)
{
    return detail_is_done(cursor->source.decoder);
}

int trace_walk(struct trace *trace, const struct trace_filter *filter, enum trace_order order,
               trace_visitor *visit, void *context, struct error *error)
{
    AUTO_CURSOR struct trace_cursor *cursor = NULL;
    const struct record *record;
    int status = trace_cursor_open(trace, filter, order, &cursor, error);
    while (status >= 0 && (status = trace_cursor_next(cursor, &record, error)) > 0)
        status = visit(context, record, error);
    return status;
}
