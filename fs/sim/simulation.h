/* Drives the node with the real clock. While the node can delay requests, workers submit them and
 * their replies are held; otherwise the collector submits them afterwards. */
#pragma once

#include <sys/uio.h>

#include "common/usage.h"
#include "fs/sim/patience.h"
#include "model/node.h"
#include "trace/record.h"

int simulation_start(const struct settings *settings);
int simulation_configure(const struct settings *settings);

/* Ends the timer, and lets the node finish its write-back, whose events go to `sink`. */
typedef void simulation_sink(const struct event *event);
void simulation_stop(simulation_sink *sink);

bool simulation_is_on(void);
bool simulation_has_device(void);
const char *simulation_timers(void); /* "io_uring" or "ppoll" */

/* Submits a finished request. Returns true if it has taken a copy of the reply, to send and record
 * when its time comes; otherwise that time is now, and the records are up to date. */
bool simulation_hold(struct op_record *records, unsigned record_count, const struct iovec *pieces,
                     int count);

/* Both send replies at once where patience_ends: of that request, or of that thread's. The node
 * still serves them, at their tenant's expense. */
void simulation_interrupt(uint64_t unique);
void simulation_release(const struct waiter *waiter);
size_t simulation_list_waiters(struct waiter *waiters, size_t room);

/* While suspended, no reply is held. */
void simulation_suspend(bool suspended);

/* For a worker with nothing to do: sends what is due, and returns whether there was anything. */
bool simulation_poll(int64_t now);

/* For the collector: submits a request that is over, and fills in its hits and misses. */
void simulation_follow(struct op_record *record, simulation_sink *sink);

/* For whoever reads the node. It is up to date, and locked until the second call. */
struct node *simulation_lock(void);
void simulation_unlock(void);

void simulation_end_thread(void);
