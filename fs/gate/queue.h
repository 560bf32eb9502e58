/* Where workers wait for their tenants' turns at the real storage. */
#pragma once

#include <pthread.h>

#include "fs/gate/turns.h"
#include "fs/sim/patience.h"
#include "model/node/control.h"

struct passage {
    struct event work; /* the caller's: tenant, crumb, file, offset, bytes and write */
    uint64_t unique;   /* the caller's: the kernel's number for the request, or 0 */
    uint32_t pid, tid; /* the caller's: who waits for that request */

    struct turn turn;
    pthread_cond_t wake;
    bool started, interrupted;
};

/* `depth` is how many transfers each competing tenant may have in flight; 0 to go by latency.
 * While the queue is open, nobody waits. */
void queue_configure(int64_t depth);
void queue_open(bool open);
void queue_stop(void);

/* Returns, with the time that it waited, when the work may begin. */
int64_t queue_enter(struct passage *passage, const struct node_terms *terms);
/* Bills the work, and records it in the trace. */
void queue_leave(struct passage *passage);

/* Whether the tenant takes turns with others. With `working`, they learn that it does. */
bool queue_contended(uint32_t tenant, const struct node_terms *terms, bool working);

/* Both let work go on out of turn where patience_ends: that request, or that thread's. */
void queue_interrupt(uint64_t unique);
void queue_release(const struct waiter *waiter);
size_t queue_list_waiters(struct waiter *waiters, size_t room);

void queue_add_usage(uint32_t tenant, struct node_tenant_state *state);
