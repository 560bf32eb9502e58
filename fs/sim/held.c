#include "fs/sim/held.h"

#include <string.h>

#include "fs/kernel/protocol.h"
#include "fs/measure/meter.h"
#include "fs/measure/recorder.h"

static char *keep_text(char *space, const char **text)
{
    size_t size = record_text_size(*text);
    if (*text)
        *text = memcpy(space, *text, size);
    return space + size;
}

int held_keep(struct held *held, const struct iovec *pieces, int count)
{
    const struct fuse_out_header *header = pieces[0].iov_base;
    size_t size = held->reply_size = header->len;
    for (unsigned i = 0; i < held->record_count; i++)
        size += record_text_size(held->records[i].path) + record_text_size(held->records[i].target);
    char *space = held->storage = malloc(size);
    if (!space)
        return -ENOMEM;
    for (int i = 0; i < count; i++)
        space = mempcpy(space, pieces[i].iov_base, pieces[i].iov_len);
    for (unsigned i = 0; i < held->record_count; i++) {
        space = keep_text(space, &held->records[i].path);
        space = keep_text(space, &held->records[i].target);
    }
    return 0;
}

void held_answer(struct held *held)
{
    struct message *places[ARRAY_SIZE(held->records)] = {0};
    for (unsigned i = 0; i < held->record_count; i++)
        places[i] = recorder_take_place(&held->records[i]);
    int64_t sent = meter_now();
    meter_begin_reply();
    protocol_send(&(struct iovec){held->storage, held->reply_size}, 1);
    int64_t now = meter_now();
    held->records[0].cpu_ns += meter_cpu_used(now - sent, now);
    for (unsigned i = 0; i < held->record_count; i++) {
        struct op_record *record = &held->records[i];
        /* Each lasts until the next began, and the last until the reply. */
        if (i >= held->stage || i + 1 == held->record_count)
            record->latency_ns = sent - record->start_ns;
        recorder_op(places[i], record, true);
    }
    meter_end_reply();
    free(TAKE(held->storage));
}
