#include <string.h>
#include <xxhash.h>

#include "trace/format/detail_layout.h"

#define STRING_BYTES_GOAL (256 * KIB)
#define SLOT_COUNT (2 * DETAIL_STRING_LIMIT)

struct string {
    uint32_t at, length;
    struct path_state state;
};

struct detail_encoder {
    size_t rows, op_rows, event_rows, string_count;
    int64_t first_ns, last_ns;
    struct detail_state state;
    struct buffer text;
    size_t last_path;
    uint16_t slots[SLOT_COUNT]; /* a hash table of string numbers, from 1 */
    struct string strings[DETAIL_STRING_LIMIT];
    struct detail_tables tables;
};

struct detail_encoder *detail_encoder_create(void)
{
    return calloc(1, sizeof(struct detail_encoder));
}

void detail_encoder_destroy(struct detail_encoder *encoder)
{
    if (encoder)
        buffer_free(&encoder->text);
    free(encoder);
}

static const char *text_of(const struct detail_encoder *encoder, size_t number)
{
    return (const char *)encoder->text.data + encoder->strings[number].at;
}

static size_t intern(struct detail_encoder *encoder, const char *text)
{
    size_t length = strnlen(text, SEGMENT_TEXT_LIMIT);
    size_t slot = XXH3_64bits(text, length) % SLOT_COUNT;
    for (; encoder->slots[slot]; slot = (slot + 1) % SLOT_COUNT) {
        size_t number = encoder->slots[slot] - 1U;
        if (encoder->strings[number].length == length &&
            memcmp(text_of(encoder, number), text, length) == 0)
            return number;
    }
    size_t at = encoder->text.size;
    buffer_put_text(&encoder->text, text, length);
    if (encoder->text.failed)
        return 0;
    encoder->strings[encoder->string_count] =
        (struct string){.at = (uint32_t)at, .length = (uint32_t)length};
    encoder->slots[slot] = (uint16_t)++encoder->string_count;
    return encoder->string_count - 1;
}

/* The difference from the last value, which this one then replaces. */
static uint64_t step(uint64_t *last, uint64_t value)
{
    return zigzag(value - TAKE_LEAVING(*last, value));
}

static void cover(struct detail_encoder *encoder, int64_t time, int64_t duration)
{
    int64_t start = segment_time((uint64_t)time);
    int64_t end = start + segment_duration((uint64_t)duration);
    encoder->first_ns = encoder->rows ? MIN(encoder->first_ns, start) : start;
    encoder->last_ns = encoder->rows ? MAX(encoder->last_ns, end) : end;
}

static void add_op(struct detail_encoder *encoder, const struct op_record *op)
{
    size_t row = encoder->op_rows++;
    if (!encoder->string_count || strcmp(text_of(encoder, encoder->last_path), op->path) != 0)
        encoder->last_path = intern(encoder, op->path);
    size_t path = encoder->last_path;
    struct path_state *last = &encoder->strings[path].state;
    bool continues = op->offset == last->end && op->offset;

    column *cells = encoder->tables.ops;
    cells[COLUMN_CRUMB][row] = step(&encoder->state.crumb, op->crumb);
    cells[COLUMN_START][row] = step(&encoder->state.time, (uint64_t)op->start_ns);
    cells[COLUMN_LATENCY][row] = zigzag((uint64_t)op->latency_ns - (uint64_t)op->backing_ns);
    cells[COLUMN_CPU][row] = (uint64_t)op->cpu_ns;
    cells[COLUMN_BACKING][row] = (uint64_t)op->backing_ns;
    cells[COLUMN_TENANT][row] = op->tenant;
    cells[COLUMN_PID][row] = op->pid;
    cells[COLUMN_TID][row] = op->tid ^ op->pid;
    cells[COLUMN_OP][row] = op->op;
    cells[COLUMN_FLAGS][row] = op->flags;
    cells[COLUMN_MODE][row] = op->mode;
    cells[COLUMN_PATH][row] = path;
    cells[COLUMN_TARGET][row] = op->target ? intern(encoder, op->target) + 1 : 0;
    cells[COLUMN_FILE][row] = step(&last->file, op->file);
    cells[COLUMN_FILE_SIZE][row] = step(&last->file_size, op->file_size);
    cells[COLUMN_CONTINUES][row] = continues;
    cells[COLUMN_OFFSET][row] = continues ? 0 : op->offset;
    cells[COLUMN_SIZE][row] = op->size;
    cells[COLUMN_RESULT][row] = zigzag(op->size - (uint64_t)op->result);
    cells[COLUMN_HITS][row] = op->hit_blocks;
    cells[COLUMN_MISSES][row] = op->miss_blocks;
    last->end = op->offset + op->size;
    cover(encoder, op->start_ns, op->latency_ns);
}

static void add_event(struct detail_encoder *encoder, const struct event *event)
{
    size_t row = encoder->event_rows++;
    column *cells = encoder->tables.events;
    cells[COLUMN_EVENT_CRUMB][row] = step(&encoder->state.crumb, event->crumb);
    cells[COLUMN_EVENT_TIME][row] = step(&encoder->state.time, (uint64_t)event->time_ns);
    cells[COLUMN_EVENT_KIND][row] = event->kind;
    cells[COLUMN_EVENT_TENANT][row] = event->tenant;
    cells[COLUMN_EVENT_WRITE][row] = event->write;
    cells[COLUMN_EVENT_CAUSE][row] = event->cause;
    cells[COLUMN_EVENT_FILE][row] = event->file;
    cells[COLUMN_EVENT_OFFSET][row] = event->offset;
    cells[COLUMN_EVENT_BYTES][row] = event->bytes;
    cells[COLUMN_EVENT_WAIT][row] = (uint64_t)event->wait_ns;
    cells[COLUMN_EVENT_BUSY][row] = (uint64_t)event->busy_ns;
    cover(encoder, event->time_ns, event->busy_ns);
}

bool detail_add(struct detail_encoder *encoder, const struct record *record)
{
    if (record->kind == RECORD_OP)
        add_op(encoder, &record->op);
    else
        add_event(encoder, &record->event);
    encoder->tables.order[0][encoder->rows++] =
        record->kind == RECORD_OP ? TABLE_OPS : TABLE_EVENTS;
    return encoder->rows == COLUMN_ROWS || encoder->text.size > STRING_BYTES_GOAL;
}

bool detail_is_empty(const struct detail_encoder *encoder)
{
    return encoder->rows == 0;
}

void detail_encode(struct detail_encoder *encoder, struct payload *payload, struct segment *segment)
{
    const struct detail_tables *tables = &encoder->tables;
    segment->first_ns = encoder->first_ns;
    segment->last_ns = encoder->last_ns;
    buffer_put_number(&payload->bytes, encoder->text.size);
    buffer_put(&payload->bytes, encoder->text.data, encoder->text.size);
    payload->bytes.failed |= encoder->text.failed;
    payload_break(payload);
    columns_encode(payload, tables->order, 1, encoder->rows);
    columns_encode(payload, tables->ops, OP_COLUMN_COUNT, encoder->op_rows);
    columns_encode(payload, tables->events, EVENT_COLUMN_COUNT, encoder->event_rows);

    encoder->rows = encoder->op_rows = encoder->event_rows = encoder->string_count = 0;
    encoder->state = (struct detail_state){0};
    encoder->text.size = 0;
    memset(encoder->slots, 0, sizeof(encoder->slots));
}
