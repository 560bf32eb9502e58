#include "fs/sim/simulation.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/prctl.h>

#include "fs/kernel/fuse.h"
#include "fs/measure/meter.h"
#include "fs/measure/recorder.h"
#include "fs/sim/alarm.h"
#include "fs/sim/held.h"
#include "fs/tenant/registry.h"

#define EARLY_INTERRUPTS 256
#define LEAD_LIMIT_NS (100 * NS_PER_US)

/* How much later than the simulation asked a reply may be without counting as an overrun: a tenth
 * of its simulated time and a FUSE round trip, or for one that took none, a fixed allowance. */
#define ROUND_TRIP_NS (20 * NS_PER_US)
#define HIT_ALLOWANCE_NS NS_PER_MS

/* The lock covers everything below it but the atomics. */
static pthread_mutex_t lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
static struct node *node;
static uint32_t tenants_added;
static simulation_sink *event_sink = recorder_event;
static struct held_list waiting = TAILQ_HEAD_INITIALIZER(waiting);
static struct held_list done = TAILQ_HEAD_INITIALIZER(done);
static struct held_list abandoned = TAILQ_HEAD_INITIALIZER(abandoned);
static uint64_t early_interrupts[EARLY_INTERRUPTS]; /* of requests that a worker may still have */
static unsigned early_count;
static int64_t timer_due = TIME_NEVER;
static bool suspended;
static _Atomic int64_t next_event = TIME_NEVER;
static _Atomic bool on, has_device, stopping;

static struct alarm timer_alarm;
static pthread_t timer;
static _Thread_local struct held *spare;

static void on_event(void *context UNUSED, const struct event *event)
{
    event_sink(event);
}

static uint64_t on_next_crumb(void *context UNUSED)
{
    return meter_next_crumb();
}

/* On entry the record's latency is the time that it really took. */
static void apply_result(struct op_record *record, const struct node_result *result)
{
    int64_t simulated = MAX(result->done_ns - record->start_ns, 0);
    int64_t allowed = simulated > 0 ? simulated + simulated / 10 + ROUND_TRIP_NS : HIT_ALLOWANCE_NS;
    if (has_device && record->latency_ns > allowed && !(record->flags & OP_FLAG_SETUP) &&
        record_is_awaited(record))
        record->flags |= OP_FLAG_OVERRUN;
    record->latency_ns = MAX(record->latency_ns, simulated);
    record->hit_blocks = result->hit_blocks;
    record->miss_blocks = result->miss_blocks;
}

static void finish_stage(struct held *held, const struct node_result *result)
{
    struct op_record *record = &held->records[held->stage++];
    apply_result(record, result);
    if (held->stage < held->record_count) {
        record[1].start_ns = record->start_ns + record->latency_ns;
        record[1].latency_ns = 0;
    }
}

static void on_done(void *context UNUSED, void *cookie, const struct node_result *result)
{
    struct held *held = cookie;
    if (!held)
        return;
    if (held->state == HELD_ABANDONED) {
        TAILQ_REMOVE(&abandoned, held, link);
        free(held);
        return;
    }
    finish_stage(held, result);
    if (held->state == HELD_COPYING) {
        held->state = HELD_DONE_EARLY;
    } else {
        TAILQ_REMOVE(&waiting, held, link);
        TAILQ_INSERT_TAIL(&done, held, link);
    }
}

static bool submit(const struct op_record *record, void *cookie, struct node_result *result)
{
    while (tenants_added <= record->tenant &&
           node_add_tenant(node, tenants_added, registry_name(tenants_added)) == 0)
        tenants_added++;
    if (tenants_added <= record->tenant) {
        *result = (struct node_result){.done_ns = record->start_ns};
        return true;
    }
    struct node_request request = record_node_request(record);
    /* What is already over cannot be delayed, and must not queue up in front of what can. */
    if (!cookie && node_delays(node))
        request.flags |= OP_FLAG_SETUP;
    return node_submit(node, record->start_ns, &request, cookie, result);
}

/* Submits the stages that are left. Returns whether all of them are done. */
static bool proceed(struct held *held)
{
    struct node_result result;
    while (held->stage < held->record_count) {
        if (!submit(&held->records[held->stage], held, &result))
            return false;
        finish_stage(held, &result);
    }
    return true;
}

/* Moves a waiting request's reply to `answers`. The node keeps the empty shell until it is done. */
static void abandon(struct held *held, struct held_list *answers)
{
    struct held *copy = malloc(sizeof(*copy));
    if (!copy)
        return;
    TAILQ_REMOVE(&waiting, held, link);
    *copy = *held;
    for (unsigned i = copy->stage; i < copy->record_count; i++)
        copy->records[i].flags |= OP_FLAG_INTERRUPTED;
    TAILQ_INSERT_TAIL(answers, copy, link);
    held->state = HELD_ABANDONED;
    TAILQ_INSERT_TAIL(&abandoned, held, link);
}

/* Every path out of the lock: sends the replies that are due, and keeps the timer in step. */
static bool unlock_and_answer(struct held_list *answers)
{
    for (struct held *held; (held = TAILQ_FIRST(&done));) {
        TAILQ_REMOVE(&done, held, link);
        TAILQ_INSERT_TAIL(&waiting, held, link);
        if (proceed(held)) {
            TAILQ_REMOVE(&waiting, held, link);
            TAILQ_INSERT_TAIL(answers, held, link);
        }
    }
    int64_t next = node_next_event(node);
    atomic_store_explicit(&next_event, next, memory_order_relaxed);
    bool sooner = next < timer_due;
    if (sooner)
        timer_due = next;
    pthread_mutex_unlock(&lock);

    if (sooner)
        alarm_wake(&timer_alarm);
    bool any = !TAILQ_EMPTY(answers);
    for (struct held *held = TAILQ_FIRST(answers); held;) {
        held_answer(held);
        free(TAKE_LEAVING(held, TAILQ_NEXT(held, link)));
    }
    return any;
}

static bool unlock(void)
{
    struct held_list answers = TAILQ_HEAD_INITIALIZER(answers);
    return unlock_and_answer(&answers);
}

static bool was_interrupted(uint64_t unique)
{
    bool found = false;
    for (unsigned i = 0; i < MIN(early_count, EARLY_INTERRUPTS); i++)
        found |= early_interrupts[i] == unique;
    return found;
}

bool simulation_hold(struct op_record *records, unsigned record_count, const struct iovec *pieces,
                     int count)
{
    if (!spare && !(spare = malloc(sizeof(*spare))))
        return false;
    struct held *held = spare;
    memcpy(held->records, records, record_count * sizeof(*records));
    held->record_count = record_count;
    uint64_t unique = held->unique = ((const struct fuse_out_header *)pieces[0].iov_base)->unique;
    held->interrupted = false;
    held->stage = 0;
    held->state = HELD_COPYING;

    pthread_mutex_lock(&lock);
    bool over = proceed(held);
    unlock();
    if (over) {
        memcpy(records, held->records, record_count * sizeof(*records));
        return false;
    }

    /* Copying up to a MiB must not hold up the timer. */
    spare = NULL;
    bool kept = held_keep(held, pieces, count) == 0;
    int64_t now = meter_now();
    int64_t spent =
        meter_cpu_used(now - records[0].start_ns - records[0].backing_ns * record_count, now);

    struct held_list answers = TAILQ_HEAD_INITIALIZER(answers);
    pthread_mutex_lock(&lock);
    held->records[0].cpu_ns = spent;
    bool done_early = held->state == HELD_DONE_EARLY;
    held->state = kept ? HELD_WAITING : HELD_ABANDONED;
    if (!kept && done_early) {
        free(held);
    } else if (!kept) {
        TAILQ_INSERT_TAIL(&abandoned, held, link);
    } else if (done_early) {
        TAILQ_INSERT_TAIL(&done, held, link);
    } else {
        TAILQ_INSERT_TAIL(&waiting, held, link);
        if (suspended)
            abandon(held, &answers);
    }
    bool interrupted = was_interrupted(unique);
    unlock_and_answer(&answers);
    patience_watch();
    if (interrupted)
        simulation_interrupt(unique);
    return kept;
}

static struct waiter waiter_of(const struct held *held)
{
    const struct op_record *record = held->records;
    return (struct waiter){record->pid, record->tid, record->start_ns, URGE_NONE};
}

static unsigned debts_of(uint32_t thread)
{
    unsigned debts = 0;
    const struct held *held;
    TAILQ_FOREACH(held, &abandoned, link)
        debts += held->records[0].tid == thread;
    return debts;
}

void simulation_release(const struct waiter *waiter)
{
    struct held_list answers = TAILQ_HEAD_INITIALIZER(answers);
    pthread_mutex_lock(&lock);
    unsigned debts = debts_of(waiter->tid);
    for (struct held *held = TAILQ_FIRST(&waiting), *next; held; held = next) {
        next = TAILQ_NEXT(held, link);
        if (held->records[0].tid == waiter->tid &&
            patience_ends(waiter->urge, held->interrupted, debts))
            abandon(held, &answers);
    }
    unlock_and_answer(&answers);
}

void simulation_interrupt(uint64_t unique)
{
    if (!on)
        return;
    struct waiter waiter = {0};
    pthread_mutex_lock(&lock);
    struct held *held = TAILQ_FIRST(&waiting);
    while (held && held->unique != unique)
        held = TAILQ_NEXT(held, link);
    if (held) {
        held->interrupted = true;
        waiter = waiter_of(held);
    } else {
        early_interrupts[early_count++ % EARLY_INTERRUPTS] = unique;
    }
    pthread_mutex_unlock(&lock);
    if (held) {
        waiter.urge = process_urge((pid_t)waiter.pid, (pid_t)waiter.tid);
        simulation_release(&waiter);
    }
}

size_t simulation_list_waiters(struct waiter *waiters, size_t room)
{
    size_t count = 0;
    const struct held *held;
    pthread_mutex_lock(&lock);
    TAILQ_FOREACH(held, &waiting, link)
        if (held->records[0].tid && count < room)
            waiters[count++] = waiter_of(held);
    pthread_mutex_unlock(&lock);
    return count;
}

void simulation_suspend(bool suspend)
{
    struct held_list answers = TAILQ_HEAD_INITIALIZER(answers);
    pthread_mutex_lock(&lock);
    suspended = suspend;
    on = !suspended && node_delays(node);
    for (struct held *held = TAILQ_FIRST(&waiting); suspended && held;)
        abandon(TAKE_LEAVING(held, TAILQ_NEXT(held, link)), &answers);
    unlock_and_answer(&answers);
}

bool simulation_poll(int64_t now)
{
    if (atomic_load_explicit(&next_event, memory_order_relaxed) > now ||
        pthread_mutex_trylock(&lock) != 0)
        return false;
    node_advance(node, now);
    return unlock();
}

void simulation_follow(struct op_record *record, simulation_sink *sink)
{
    struct node_result result = {0};
    pthread_mutex_lock(&lock);
    event_sink = sink;
    submit(record, NULL, &result);
    event_sink = recorder_event;
    unlock();
    record->hit_blocks = result.hit_blocks;
    record->miss_blocks = result.miss_blocks;
}

struct node *simulation_lock(void)
{
    pthread_mutex_lock(&lock);
    node_advance(node, meter_now());
    return node;
}

void simulation_unlock(void)
{
    unlock();
}

/* A sleeping thread wakes tens of microseconds late, so the timer asks to be woken that much
 * early, and waits out the rest on the clock. */
static void wait_for_event(int64_t due, int64_t *lead)
{
    if (due == TIME_NEVER) {
        alarm_wait(&timer_alarm, TIME_NEVER);
        return;
    }
    int64_t wake = due - *lead;
    if (meter_now() < wake) {
        alarm_wait(&timer_alarm, meter_epoch() + wake);
        int64_t late = meter_now() - wake;
        if (late < 0)
            return;
        *lead += (MIN(late, LEAD_LIMIT_NS) - *lead) / 8;
    }
    while (meter_now() < due && atomic_load_explicit(&next_event, memory_order_relaxed) == due)
        continue;
}

static void *keep_time(void *unused UNUSED)
{
    pthread_setname_np(pthread_self(), "instfs-timer");
    prctl(PR_SET_TIMERSLACK, 1);
    for (int64_t lead = 0; !stopping;) {
        simulation_lock();
        timer_due = INT64_MIN; /* it is awake, so nobody need wake it */
        unlock();

        pthread_mutex_lock(&lock);
        int64_t due = timer_due = node_next_event(node);
        pthread_mutex_unlock(&lock);
        int64_t before = meter_now();
        wait_for_event(due, &lead);
        meter_note_sleep(meter_now() - before);
    }
    meter_end_thread();
    return NULL;
}

static void note_settings(const struct settings *settings)
{
    on = !suspended && node_delays(node);
    has_device = settings->device != DEVICE_NONE && settings->device != DEVICE_BACKING;
}

int simulation_start(const struct settings *settings)
{
    struct node_observer observer = {
        .done = on_done, .event = on_event, .next_crumb = on_next_crumb};
    int status = node_create(settings, &observer, &node);
    if (status < 0)
        return status;
    note_settings(settings);
    status = alarm_init(&timer_alarm);
    if (status == 0)
        status = -pthread_create(&timer, NULL, keep_time, NULL);
    if (status < 0)
        node_destroy(TAKE(node));
    return status;
}

int simulation_configure(const struct settings *settings)
{
    pthread_mutex_lock(&lock);
    int status = node_configure(node, meter_now(), settings);
    if (status == 0)
        note_settings(settings);
    unlock();
    return status;
}

void simulation_stop(simulation_sink *sink)
{
    if (!node)
        return;
    simulation_suspend(true);
    stopping = true;
    alarm_wake(&timer_alarm);
    pthread_join(timer, NULL);
    alarm_free(&timer_alarm);
    event_sink = sink;
    node_drain(node);
    node_destroy(TAKE(node));
}

bool simulation_is_on(void)
{
    return on;
}

bool simulation_has_device(void)
{
    return has_device;
}

const char *simulation_timers(void)
{
    return timer_alarm.has_ring ? "io_uring" : "ppoll";
}

void simulation_end_thread(void)
{
    free(TAKE(spare));
}
