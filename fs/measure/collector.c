#include "fs/measure/collector.h"

#include <pthread.h>
#include <stdatomic.h>

#include "common/clock.h"
#include "fs/measure/meter.h"
#include "fs/measure/recent.h"
#include "fs/measure/recorder.h"
#include "fs/sim/insight.h"
#include "fs/sim/simulation.h"
#include "fs/tenant/registry.h"

#define BUSY_PERIOD_NS (10 * NS_PER_MS)
#define IDLE_PERIOD_NS (50 * NS_PER_MS)
#define PATIENCE_NS NS_PER_S
#define BATCH 4096

static struct trace_writer *writer;
static uint32_t tenants_named;
static uint64_t drops_noted;
static pthread_t thread;
static bool running;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t wanted = PTHREAD_COND_INITIALIZER, caught_up = PTHREAD_COND_INITIALIZER;
static struct {
    uint64_t asked, answered; /* tickets of collector_catch_up */
    bool to_files, stopping;
    int status; /* of the writer */
    struct error error;
} shared;

static void write_note(enum record_kind kind, uint32_t tenant, uint64_t count, const char *text)
{
    struct note_record note = {meter_now(), tenant, count, text};
    trace_writer_append(writer, &(struct record){.kind = kind, .note = note});
}

static void write_record(const struct record *record, uint32_t tenant)
{
    if (!writer)
        return;
    for (; tenant != RECORD_NO_TENANT && tenants_named <= tenant; tenants_named++)
        write_note(RECORD_TENANT, tenants_named, 0, registry_name(tenants_named));
    trace_writer_append(writer, record);
}

static void write_event(const struct event *event)
{
    if (writer)
        write_record(&(struct record){.kind = RECORD_EVENT, .event = *event}, event->tenant);
}

/* Takes a batch, and returns its size. */
static size_t collect_batch(void)
{
    struct record record;
    bool modelled;
    size_t count = 0;
    for (; count < BATCH && recorder_next(&record, &modelled); count++) {
        if (record.kind != RECORD_OP) {
            write_record(&record,
                         record.kind == RECORD_EVENT ? record.event.tenant : record.note.tenant);
            continue;
        }
        struct op_record *op = &record.op;
        if (!modelled) {
            simulation_follow(op, write_event);
            meter_count_cache(op->tenant, op->hit_blocks, op->miss_blocks);
        }
        insight_observe(op);
        recent_add(op);
        write_record(&record, op->tenant);
    }
    uint64_t dropped = recorder_dropped();
    if (writer && dropped > drops_noted)
        write_note(RECORD_DROPPED, RECORD_NO_TENANT, dropped - drops_noted, "");
    drops_noted = dropped;
    return count;
}

/* Takes all that was recorded before now, and returns whether there was any. */
static bool collect(void)
{
    uint64_t goal = recorder_produced();
    bool any = false;
    do {
        size_t count = collect_batch();
        any |= count > 0;
        /* Its producer has been preempted halfway through a record. */
        if (count == 0 && recorder_consumed() < goal)
            usleep(50);
    } while (recorder_consumed() < goal);
    return any;
}

static void *run(void *unused UNUSED)
{
    pthread_setname_np(pthread_self(), "instfs-collect");
    pthread_mutex_lock(&lock);
    while (!shared.stopping) {
        uint64_t ticket = shared.asked;
        bool to_files = TAKE_LEAVING(shared.to_files, false);
        pthread_mutex_unlock(&lock);

        bool any = collect();
        insight_step();
        struct error error;
        int status = !writer    ? 0
                     : to_files ? trace_writer_flush(writer, meter_now(), &error)
                                : trace_writer_tick(writer, meter_now(), &error);
        struct timespec until =
            clock_timespec(clock_now() + (any ? BUSY_PERIOD_NS : IDLE_PERIOD_NS));

        pthread_mutex_lock(&lock);
        if (status < 0 && shared.status == 0) {
            shared.status = status;
            shared.error = error;
        }
        shared.answered = ticket;
        pthread_cond_broadcast(&caught_up);
        if (shared.asked == ticket && !shared.stopping)
            pthread_cond_clockwait(&wanted, &lock, CLOCK_MONOTONIC, &until);
    }
    pthread_mutex_unlock(&lock);
    meter_end_thread();
    return NULL;
}

int collector_start(struct trace_writer *trace)
{
    writer = trace;
    int status = -pthread_create(&thread, NULL, run, NULL);
    running = status == 0;
    return status;
}

int collector_stop(bool keep_trace, struct error *error)
{
    if (running) {
        pthread_mutex_lock(&lock);
        shared.stopping = true;
        pthread_cond_signal(&wanted);
        pthread_mutex_unlock(&lock);
        pthread_join(thread, NULL);
        collect();
    }
    simulation_stop(write_event);
    if (running)
        collect();
    recent_free();
    if (writer && !keep_trace)
        trace_writer_discard(TAKE(writer));
    return writer ? trace_writer_close(TAKE(writer), meter_now(), error) : 0;
}

bool collector_catch_up(bool to_files)
{
    meter_settle();
    struct timespec until = clock_timespec(clock_now() + PATIENCE_NS);
    pthread_mutex_lock(&lock);
    /* Once it has failed to answer, it is stuck, and is not waited for again until it moves. */
    bool stuck = shared.answered < shared.asked;
    uint64_t ticket = ++shared.asked;
    shared.to_files |= to_files;
    pthread_cond_signal(&wanted);
    while (!stuck && shared.answered < ticket &&
           pthread_cond_clockwait(&caught_up, &lock, CLOCK_MONOTONIC, &until) != ETIMEDOUT)
        continue;
    bool done = shared.answered >= ticket;
    pthread_mutex_unlock(&lock);
    return done;
}

bool collector_failure(struct error *error)
{
    pthread_mutex_lock(&lock);
    bool failed = shared.status < 0;
    if (failed)
        *error = shared.error;
    pthread_mutex_unlock(&lock);
    return failed;
}
