#include "fs/measure/recorder.h"

#include <string.h>

#include "fs/measure/meter.h"
#include "fs/measure/ring.h"

/* A sixth of a second of requests at full speed. */
#define RING_SIZE (16 * MIB)
#define KEPT_FOR_NOTES (64 * KIB)
#define GIVE_BACK_EVERY 256

/* An op's strings follow it. A note's text is allocated, as settings can be large. */
struct message {
    bool modelled;
    struct record record;
    char text[];
};

static struct ring ring;
static _Atomic uint64_t dropped;
static struct message *lent;

int recorder_start(void)
{
    return ring_init(&ring, RING_SIZE);
}

void recorder_stop(void)
{
    struct record record;
    bool modelled;
    while (ring.cells && recorder_next(&record, &modelled))
        continue;
    ring_free(&ring);
}

static struct message *reserve(size_t size)
{
    struct message *message = ring_reserve(&ring, size, KEPT_FOR_NOTES);
    if (!message)
        dropped++;
    return message;
}

struct message *recorder_take_place(const struct op_record *op)
{
    return reserve(sizeof(struct message) + record_text_size(op->path) +
                   record_text_size(op->target));
}

void recorder_op(struct message *message, const struct op_record *op, bool modelled)
{
    meter_count(op);
    if (!message)
        return;
    size_t path_size = record_text_size(op->path), target_size = record_text_size(op->target);
    message->modelled = modelled;
    message->record.kind = RECORD_OP;
    message->record.op = *op;
    message->record.op.path = memcpy(message->text, op->path, path_size);
    if (op->target)
        message->record.op.target = memcpy(message->text + path_size, op->target, target_size);
    ring_commit(message);
}

void recorder_event(const struct event *event)
{
    struct message *message = reserve(sizeof(*message));
    if (!message)
        return;
    *message = (struct message){.record = {.kind = RECORD_EVENT, .event = *event}};
    ring_commit(message);
}

int recorder_note(enum record_kind kind, uint32_t tenant, const char *text)
{
    AUTO_FREE char *copy = strdup(text);
    if (!copy)
        return -ENOMEM;
    struct message *message = ring_reserve(&ring, sizeof(*message), 0);
    if (!message) {
        dropped++;
        return -ENOBUFS;
    }
    struct note_record note = {.time_ns = meter_now(), .tenant = tenant, .text = TAKE(copy)};
    *message = (struct message){.record = {.kind = kind, .note = note}};
    ring_commit(message);
    return 0;
}

uint64_t recorder_dropped(void)
{
    return dropped;
}

bool recorder_next(struct record *record, bool *modelled)
{
    static unsigned taken;
    if (lent) {
        if (lent->record.kind != RECORD_OP && lent->record.kind != RECORD_EVENT)
            free((char *)lent->record.note.text);
        ring_consume(&ring);
    }
    lent = ring_peek(&ring);
    if (!lent || ++taken % GIVE_BACK_EVERY == 0)
        ring_give_back(&ring);
    if (!lent)
        return false;
    *record = lent->record;
    *modelled = lent->modelled;
    return true;
}

uint64_t recorder_produced(void)
{
    return ring.head;
}

uint64_t recorder_consumed(void)
{
    return ring.reading;
}
