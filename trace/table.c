#include "trace/table.h"

#include <string.h>

#include "common/text.h"

const char *const field_names[FIELD_COUNT] = {
    [FIELD_CRUMB] = "crumb",
    [FIELD_START] = "start_ns",
    [FIELD_LATENCY] = "latency_ns",
    [FIELD_TENANT] = "tenant",
    [FIELD_PID] = "pid",
    [FIELD_OP] = "op",
    [FIELD_PATH] = "path",
    [FIELD_OFFSET] = "offset",
    [FIELD_SIZE] = "size",
    [FIELD_RESULT] = "result",
    [FIELD_TID] = "tid",
    [FIELD_FILE] = "file",
    [FIELD_FILE_SIZE] = "file_size",
    [FIELD_TARGET] = "target",
    [FIELD_FLAGS] = "flags",
    [FIELD_MODE] = "mode",
    [FIELD_CPU] = "cpu_ns",
    [FIELD_BACKING] = "backing_ns",
    [FIELD_HITS] = "hit_blocks",
    [FIELD_MISSES] = "miss_blocks",
    [FIELD_CAUSE] = "cause",
    [FIELD_BYTES] = "bytes",
    [FIELD_WRITE] = "write",
    [FIELD_WAIT] = "wait_ns",
    [FIELD_BUSY] = "busy_ns",
    [FIELD_RECORDS] = "records",
    [FIELD_TEXT] = "text",
};

#define F(name) FIELD_BIT(FIELD_##name)
#define OF_EVENTS (F(CRUMB) | F(START) | F(TENANT) | F(BYTES))
#define OF_WORK (OF_EVENTS | F(FILE) | F(OFFSET))
#define OF_SERVICE (OF_WORK | F(WRITE) | F(WAIT) | F(BUSY))

const struct table tables[TABLE_COUNT] = {
    {"ops", "op", F(CAUSE) - 1},
    [1 + EVENT_PREFETCH] = {"prefetches", "prefetch", OF_WORK},
    [1 + EVENT_FLUSH] = {"writebacks", "writeback", OF_WORK},
    [1 + EVENT_EVICT] = {"evictions", "evict", OF_EVENTS},
    [1 + EVENT_DISK] = {"disk", "disk", OF_SERVICE},
    [1 + EVENT_LINK] = {"link", "link", OF_SERVICE},
    [1 + EVENT_STITCH] = {"stitches", "stitch", OF_EVENTS | F(CAUSE) | F(WRITE)},
    [TABLE_FIRST_NOTE] = {"tenants", "tenant", F(START) | F(TENANT)},
    {"settings", "settings", F(START) | F(TEXT)},
    {"marks", "mark", F(START) | F(TENANT) | F(TEXT)},
    {"dropped", "dropped", F(START) | F(RECORDS)},
};

#define SET(name, value) (row->values[FIELD_##name].number = (int64_t)(value))

static void fill_op(struct row *row, const struct op_record *op)
{
    SET(CRUMB, op->crumb);
    SET(LATENCY, op->latency_ns);
    SET(PID, op->pid);
    SET(OFFSET, op->offset);
    SET(SIZE, op->size);
    SET(RESULT, op->result);
    SET(TID, op->tid);
    SET(FILE, op->file);
    SET(FILE_SIZE, op->file_size);
    SET(FLAGS, op->flags);
    SET(MODE, op->mode);
    SET(CPU, op->cpu_ns);
    SET(BACKING, op->backing_ns);
    SET(HITS, op->hit_blocks);
    SET(MISSES, op->miss_blocks);
    row->values[FIELD_OP].text = op_name(op->op);
    row->values[FIELD_PATH].text = op->path;
    row->values[FIELD_TARGET].text = op->target;
    if (!op->target)
        row->fields &= ~F(TARGET);
    if (op->file_size == UINT64_MAX)
        row->fields &= ~F(FILE_SIZE);
}

static void fill_event(struct row *row, const struct event *event)
{
    SET(CRUMB, event->crumb);
    SET(FILE, event->file);
    SET(OFFSET, event->offset);
    SET(CAUSE, event->cause);
    SET(BYTES, event->bytes);
    SET(WRITE, event->write);
    SET(WAIT, event->wait_ns);
    SET(BUSY, event->busy_ns);
}

void row_fill(struct row *row, struct trace *trace, const struct record *record)
{
    row->table = &tables[table_of(record)];
    row->fields = row->table->fields;
    SET(START, record_time(record));
    row->values[FIELD_TENANT].text = trace_tenant_name(trace, record_tenant(record));
    if (record_tenant(record) == RECORD_NO_TENANT)
        row->fields &= ~F(TENANT);
    if (record->kind == RECORD_OP) {
        fill_op(row, &record->op);
    } else if (record->kind == RECORD_EVENT) {
        fill_event(row, &record->event);
    } else {
        SET(RECORDS, record->note.count);
        row->values[FIELD_TEXT].text = record->note.text;
    }
}

/* "link" is a kind and an operation. The operation is "op:link". */
static int add_kind(struct kinds *kinds, const char *name, struct error *error)
{
    const char *names[TABLE_COUNT + OP_COUNT + 1] = {0};
    for (unsigned i = 0; i < TABLE_COUNT; i++) {
        names[i] = tables[i].kind;
        if (strcasecmp(name, tables[i].kind) == 0 || strcasecmp(name, tables[i].name) == 0) {
            kinds->tables |= 1U << i;
            kinds->ops |= i == 0 ? UINT64_MAX : 0;
            return 0;
        }
    }
    name += strncasecmp(name, "op:", 3) == 0 ? 3 : 0;
    for (unsigned op = 0; op < OP_COUNT; op++) {
        names[TABLE_COUNT + op] = op_name(op);
        if (strcasecmp(name, op_name(op)) == 0) {
            kinds->tables |= 1;
            kinds->ops |= UINT64_C(1) << op;
            return 0;
        }
    }
    const char *nearest = text_nearest(name, names);
    return error_set(error, -EINVAL, "no kind of record or operation is called '%s'; %s%s%s", name,
                     nearest ? "did you mean '" : "see --help", nearest ? nearest : "",
                     nearest ? "'?" : "");
}

int kinds_parse(struct kinds *kinds, const char *names, struct error *error)
{
    AUTO_FREE char *copy = strdup(names);
    int status = copy ? 0 : error_errno(error, "cannot read '%s'", names);
    for (char *rest = copy; rest && status == 0;)
        status = add_kind(kinds, text_trim(strsep(&rest, ",")), error);
    return status;
}
