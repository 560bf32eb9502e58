#include "bench/load/feed.h"

#include <math.h>

#include "bench/core/stop.h"

/* How long after the deadline an open loop goes on serving what was due before it. */
#define GRACE_NS NS_PER_S
#define COVERED 0.99
#define UNSERVED_GROUPS 1000
/* Keeps the histogram's sum from overflowing, with all lanes together. */
#define UNSERVED_NS_LIMIT 0x1p53

static double draw_gap(struct feed *feed)
{
    const struct distribution *gaps = &feed->lane->spec->arrivals;
    return feed->gap_scale * distribution_draw(gaps, random_uniform(&feed->random));
}

void feed_init(struct feed *feed, struct run *run, struct lane *lane, uint64_t stream)
{
    const struct pace *pace = run->pace;
    const struct distribution *gaps = &lane->spec->arrivals;
    uint64_t lanes = lane->spec->processes;
    *feed = (struct feed){.run = run, .lane = lane, .quota = UINT64_MAX};
    pthread_mutex_init(&feed->lock, NULL);
    random_seed(&feed->random, ~lane->spec->seed, stream * lanes + lane->index);
    if (pace->ops)
        feed->quota = pace->ops / lanes + (lane->index < pace->ops % lanes);
    if (pace->rate > 0) {
        feed->gap_scale = NS_PER_S * (double)lanes / pace->rate / distribution_mean(gaps);
        /* Fixed arrivals take turns, or all lanes would strike at once. */
        bool fixed = distribution_max(gaps) == distribution_mean(gaps);
        feed->next_due = draw_gap(feed) * (fixed ? lane->index / (double)lanes : 1);
        feed->next_due -= (double)pace->backlog;
    }
    lane_forget_touched(lane);
}

bool run_is_on(const struct run *run)
{
    return !stop_requested() && !atomic_load_explicit(&run->result, memory_order_relaxed);
}

void run_fail(struct run *run, int result, const struct error *error)
{
    int none = 0;
    if (atomic_compare_exchange_strong(&run->result, &none, result))
        *run->error = *error;
}

void run_await_start(struct run *run)
{
    sem_post(&run->ready);
    pthread_rwlock_rdlock(&run->gate);
    pthread_rwlock_unlock(&run->gate);
}

/* Requests that were due and will never start count as having waited until now. Leaving them out
 * would make an overloaded system look quick. */
static void abandon(struct feed *feed, struct call_tally *tally, int64_t due, int64_t now)
{
    const struct run *run = feed->run;
    double span = (double)(MIN(now, run->deadline) - due), longest = (double)(now - due);
    double count = ceil(span / NS_PER_S * run->pace->rate / (double)feed->lane->spec->processes);
    count = fmin(count, (double)(feed->quota - feed->drawn));
    tally->unserved += (uint64_t)count;
    uint64_t weighed = (uint64_t)fmin(count, UNSERVED_NS_LIMIT / longest);
    uint64_t groups = MIN(weighed, UNSERVED_GROUPS);
    for (uint64_t group = 0; group < groups; group++) {
        int64_t wait = (int64_t)(longest - span * ((double)group + 0.5) / (double)groups);
        uint64_t members = weighed / groups + (group < weighed % groups);
        tally->latency.count += members;
        tally->latency.sum_ns += members * (uint64_t)wait;
        tally->latency.buckets[histogram_bucket(wait)] += members;
    }
}

static bool work_is_done(const struct feed *feed)
{
    const struct lane *lane = feed->lane;
    return feed->drawn >= feed->quota &&
           (!feed->run->pace->until_covered ||
            (double)lane->touched_count >= COVERED * lane->stack.count);
}

static bool next_arrival(struct feed *feed, struct call_tally *tally, int64_t now, int64_t *due)
{
    const struct run *run = feed->run;
    if (feed->next_due >= (double)(run->deadline - run->start))
        return false;
    *due = run->start + (int64_t)feed->next_due;
    if (now - GRACE_NS > run->deadline ||
        (run->pace->patience && now - *due > run->pace->patience)) {
        abandon(feed, tally, *due, now);
        return false;
    }
    feed->next_due += draw_gap(feed);
    return true;
}

bool feed_next(struct feed *feed, struct worker *worker, int64_t now, struct request *request,
               int64_t *due)
{
    if (feed->ended || !run_is_on(feed->run) || work_is_done(feed))
        return false;
    *due = now;
    if (feed->gap_scale > 0 ? !next_arrival(feed, &worker->tally, now, due)
                            : now >= feed->run->deadline) {
        feed->ended = true;
        return false;
    }
    lane_draw(feed->lane, request);
    feed->drawn++;
    return true;
}

void feed_count(const struct feed *feed, struct worker *worker, const struct request *request,
                int64_t due, int64_t began, int64_t ended, bool held)
{
    struct call_tally *tally = &worker->tally;
    if (feed->gap_scale <= 0) {
        due = began;
    } else if (due < feed->run->start) {
        return; /* of the backlog */
    } else {
        double late = (double)(began - due) / NS_PER_S;
        tally->late_s += late;
        tally->late_unheld_s += held ? 0 : late;
    }
    tally->sequential += request->sequential;
    worker_count(worker, request->call, request->size, due, ended);
}
