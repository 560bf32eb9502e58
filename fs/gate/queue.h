/* Where workers wait for their tenants' turns at the real storage. */
#pragma once

#include <pthread.h>

#include "fs/gate/turns.h"
#include "model/node/control.h"

struct passage {
    struct event work; /* the caller's: tenant, crumb, file, offset, bytes and write */
    uint64_t unique;   /* the caller's: the kernel's number for the request, or 0 */

    struct turn turn;
    pthread_cond_t wake;
    bool started;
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

/* Lets that request go on at once. */
void queue_interrupt(uint64_t unique);

void queue_add_usage(uint32_t tenant, struct node_tenant_state *state);
