#include "trace/format/detail_layout.h"

/* More than any system call moves. */
#define TRANSFER_LIMIT (4 * GIB)

struct string {
    const char *text;
    struct path_state state;
};

struct detail_decoder {
    size_t rows, row, op_row, event_row;
    struct detail_state state;
    struct string strings[DETAIL_STRING_LIMIT];
    struct detail_tables tables;
};

struct detail_decoder *detail_decoder_create(void)
{
    return calloc(1, sizeof(struct detail_decoder));
}

void detail_decoder_destroy(struct detail_decoder *decoder)
{
    free(decoder);
}

static bool all_below(const uint64_t *values, size_t rows, uint64_t limit)
{
    bool below = true;
    for (size_t row = 0; row < rows; row++)
        below &= values[row] < limit;
    return below;
}

static bool is_consistent(const struct detail_tables *tables, size_t rows, size_t ops,
                          size_t events, size_t strings)
{
    size_t ordered_ops = 0, ordered_events = 0;
    for (size_t row = 0; row < rows; row++) {
        ordered_ops += tables->order[0][row] == TABLE_OPS;
        ordered_events += tables->order[0][row] == TABLE_EVENTS;
    }
    return ordered_ops == ops && ordered_events == events &&
           all_below(tables->ops[COLUMN_PATH], ops, strings) &&
           all_below(tables->ops[COLUMN_TARGET], ops, strings + 1) &&
           all_below(tables->ops[COLUMN_TENANT], ops, TENANT_LIMIT) &&
           all_below(tables->events[COLUMN_EVENT_TENANT], events, TENANT_LIMIT);
}

static bool is_known_op(const struct detail_tables *tables, size_t row)
{
    const column *cells = tables->ops;
    uint64_t op = cells[COLUMN_OP][row];
    int64_t result = (int64_t)(cells[COLUMN_SIZE][row] - unzigzag(cells[COLUMN_RESULT][row]));
    return op == OP_READ || op == OP_WRITE ? result <= (int64_t)TRANSFER_LIMIT : op < OP_COUNT;
}

static bool is_known_event(const struct detail_tables *tables, size_t row)
{
    return tables->events[COLUMN_EVENT_KIND][row] < EVENT_KIND_COUNT;
}

/* The rows up to the last that this release can read. */
static size_t count_known(const struct detail_tables *tables, size_t rows, size_t ops,
                          size_t events)
{
    for (; rows > 0; rows--) {
        uint64_t table = tables->order[0][rows - 1];
        if (table == TABLE_OPS ? is_known_op(tables, --ops)
                               : table == TABLE_EVENTS && is_known_event(tables, --events))
            break;
    }
    return rows;
}

int detail_decode(struct detail_decoder *decoder, struct span payload)
{
    decoder->rows = decoder->row = decoder->op_row = decoder->event_row = 0;
    decoder->state = (struct detail_state){0};
    struct span text = span_wrapped(&payload);
    size_t strings = 0;
    while (text.size && strings < DETAIL_STRING_LIMIT)
        decoder->strings[strings++] = (struct string){.text = span_text(&text)};

    struct detail_tables *tables = &decoder->tables;
    int rows = columns_decode(&payload, tables->order, 1);
    int ops = columns_decode(&payload, tables->ops, OP_COLUMN_COUNT);
    int events = columns_decode(&payload, tables->events, EVENT_COLUMN_COUNT);
    if (text.bad || rows < 0 || ops < 0 || events < 0 ||
        !is_consistent(tables, (size_t)rows, (size_t)ops, (size_t)events, strings))
        return -EBADMSG;
    decoder->rows = count_known(tables, (size_t)rows, (size_t)ops, (size_t)events);
    return 0;
}

static uint64_t advance(uint64_t *last, uint64_t step)
{
    return *last += unzigzag(step);
}

static bool next_op(struct detail_decoder *decoder, struct op_record *op)
{
    size_t row = decoder->op_row++;
    column *cells = decoder->tables.ops;
    struct string *path = &decoder->strings[cells[COLUMN_PATH][row]];
    uint64_t target = cells[COLUMN_TARGET][row];

    op->crumb = advance(&decoder->state.crumb, cells[COLUMN_CRUMB][row]);
    op->start_ns = segment_time(advance(&decoder->state.time, cells[COLUMN_START][row]));
    op->latency_ns =
        segment_duration(unzigzag(cells[COLUMN_LATENCY][row]) + cells[COLUMN_BACKING][row]);
    op->cpu_ns = segment_duration(cells[COLUMN_CPU][row]);
    op->backing_ns = segment_duration(cells[COLUMN_BACKING][row]);
    op->tenant = (uint32_t)cells[COLUMN_TENANT][row];
    op->pid = (uint32_t)cells[COLUMN_PID][row];
    op->tid = (uint32_t)cells[COLUMN_TID][row] ^ op->pid;
    op->op = (enum op)cells[COLUMN_OP][row];
    op->flags = (unsigned)cells[COLUMN_FLAGS][row];
    op->mode = (uint32_t)cells[COLUMN_MODE][row];
    op->path = path->text;
    op->target = target ? decoder->strings[target - 1].text : NULL;
    op->file = advance(&path->state.file, cells[COLUMN_FILE][row]);
    op->file_size = advance(&path->state.file_size, cells[COLUMN_FILE_SIZE][row]);
    op->offset = cells[COLUMN_CONTINUES][row] ? path->state.end : cells[COLUMN_OFFSET][row];
    op->size = cells[COLUMN_SIZE][row];
    op->result = (int64_t)(op->size - unzigzag(cells[COLUMN_RESULT][row]));
    op->hit_blocks = (uint32_t)cells[COLUMN_HITS][row];
    op->miss_blocks = (uint32_t)cells[COLUMN_MISSES][row];
    path->state.end = op->offset + op->size;
    return is_known_op(&decoder->tables, row);
}

static bool next_event(struct detail_decoder *decoder, struct event *event)
{
    size_t row = decoder->event_row++;
    column *cells = decoder->tables.events;
    event->crumb = advance(&decoder->state.crumb, cells[COLUMN_EVENT_CRUMB][row]);
    event->time_ns = segment_time(advance(&decoder->state.time, cells[COLUMN_EVENT_TIME][row]));
    event->kind = (enum event_kind)cells[COLUMN_EVENT_KIND][row];
    event->tenant = (uint32_t)cells[COLUMN_EVENT_TENANT][row];
    event->write = cells[COLUMN_EVENT_WRITE][row] != 0;
    event->cause = cells[COLUMN_EVENT_CAUSE][row];
    event->file = cells[COLUMN_EVENT_FILE][row];
    event->offset = cells[COLUMN_EVENT_OFFSET][row];
    event->bytes = cells[COLUMN_EVENT_BYTES][row];
    event->wait_ns = segment_duration(cells[COLUMN_EVENT_WAIT][row]);
    event->busy_ns = segment_duration(cells[COLUMN_EVENT_BUSY][row]);
    return is_known_event(&decoder->tables, row);
}

bool detail_next(struct detail_decoder *decoder, struct record *record)
{
    while (decoder->row < decoder->rows) {
        uint64_t table = decoder->tables.order[0][decoder->row++];
        record->kind = table == TABLE_OPS ? RECORD_OP : RECORD_EVENT;
        if (table == TABLE_OPS ? next_op(decoder, &record->op)
                               : table == TABLE_EVENTS && next_event(decoder, &record->event))
            return true;
    }
    return false;
}

bool detail_is_done(const struct detail_decoder *decoder)
{
    return decoder->row == decoder->rows;
}
