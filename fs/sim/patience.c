#include "fs/sim/patience.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "common/clock.h"
#include "fs/gate/queue.h"
#include "fs/measure/meter.h"
#include "fs/sim/simulation.h"

#define PERIOD_NS (25 * NS_PER_MS)
/* With many waiters it looks less often, and so keeps to this part of a core. */
#define CPU_DIVISOR 20
#define WAITER_LIMIT 8192
/* Enough for a program that catches Ctrl-C to get out of one long call, which comes in pieces. */
#define DEBT_LIMIT 256

static pthread_t thread;
static sem_t wake;
static bool started;
static _Atomic bool asleep, stopping;
static struct waiter waiters[WAITER_LIMIT];

bool patience_ends(enum process_urge urge, bool interrupted, unsigned debts)
{
    if (urge == URGE_DYING)
        return true;
    return interrupted &&
           (debts == 0 || urge == URGE_UNKNOWN || (urge == URGE_ASKED && debts < DEBT_LIMIT));
}

static size_t list_waiters(void)
{
    size_t count = queue_list_waiters(waiters, WAITER_LIMIT);
    return count + simulation_list_waiters(waiters + count, WAITER_LIMIT - count);
}

static int by_thread_and_age(const void *a, const void *b)
{
    const struct waiter *first = a, *second = b;
    if (first->tid != second->tid)
        return first->tid < second->tid ? -1 : 1;
    return (first->since > second->since) - (first->since < second->since);
}

static void look_at(size_t count)
{
    int64_t now = meter_now();
    qsort(waiters, count, sizeof(*waiters), by_thread_and_age);
    for (struct waiter *waiter = waiters; waiter < waiters + count; waiter++) {
        if (now - waiter->since < PERIOD_NS || (waiter > waiters && waiter[-1].tid == waiter->tid))
            continue;
        waiter->urge = process_urge((pid_t)waiter->pid, (pid_t)waiter->tid);
        if (waiter->urge == URGE_DYING || waiter->urge == URGE_ASKED) {
            queue_release(waiter);
            simulation_release(waiter);
        }
    }
}

/* It has a thread of its own because reading /proc of a process that is just exiting can leave the
 * reader to free its memory, and so to wait for its asynchronous I/O. */
static void *watch(void *unused UNUSED)
{
    pthread_setname_np(pthread_self(), "instfs-patience");
    while (!stopping) {
        asleep = true;
        int64_t before = clock_read(CLOCK_THREAD_CPUTIME_ID);
        size_t count = list_waiters();
        /* Whoever takes the flag posts. */
        if (!count || !atomic_exchange(&asleep, false))
            sem_wait(&wake);
        look_at(count);
        int64_t spent = clock_read(CLOCK_THREAD_CPUTIME_ID) - before;
        struct timespec until = clock_timespec(clock_now() + MAX(PERIOD_NS, CPU_DIVISOR * spent));
        if (!stopping)
            sem_clockwait(&wake, CLOCK_MONOTONIC, &until);
    }
    meter_end_thread();
    return NULL;
}

void patience_watch(void)
{
    if (asleep && atomic_exchange(&asleep, false))
        sem_post(&wake);
}

int patience_start(void)
{
    int status = sem_init(&wake, 0, 0) < 0 ? -errno : -pthread_create(&thread, NULL, watch, NULL);
    started = status == 0;
    return status;
}

void patience_stop(void)
{
    if (!TAKE_LEAVING(started, false))
        return;
    stopping = true;
    sem_post(&wake);
    pthread_join(thread, NULL);
}
