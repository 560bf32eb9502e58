/* A finished request whose reply waits for the simulation. */
#pragma once

#include <sys/queue.h>
#include <sys/uio.h>

#include "trace/record.h"

struct held {
    TAILQ_ENTRY(held) link;
    struct op_record records[2];
    unsigned record_count;
    uint64_t unique; /* the kernel's number for the request */
    char *storage;   /* the reply, then the records' strings */
    size_t reply_size;

    /* The simulation's own. */
    bool interrupted;
    unsigned stage; /* the record that the node is working on */
    enum {
        HELD_COPYING,
        HELD_DONE_EARLY,
        HELD_WAITING,
        HELD_ABANDONED
    } state;
};

TAILQ_HEAD(held_list, held);

/* Copies the reply, and the strings that its records still borrow. */
int held_keep(struct held *held, const struct iovec *pieces, int count);

/* Sends the reply and records the request. Frees the storage. */
void held_answer(struct held *held);
