/* Sequences of steps in a temporary file. In a prediction threads drift any distance apart, so
 * each is read from a place of its own, a block at a time. */
#pragma once

#include "common/error.h"
#include "trace/format/bytes.h"
#include "trace/whatif/script/step.h"

struct tape {
    int fd; /* -1 when it is closed */
    uint64_t size;
    struct buffer block;
};

/* Zeroed is empty. */
struct tape_chain {
    uint64_t first, last;
};

int tape_open(struct tape *tape, struct error *error);
void tape_close(struct tape *tape);
int tape_append(struct tape *tape, struct tape_chain *chain, const struct step *steps, size_t count,
                struct error *error);

/* Set `next` to a chain's `first`, and leave the rest zero. */
struct tape_reader {
    uint64_t next;
    struct buffer block;
    const uint8_t *at, *end; /* what is left of it */
    struct step step;
};

/* Returns 1 with reader->step, or 0 at the end. */
int tape_read(const struct tape *tape, struct tape_reader *reader, struct error *error);
void tape_reader_free(struct tape_reader *reader);
