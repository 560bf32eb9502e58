/* The threads that serve requests. Waking a thread costs more than most requests do, so one
 * worker takes them all for as long as it keeps up; the others stay parked until it blocks. */
#pragma once

#include <pthread.h>

#include "common/base.h"

#define WORKER_LIMIT 256

/* `ended_fd` is an eventfd, signalled when the kernel ends the connection. */
int workers_start(int ended_fd);

/* Waits for the requests in progress. False if one is still stuck in the backing store. */
bool workers_stop(void);

/* The same for a thread that serves beside the workers, and has been told to end. */
bool workers_join(pthread_t thread);

/* A handler's warning that it is about to wait: someone else listens meanwhile. */
void workers_may_block(void);

/* The same for a wait that may be short. While requests come one by one from one thread, there is
 * nobody to listen for, and a newcomer is noticed within two milliseconds. */
void workers_may_pause(void);

/* How long a call on the backing store took. Slow ones make every call count as blocking. */
void workers_note_backing(int64_t ns);

unsigned workers_cpus(void);
unsigned workers_count(void);
