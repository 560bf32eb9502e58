#include "trace/format/notes.h"

#include <string.h>

static void put_text(struct buffer *buffer, const char *text)
{
    buffer_put_text(buffer, text, text ? strnlen(text, SEGMENT_TEXT_LIMIT) : 0);
}

void origin_encode(struct buffer *buffer, const struct trace_origin *origin)
{
    buffer_put_number(buffer, (uint64_t)origin->start_unix_ns);
    buffer_put_number(buffer, origin->cpus);
    put_text(buffer, origin->mount);
    put_text(buffer, origin->backing);
    put_text(buffer, origin->source);
    put_text(buffer, origin->host);
    put_text(buffer, origin->kernel);
    buffer_put_number(buffer, origin->memory_bytes);
}

int origin_decode(struct span payload, struct trace_origin *origin)
{
    uint64_t start = span_number(&payload);
    origin->start_unix_ns = (int64_t)MIN(start, 2 * (uint64_t)SEGMENT_TIME_LIMIT);
    origin->cpus = (unsigned)span_number(&payload);
    origin->mount = span_text(&payload);
    origin->backing = span_text(&payload);
    origin->source = span_text(&payload);
    bool has_machine = payload.size > 0;
    origin->host = has_machine ? span_text(&payload) : "";
    origin->kernel = has_machine ? span_text(&payload) : "";
    origin->memory_bytes = has_machine ? span_number(&payload) : 0;
    if (!*origin->source)
        origin->source = NULL;
    return payload.bad ? -EBADMSG : 0;
}

void note_encode(struct buffer *buffer, uint64_t serial, const struct record *note)
{
    size_t start = buffer->size;
    buffer_put_number(buffer, serial);
    buffer_put_number(buffer, note->kind);
    buffer_put_number(buffer, (uint64_t)note->note.time_ns);
    buffer_put_number(buffer, (uint32_t)(note->note.tenant + 1));
    buffer_put_number(buffer, note->note.count);
    put_text(buffer, note->note.text);
    buffer_wrap(buffer, start);
}

int note_decode(struct span *payload, uint64_t *serial, struct record *note)
{
    while (payload->size) {
        struct span row = span_wrapped(payload);
        *serial = span_number(&row);
        uint64_t kind = span_number(&row);
        note->note.time_ns = segment_time(span_number(&row));
        uint64_t tenant = span_number(&row);
        note->note.tenant = (uint32_t)(tenant - 1);
        note->note.count = span_number(&row);
        note->note.text = span_text(&row);
        if (row.bad || tenant > TENANT_LIMIT || (kind == RECORD_TENANT && !tenant))
            return -EBADMSG;
        if (kind >= RECORD_TENANT && kind <= RECORD_DROPPED) {
            note->kind = (enum record_kind)kind;
            return 1;
        }
    }
    return 0;
}
