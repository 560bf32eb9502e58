#include "fs/gate/queue.h"

#include <sys/prctl.h>

#include "common/clock.h"
#include "fs/kernel/workers.h"
#include "fs/measure/meter.h"
#include "fs/measure/recorder.h"
#include "model/store/pool.h"

/* The rest of the workers stay free for hits, for names, and for tenants with short queues. */
#define MOST_WAITING (WORKER_LIMIT * 3 / 4)
#define EARLY_INTERRUPTS 16

static pthread_mutex_t lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
static struct turns turns;
static struct member {
    struct turns_tenant turns;
    unsigned waiting;
    unsigned debts; /* starts out of turn since its last one in turn */
} * members[TENANT_LIMIT];
static unsigned waiting;
static bool is_ready, is_open;
static uint64_t early_interrupts[EARLY_INTERRUPTS]; /* of requests that may yet come here */
static unsigned early_count;

/* The passage that has waited longest also watches the clock for the others. */
static int64_t retry = TIME_NEVER;
static const struct passage *watcher;
static int64_t watched_until;

static void take_lock(void)
{
    pthread_mutex_lock(&lock);
    if (!TAKE_LEAVING(is_ready, true))
        turns_init(&turns);
    turns_advance(&turns, meter_now());
}

static struct passage *passage_of(struct scheduled *place)
{
    return place ? OWNER_OF(place, struct passage, turn.place) : NULL;
}

static struct passage *oldest(void)
{
    return passage_of(TAILQ_FIRST(&turns.scheduler.all));
}

static void start(struct passage *passage)
{
    turns_start(&turns, &passage->turn);
    members[passage->work.tenant]->waiting--;
    waiting--;
    passage->started = true;
    pthread_cond_signal(&passage->wake);
}

static struct passage *first_of_longest_queue(void)
{
    struct passage *chosen = oldest();
    struct scheduled *place;
    TAILQ_FOREACH(place, &turns.scheduler.all, in_all)
        if (members[passage_of(place)->work.tenant]->waiting >
            members[chosen->work.tenant]->waiting)
            chosen = passage_of(place);
    return chosen;
}

/* After any change. */
static void dispatch(void)
{
    while (waiting > (is_open ? 0 : MOST_WAITING))
        start(first_of_longest_queue());
    for (struct turn *turn; (turn = turns_next(&turns, &retry));) {
        members[passage_of(&turn->place)->work.tenant]->debts = 0;
        start(passage_of(&turn->place));
    }
    if (waiting && (oldest() != watcher || retry < watched_until))
        pthread_cond_signal(&oldest()->wake);
}

static void dispatch_and_unlock(void)
{
    dispatch();
    pthread_mutex_unlock(&lock);
}

static void await_start(struct passage *passage)
{
    static _Thread_local bool is_punctual;
    if (!TAKE_LEAVING(is_punctual, true))
        prctl(PR_SET_TIMERSLACK, 1);
    while (!passage->started) {
        if (passage == oldest()) {
            watcher = passage;
            watched_until = retry;
        }
        if (passage != oldest() || retry == TIME_NEVER) {
            pthread_cond_wait(&passage->wake, &lock);
            continue;
        }
        struct timespec until = clock_timespec(meter_epoch() + retry);
        if (pthread_cond_clockwait(&passage->wake, &lock, CLOCK_MONOTONIC, &until) == ETIMEDOUT) {
            turns_advance(&turns, meter_now());
            dispatch();
        }
    }
    if (watcher == passage)
        watcher = NULL;
}

/* NULL without the memory for it: the tenant is then neither held nor billed. */
static struct member *meet(uint32_t tenant, const struct node_terms *terms)
{
    struct member *member = members[tenant];
    if (!member) {
        member = members[tenant] = calloc(1, sizeof(*member));
        if (!member)
            return NULL;
        turns_init_tenant(&member->turns);
    }
    member->turns.lane.share = terms->share;
    member->turns.lane.quantum = terms->quantum;
    turns_configure(&turns, &terms->rules);
    return member;
}

static void consider(struct passage *passage, enum process_urge urge)
{
    struct member *member = members[passage->work.tenant];
    if (patience_ends(passage->tid ? urge : URGE_UNKNOWN, passage->interrupted, member->debts)) {
        member->debts++;
        start(passage);
    }
}

static bool was_interrupted(uint64_t unique)
{
    bool found = false;
    for (unsigned i = 0; unique && i < EARLY_INTERRUPTS; i++)
        found |= early_interrupts[i] == unique;
    return found;
}

int64_t queue_enter(struct passage *passage, const struct node_terms *terms)
{
    passage->wake = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    passage->started = false;
    take_lock();
    struct member *member = meet(passage->work.tenant, terms);
    if (!member) {
        pthread_mutex_unlock(&lock);
        return 0;
    }
    turns_add(&turns, &member->turns, &passage->turn, passage->work.bytes);
    member->waiting++;
    waiting++;
    passage->interrupted = was_interrupted(passage->unique);
    consider(passage, URGE_NONE);
    dispatch();
    bool waits = !passage->started;
    if (waits) {
        patience_watch();
        await_start(passage);
    }
    pthread_mutex_unlock(&lock);
    return waits ? meter_now() - passage->turn.arrival : 0;
}

void queue_leave(struct passage *passage)
{
    if (!passage->started)
        return;
    struct event *work = &passage->work;
    take_lock();
    turns_finish(&turns, &passage->turn);
    work->kind = EVENT_DISK;
    work->time_ns = passage->turn.start;
    work->busy_ns = passage->turn.busy_ns;
    work->wait_ns = turns.now - passage->turn.arrival - work->busy_ns;
    dispatch_and_unlock();
    recorder_event(work);
}

bool queue_contended(uint32_t tenant, const struct node_terms *terms, bool working)
{
    if (!terms->rules.turns)
        return false;
    take_lock();
    const struct member *member = meet(tenant, terms);
    if (member && working)
        turns_note(&turns, &member->turns);
    bool contended = member && turns_contended(&turns, &member->turns);
    pthread_mutex_unlock(&lock);
    return contended;
}

void queue_interrupt(uint64_t unique)
{
    take_lock();
    struct scheduled *place = TAILQ_FIRST(&turns.scheduler.all);
    while (place && passage_of(place)->unique != unique)
        place = TAILQ_NEXT(place, in_all);
    if (place) {
        passage_of(place)->interrupted = true;
        consider(passage_of(place), URGE_NONE);
    }
    early_interrupts[early_count++ % EARLY_INTERRUPTS] = unique;
    dispatch_and_unlock();
}

void queue_release(const struct waiter *waiter)
{
    take_lock();
    for (struct scheduled *place = TAILQ_FIRST(&turns.scheduler.all); place;) {
        struct passage *passage = passage_of(TAKE_LEAVING(place, TAILQ_NEXT(place, in_all)));
        if (passage->tid == waiter->tid)
            consider(passage, waiter->urge);
    }
    dispatch_and_unlock();
}

size_t queue_list_waiters(struct waiter *waiters, size_t room)
{
    size_t count = 0;
    struct scheduled *place;
    take_lock();
    TAILQ_FOREACH(place, &turns.scheduler.all, in_all) {
        const struct passage *passage = passage_of(place);
        if (passage->tid && count < room)
            waiters[count++] =
                (struct waiter){passage->pid, passage->tid, passage->turn.arrival, URGE_NONE};
    }
    pthread_mutex_unlock(&lock);
    return count;
}

/* Those who wait do so under the old settings, so they go. */
void queue_configure(int64_t depth)
{
    take_lock();
    turns.depth = depth;
    while (waiting)
        start(oldest());
    dispatch_and_unlock();
}

void queue_open(bool open)
{
    take_lock();
    is_open = open;
    dispatch_and_unlock();
}

void queue_add_usage(uint32_t tenant, struct node_tenant_state *state)
{
    take_lock();
    if (members[tenant]) {
        state->demand_ns[RESOURCE_DISK] += members[tenant]->turns.demand_ns;
        state->wait_ns[RESOURCE_DISK] += members[tenant]->turns.wait_ns;
    }
    pthread_mutex_unlock(&lock);
}

void queue_stop(void)
{
    for (size_t tenant = 0; tenant < TENANT_LIMIT; tenant++)
        free(members[tenant]);
}
