#include "fs/kernel/workers.h"

#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/queue.h>

#include "common/clock.h"
#include "fs/kernel/dispatch.h"
#include "fs/kernel/polling.h"
#include "fs/kernel/protocol.h"
#include "fs/measure/meter.h"
#include "fs/sim/simulation.h"

#define STACK_SIZE MIB
#define MAIN_WORKERS 3
#define WATCH_NS NS_PER_MS
#define COMPANY_NS (50 * NS_PER_MS)
#define RETIRE_NS (5 * NS_PER_S)
#define SLOW_BACKING_NS (100 * NS_PER_US)
#define STOP_PATIENCE_NS (5 * NS_PER_S)

struct worker {
    LIST_ENTRY(worker) link;
    pthread_cond_t wake;
    bool parked;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t all_gone = PTHREAD_COND_INITIALIZER;
static LIST_HEAD(, worker) parked;
static _Atomic unsigned alive, awake;
static _Atomic unsigned listening; /* workers that will take the next request */
static _Atomic uint64_t received;
static _Atomic int64_t usual_backing_ns;
static _Atomic uint32_t last_waiter;
static _Atomic int64_t company_until; /* until then, the mount counts as having several callers */
static _Thread_local bool paused_alone;
static _Atomic bool stopping, watch_asleep;
static sem_t watch_wake;
static pthread_t watcher, last_retired;
static bool has_retired;
static int stop_fd = -1, connection_ended_fd = -1;

static void *work(void *unused);

static int spawn(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    int status = -pthread_create(&thread, &attributes, work, NULL);
    pthread_attr_destroy(&attributes);
    if (status == 0)
        alive++;
    return status;
}

/* Makes sure that someone listens. */
static void summon(void)
{
    if (listening > 0)
        return;
    pthread_mutex_lock(&lock);
    if (listening == 0 && !stopping) {
        struct worker *worker = LIST_FIRST(&parked);
        listening++;
        awake++;
        if (worker) {
            LIST_REMOVE(worker, link);
            worker->parked = false;
            pthread_cond_signal(&worker->wake);
        } else if (alive == WORKER_LIMIT || spawn() < 0) {
            listening--;
            awake--;
        }
    }
    pthread_mutex_unlock(&lock);
}

/* Returns false if it was not needed again. The latest to park is the first to be woken. */
static bool park(struct worker *worker)
{
    struct timespec until = clock_timespec(clock_now() + RETIRE_NS);
    pthread_mutex_lock(&lock);
    LIST_INSERT_HEAD(&parked, worker, link);
    worker->parked = true;
    awake--;
    while (worker->parked && !stopping &&
           pthread_cond_clockwait(&worker->wake, &lock, CLOCK_MONOTONIC, &until) != ETIMEDOUT)
        continue;
    bool needed = !worker->parked;
    if (!needed)
        LIST_REMOVE(worker, link);
    pthread_mutex_unlock(&lock);
    return needed;
}

/* Stops listening if someone else does. */
static bool step_aside(void)
{
    unsigned count = listening;
    while (count > 1 && !atomic_compare_exchange_weak(&listening, &count, count - 1))
        continue;
    return count > 1;
}

static void sleep_until_request(void)
{
    struct pollfd waits[] = {{protocol_channel(), POLLIN, 0}, {stop_fd, POLLIN, 0}};
    poll(waits, ARRAY_SIZE(waits), -1);
}

/* As dispatch_receive, but keeps trying for as long as that pays. */
static int poll_for_request(int64_t *now)
{
    int64_t patience = polling_begin(), give_up = *now + patience;
    int status = -EAGAIN;
    while (status == -EAGAIN && *now < give_up && listening == 1) {
        if (simulation_poll(*now))
            give_up = meter_now() + patience;
        *now = meter_now();
        status = dispatch_receive();
    }
    if (patience > 0)
        polling_end(status == 0);
    return status;
}

/* Waits for a request, and returns when it arrived; -1 to end the thread. */
static int64_t receive(struct worker *worker)
{
    for (bool fresh = true; !stopping; fresh = false) {
        int64_t now = meter_now();
        int status = dispatch_receive();
        if (status == -EAGAIN && fresh && listening == 1)
            status = poll_for_request(&now);
        if (status == 0)
            return now;
        if (status != -EAGAIN) {
            eventfd_write(connection_ended_fd, 1);
            break;
        }
        if (!step_aside())
            sleep_until_request();
        else if (!park(worker))
            break;
        meter_note_sleep(meter_now() - now);
    }
    return -1;
}

/* Each thread that ends is joined by the next, and the last by workers_stop. */
static void retire(void)
{
    pthread_mutex_lock(&lock);
    pthread_t previous = TAKE_LEAVING(last_retired, pthread_self());
    bool has_previous = TAKE_LEAVING(has_retired, true);
    if (--alive == 0)
        pthread_cond_signal(&all_gone);
    pthread_mutex_unlock(&lock);
    if (has_previous)
        pthread_join(previous, NULL);
}

static void note_company(int64_t now)
{
    atomic_store_explicit(&company_until, now + COMPANY_NS, memory_order_relaxed);
}

static void note_waiter(uint32_t thread, int64_t now)
{
    if (thread == DISPATCH_NOBODY)
        return;
    if (thread != last_waiter || (thread == DISPATCH_ANYBODY && meter_backing_calls() > 0)) {
        atomic_store_explicit(&last_waiter, thread, memory_order_relaxed);
        note_company(now);
    }
}

static void *work(void *unused UNUSED)
{
    struct worker worker = {.wake = PTHREAD_COND_INITIALIZER};
    pthread_setname_np(pthread_self(), "instfs-worker");
    if (dispatch_begin_thread(alive <= MAIN_WORKERS) < 0) {
        listening--;
        awake--;
    } else {
        for (int64_t arrival; (arrival = receive(&worker)) >= 0; listening++) {
            listening--;
            received++;
            if (watch_asleep && atomic_exchange(&watch_asleep, false))
                sem_post(&watch_wake);
            note_waiter(dispatch_waiter(), arrival);
            if (usual_backing_ns > SLOW_BACKING_NS)
                workers_may_pause();
            dispatch_serve(arrival);
        }
    }
    dispatch_end_thread();
    retire();
    return NULL;
}

static bool requests_wait(void)
{
    return poll(&(struct pollfd){protocol_channel(), POLLIN, 0}, 1, 0) > 0;
}

static bool another_would_help(void)
{
    return awake < workers_cpus() && !polling_is_crowded() && requests_wait();
}

/* Calls for another worker when one has blocked without warning, or requests are queueing. */
static void *watch(void *unused UNUSED)
{
    pthread_setname_np(pthread_self(), "instfs-watch");
    for (uint64_t before = 0; !stopping;) {
        nanosleep(&(struct timespec){.tv_nsec = WATCH_NS}, NULL);
        bool progress = received != before;
        before = received;
        if (progress)
            polling_look_around();
        if (listening == 0 && (!progress || another_would_help())) {
            summon();
        } else if (!progress) {
            watch_asleep = true;
            if (received == before && listening > 0)
                sem_wait(&watch_wake);
        }
    }
    return NULL;
}

int workers_start(int ended_fd)
{
    connection_ended_fd = ended_fd;
    stop_fd = eventfd(0, EFD_CLOEXEC);
    if (stop_fd < 0 || sem_init(&watch_wake, 0, 0) < 0)
        return -errno;
    polling_start();
    int status = -pthread_create(&watcher, NULL, watch, NULL);
    if (status < 0) {
        close(TAKE_FD(stop_fd));
        return status;
    }
    summon();
    /* The watcher may be half way through starting the first one. */
    pthread_mutex_lock(&lock);
    status = alive > 0 ? 0 : -EAGAIN;
    pthread_mutex_unlock(&lock);
    return status;
}

bool workers_stop(void)
{
    if (stop_fd < 0)
        return true;
    struct timespec until = clock_timespec(clock_now() + STOP_PATIENCE_NS);
    stopping = true;
    eventfd_write(stop_fd, 1);
    sem_post(&watch_wake);
    pthread_join(watcher, NULL);
    polling_stop();

    pthread_mutex_lock(&lock);
    struct worker *worker;
    LIST_FOREACH(worker, &parked, link)
        pthread_cond_signal(&worker->wake);
    while (alive > 0 &&
           pthread_cond_clockwait(&all_gone, &lock, CLOCK_MONOTONIC, &until) != ETIMEDOUT)
        continue;
    bool gone = alive == 0;
    pthread_mutex_unlock(&lock);
    if (gone && has_retired)
        pthread_join(last_retired, NULL);
    return gone;
}

bool workers_join(pthread_t thread)
{
    struct timespec until = clock_timespec(clock_read(CLOCK_REALTIME) + STOP_PATIENCE_NS);
    return pthread_timedjoin_np(thread, NULL, &until) == 0;
}

void workers_may_block(void)
{
    summon();
}

void workers_may_pause(void)
{
    if (meter_now() < company_until)
        summon();
    else
        paused_alone = true;
}

void workers_note_backing(int64_t ns)
{
    if (TAKE_LEAVING(paused_alone, false) && requests_wait())
        note_company(meter_now());
    int64_t usual = atomic_load_explicit(&usual_backing_ns, memory_order_relaxed);
    usual += (MIN(ns, 4 * SLOW_BACKING_NS) - usual) / 16;
    atomic_store_explicit(&usual_backing_ns, usual, memory_order_relaxed);
}

unsigned workers_cpus(void)
{
    static _Atomic unsigned count;
    cpu_set_t allowed;
    if (count == 0)
        count = sched_getaffinity(0, sizeof(allowed), &allowed) == 0
                    ? (unsigned)CPU_COUNT(&allowed)
                    : (unsigned)MAX(sysconf(_SC_NPROCESSORS_ONLN), 1);
    return MIN(count, WORKER_LIMIT);
}

unsigned workers_count(void)
{
    return alive;
}
