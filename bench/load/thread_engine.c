/* A thread for each request in flight, making ordinary system calls. */
#include "bench/core/stop.h"
#include "bench/load/feed.h"
#include "common/clock.h"

/* How soon a sleeping thread notices that another has failed. */
#define NAP_NS (100 * NS_PER_MS)
/* A timer is about this late, so the end of a think time is spun. */
#define SPIN_NS (100 * NS_PER_US)

static bool sleep_until(const struct run *run, int64_t when)
{
    for (int64_t now; run_is_on(run) && (now = clock_now()) < when;)
        stop_sleep_until(MIN(when, now + NAP_NS));
    return run_is_on(run);
}

static int64_t think(struct feed *feed, int64_t now)
{
    pthread_mutex_lock(&feed->lock);
    double uniform = random_uniform(&feed->random);
    pthread_mutex_unlock(&feed->lock);
    double pause = distribution_draw(&feed->lane->spec->think, uniform);
    int64_t until = now + (int64_t)MIN(pause, (double)(feed->run->deadline - now) + 1);
    if (sleep_until(feed->run, until - SPIN_NS))
        while ((now = clock_now()) < until)
            continue;
    return now;
}

static int drive(struct feed *feed, struct worker *worker)
{
    const struct spec *spec = feed->lane->spec;
    bool shared = feed->run->pace->depth > 1;
    bool thinks = spec->think.count && !feed->run->pace->hurried;
    run_await_start(feed->run);
    for (int64_t now = clock_now(), due = 0;;) {
        struct request request;
        if (shared)
            pthread_mutex_lock(&feed->lock);
        bool more = feed_next(feed, worker, now, &request, &due);
        if (shared)
            pthread_mutex_unlock(&feed->lock);
        bool held = due <= now;
        if (!more || (!held && !sleep_until(feed->run, due)))
            return 0;
        int64_t began = clock_now();
        int result = lane_perform(feed->lane, worker, &request);
        if (result < 0)
            return result;
        now = clock_now();
        feed_count(feed, worker, &request, due, began, now, held);
        if (thinks)
            now = think(feed, now);
    }
}

const struct engine thread_engine = {"threads", true, drive};
