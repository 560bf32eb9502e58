/* When a request that waits, for the simulation or for its turn, is let go early. Its tenant still
 * owes the time. A signal alone cannot be enough: a program with a timer would never wait, and its
 * debt would grow without end. */
#pragma once

#include "fs/tenant/process.h"

struct waiter {
    uint32_t pid, tid; /* 0 if unknown */
    int64_t since;
    enum process_urge urge;
};

/* `debts` is how many of its earlier requests were let go, and are not yet paid for. */
bool patience_ends(enum process_urge urge, bool interrupted, unsigned debts);

/* The kernel tells of a request's first signal only, and of none for asynchronous I/O. So a thread
 * looks at whoever has waited for a while. */
int patience_start(void);
void patience_stop(void);
/* Call it once a request is listed as waiting. */
void patience_watch(void);
