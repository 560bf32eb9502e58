#include "bench/load/load.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/prctl.h>

#include "bench/core/stop.h"
#include "bench/load/feed.h"
#include "common/clock.h"

#define PRIMING_OPS 4096
#define THREAD_STACK (256 * KIB)
/* Threads that compute for this part of a run are its limit. */
#define CPU_BOUND 0.85

struct load {
    struct site *site;
    struct spec spec;
    struct lane *lanes;
    size_t lane_count;
    struct worker *worker; /* for untimed work */
    const struct engine *engine;
    uint64_t runs;
};

struct hand {
    pthread_t thread;
    const struct engine *engine;
    struct feed *feed;
    struct worker *worker;
};

uint64_t load_bytes(const struct spec *spec)
{
    return (uint64_t)fmin(layout_of(spec)->bytes(spec), 0x1p63);
}

struct need load_need(const struct spec *spec)
{
    return layout_of(spec)->need(spec);
}

const char *load_engine(const struct load *load)
{
    return load->engine->name;
}

static int choose_engine(struct load *load, const struct pace *pace, struct error *error)
{
    int kind = load->spec.engine;
    load->engine = &thread_engine;
    if (kind == ENGINE_THREADS || (kind == ENGINE_AUTO && pace->depth == 1))
        return 0;
    const char *obstacle = uring_obstacle(load->lanes);
    if (!obstacle)
        load->engine = &uring_engine;
    else if (kind == ENGINE_URING)
        return error_set(error, -ENOTSUP, "cannot use io_uring: %s; leave out --engine", obstacle);
    return 0;
}

static void *work(void *argument)
{
    struct hand *hand = argument;
    prctl(PR_SET_TIMERSLACK, 1);
    int result = hand->engine->drive(hand->feed, hand->worker);
    if (result < 0)
        run_fail(hand->feed->run, result, &hand->worker->error);
    return NULL;
}

static int start_hand(struct load *load, struct hand *hand, struct feed *feed)
{
    *hand = (struct hand){.engine = load->engine, .feed = feed};
    hand->worker = worker_new(load->site, feed->lane->largest_call, load->spec.verify);
    if (!hand->worker)
        return -ENOMEM;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK);
    int status = pthread_create(&hand->thread, &attributes, work, hand);
    pthread_attr_destroy(&attributes);
    if (status)
        worker_free(hand->worker);
    return -status;
}

/* Returns how many started; if that is not all, the run has failed. */
static size_t start_hands(struct load *load, struct feed *feeds, struct hand *hands, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        int result = start_hand(load, &hands[i], &feeds[i % load->lane_count]);
        if (result < 0) {
            struct error error;
            error_format(&error, "cannot start %zu threads: %s; lower processes or depth", count,
                         strerror(-result));
            run_fail(feeds->run, result, &error);
            return i;
        }
    }
    return count;
}

static void sum_up(const struct load *load, const struct feed *feeds,
                   struct measurement *measurement)
{
    const struct run *run = feeds->run;
    int64_t end = clock_now();
    bool timed_out = false;
    for (size_t i = 0; i < load->lane_count; i++) {
        measurement->tally.unique_bytes += load->lanes[i].touched_count * load->lanes[i].granule;
        timed_out |= feeds[i].ended;
    }
    /* An open loop may end in the gap after its last arrival, which is part of its time. */
    if (timed_out && !measurement->tally.unserved && !stop_requested())
        end = MAX(end, run->deadline);
    measurement->seconds = clock_seconds(end - run->start);
    measurement->cut_short = timed_out && run->pace->ops;
    double cpus = (double)MIN((long)load->lane_count, sysconf(_SC_NPROCESSORS_ONLN));
    measurement->cpu_bound = measurement->cpu_seconds > CPU_BOUND * cpus * measurement->seconds;
}

static int run_hands(struct load *load, const struct pace *pace, struct measurement *measurement,
                     struct error *error)
{
    size_t count = load->lane_count * (load->engine->thread_each ? pace->depth : 1);
    AUTO_FREE struct feed *feeds = calloc(load->lane_count, sizeof *feeds);
    AUTO_FREE struct hand *hands = calloc(count, sizeof *hands);
    if (!feeds || !hands)
        return error_set(error, -ENOMEM, "out of memory");
    struct run run = {.pace = pace, .gate = PTHREAD_RWLOCK_INITIALIZER, .error = error};
    for (size_t i = 0; i < load->lane_count; i++)
        feed_init(&feeds[i], &run, &load->lanes[i], load->runs);
    load->runs++;

    pthread_rwlock_wrlock(&run.gate);
    sem_init(&run.ready, 0, 0);
    size_t started = start_hands(load, feeds, hands, count);
    for (size_t ready = 0; ready < started;)
        ready += sem_wait(&run.ready) == 0;
    int64_t cpu = clock_read(CLOCK_PROCESS_CPUTIME_ID);
    run.start = clock_now();
    run.deadline = pace->duration ? run.start + pace->duration : TIME_NEVER / 2;
    pthread_rwlock_unlock(&run.gate);

    for (size_t i = 0; i < started; i++) {
        pthread_join(hands[i].thread, NULL);
        call_tally_merge(&measurement->tally, &hands[i].worker->tally);
        worker_free(hands[i].worker);
    }
    measurement->cpu_seconds = clock_seconds(clock_read(CLOCK_PROCESS_CPUTIME_ID) - cpu);
    sum_up(load, feeds, measurement);
    return atomic_load(&run.result) ?: stop_check(error);
}

/* A trace shows requests, and not whether they waited for each other. Predictions need to know. */
static void mark_loop(const struct load *load, const struct pace *pace)
{
    char text[64];
    struct error ignored;
    bool queues = pace->depth > 1 && !load->engine->thread_each;
    bool thinks = load->spec.think.count && !pace->hurried;
    if (pace->rate <= 0 && queues)
        snprintf(text, sizeof text, "loop=closed depth=%u", (unsigned)pace->depth);
    else
        snprintf(text, sizeof text, "loop=%s", pace->rate > 0 ? "open" : "closed");
    if (load->site->control && (pace->rate > 0 || queues || thinks))
        control_mark(load->site->control, text, &ignored);
}

int load_run(struct load *load, const struct pace *pace, struct measurement *measurement,
             struct error *error)
{
    struct spec paced = load->spec;
    struct pace whole = *pace;
    paced.rate = pace->rate;
    whole.depth = pace->depth ?: spec_depth(&paced);
    memset(measurement, 0, sizeof *measurement);
    int result = choose_engine(load, &whole, error);
    if (result < 0)
        return result;
    mark_loop(load, &whole);
    return run_hands(load, &whole, measurement, error);
}

int load_warm_up(struct load *load, double rate, int64_t duration, struct error *error)
{
    struct measurement discarded;
    if (!duration)
        return 0;
    site_stage(load->site, STAGE_TIMED, load->spec.name, "warm-up");
    return load_run(load, &(struct pace){.rate = rate, .duration = duration}, &discarded, error);
}

static int settle_file(struct lane *lane, struct lane_file *file, struct worker *worker)
{
    AUTO_CLOSE int own = -1;
    if (file->fd < 0 && worker->verify &&
        (own = worker_open(worker, &file->data, lane_open_flags(lane))) < 0)
        return own;
    if (file->fd >= 0 && fdatasync(file->fd) < 0)
        return worker_fail(worker, "sync", file->data.name);
    return worker->verify ? worker_scan(worker, &file->data, MAX(own, file->fd), 0, file->end) : 0;
}

int load_settle(struct load *load, struct error *error)
{
    int result = load->lanes->files->fd < 0 ? worker_settle(load->worker) : 0;
    for (struct lane *lane = load->lanes; lane < load->lanes + load->lane_count; lane++)
        for (size_t i = 0; i < lane->file_count && result == 0; i++)
            result = settle_file(lane, &lane->files[i], load->worker);
    if (result < 0)
        *error = load->worker->error;
    return result;
}

/* The warm start: as many requests as would touch Willy's bytes once, within limits. A count, and
 * not a time, ends it on all but slow storage, so that a seed gives the same measured requests. */
static int prime(struct load *load, struct error *error)
{
    const struct spec *spec = &load->spec;
    double ops = ceil((double)spec->unique_bytes / fmax(spec_size_mean(spec), 1));
    struct pace pace = {.depth = 1,
                        .duration = spec->priming,
                        .ops = (uint64_t)fmin(ops, PRIMING_OPS),
                        .hurried = true};
    struct measurement discarded;
    site_stage(load->site, STAGE_UNTIMED, spec->name, "warm-up");
    return load_run(load, &pace, &discarded, error);
}

static int set_up(struct load *load, struct error *error)
{
    const struct spec *spec = &load->spec;
    load->worker = worker_new(load->site, FILL_BYTES, spec->verify);
    load->lanes = calloc(spec->processes, sizeof *load->lanes);
    int result = load->worker && load->lanes ? 0 : -ENOMEM;
    for (unsigned i = 0; i < spec->processes && result == 0; i++)
        result = lane_init(&load->lanes[load->lane_count++], spec, i);
    if (result < 0)
        return error_set(error, result, "out of memory; make the workload smaller");
    site_stage(load->site, STAGE_UNTIMED, spec->name, "set-up");
    result = layout_of(spec)->make(load->lanes, load->worker);
    for (size_t i = 0; i < load->lane_count && result == 0; i++)
        result = lane_make_extras(&load->lanes[i], load->worker);
    if (result < 0)
        *error = load->worker->error;
    else if (spec->unique_bytes)
        result = prime(load, error);
    return result ?: load_settle(load, error);
}

int load_new(struct site *site, const struct spec *spec, struct load **load, struct error *error)
{
    AUTO_LOAD struct load *made = calloc(1, sizeof *made);
    if (!made)
        return error_set(error, -ENOMEM, "out of memory");
    *made = (struct load){.site = site, .spec = *spec, .engine = &thread_engine};
    int result = set_up(made, error);
    if (result == 0)
        *load = TAKE(made);
    return result;
}

void load_free(struct load *load)
{
    if (!load)
        return;
    for (size_t i = 0; i < load->lane_count; i++)
        lane_free(&load->lanes[i]);
    free(load->lanes);
    worker_free(load->worker);
    free(load);
}
