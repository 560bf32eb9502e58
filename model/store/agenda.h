/* Things to do, in order of time and then of booking. A pairing heap of entries that live inside
 * their owners, so booking cannot fail. */
#pragma once

#include "common/base.h"

/* Zeroed is not booked. */
struct appointment {
    int64_t time;
    uint64_t serial;                             /* 0 while it is not booked */
    struct appointment *child, *next, *previous; /* a first child's `previous` is its parent */
    void (*run)(void *context, struct appointment *appointment);
};

/* Zeroed is empty. */
struct agenda {
    struct appointment *first;
    uint64_t serial;
};

/* Moves an appointment that is booked already. */
void agenda_book(struct agenda *agenda, struct appointment *appointment, int64_t time);
void agenda_cancel(struct agenda *agenda, struct appointment *appointment); /* booked or not */

static inline int64_t agenda_next(const struct agenda *agenda)
{
    return agenda->first ? agenda->first->time : TIME_NEVER;
}
