/* The workloads that are a load: Willy, and those that a file describes. */
#include <fcntl.h>

#include "bench/load/load.h"
#include "bench/workloads/workload.h"
#include "common/clock.h"

#define DEFAULT_TIME (10 * NS_PER_S)

/* Left to itself, Willy makes at least this many requests or moves this much, and goes on until it
 * has touched its bytes, so that a seed repeats a run exactly. Only slow storage meets the limit.
 */
#define WILLY_OPS 100000
#define WILLY_BYTES (4 * GIB)
#define WILLY_TIME_LIMIT (40 * NS_PER_S)

/* In the brief run. */
#define PROBE_NS (500 * NS_PER_MS)
#define SETUP_SECONDS 3

struct steady {
    struct load *load;
};

/* How much the storage takes in SETUP_SECONDS, up to `wanted`. */
static int affordable_bytes(struct worker *worker, uint64_t wanted, uint64_t *bytes)
{
    struct data_file probe = {0};
    data_file_name(&probe, "probe");
    AUTO_CLOSE int fd = worker_open(worker, &probe, O_WRONLY | O_CREAT | O_EXCL);
    int result = MIN(fd, 0);
    int64_t began = clock_now();
    uint64_t size = 0;
    for (uint64_t step = 64 * KIB; result == 0 && size < wanted / 8; step *= 2) {
        result = worker_fill(worker, &probe, fd, size, size + step);
        if (result == 0 && fdatasync(fd) < 0)
            result = worker_fail(worker, "sync", probe.name);
        size += step;
        if (clock_now() - began > PROBE_NS)
            break;
    }
    double rate = (double)size / clock_seconds(clock_now() - began);
    *bytes = MIN(wanted, roundup((uint64_t)(rate * SETUP_SECONDS) + 1, MIB));
    content_free(&probe.content);
    unlinkat(worker->site->folder_fd, probe.name, 0);
    return result;
}

static int prepare(struct job *job)
{
    struct steady *steady = job->state;
    struct spec *spec = &job->spec;
    struct error *error = &job->worker->error;
    int result = 0;
    if (job->brief && !job->site->setup_is_on && !spec_given(spec, "unique-bytes"))
        result = affordable_bytes(job->worker, spec->unique_bytes, &spec->unique_bytes)
                     ?: spec_check(spec, error);
    return result ?: load_new(job->site, spec, &steady->load, error);
}

static struct pace choose_pace(const struct job *job)
{
    const struct spec *spec = &job->spec;
    struct pace pace = {.rate = spec->rate, .duration = spec->time, .ops = spec->ops};
    if (pace.duration || pace.ops)
        return pace;
    pace.duration = job->brief ? job->workload->brief_phase : DEFAULT_TIME;
    if (job->workload == &willy_workload && spec->rate <= 0 && !spec->think.count) {
        pace.ops = MAX(MIN(WILLY_OPS, (uint64_t)(WILLY_BYTES / spec_size_mean(spec))), 1);
        pace.until_covered = true;
        pace.duration = job->brief ? pace.duration : WILLY_TIME_LIMIT;
    }
    return pace;
}

static int pass(struct job *job)
{
    struct steady *steady = job->state;
    struct error *error = &job->worker->error;
    struct pace pace = choose_pace(job);
    int result = load_warm_up(steady->load, pace.rate, job->spec.warmup, error);
    if (result < 0)
        return result;
    site_stage(job->site, STAGE_TIMED, job->spec.name, job->workload->phases[0]);
    result = load_run(steady->load, &pace, job->round, error);
    site_end_stage(job->site);
    job->engine = load_engine(steady->load);
    return result;
}

static int conclude(struct job *job)
{
    struct steady *steady = job->state;
    return job->spec.verify ? load_settle(steady->load, &job->worker->error) : 0;
}

static void release(struct job *job)
{
    struct steady *steady = job->state;
    load_free(steady->load);
}

static void willy_defaults(struct spec *spec)
{
    spec->unique_bytes = 64 * MIB;
    spec->size_mean = 16 * KIB;
    spec->seq_frac = 0.5;
}

#define STEADY_HOOKS                                                                               \
    .phases = {"run"}, .brief_phase = 8 * NS_PER_S, .state_size = sizeof(struct steady),           \
    .need = load_need, .prepare = prepare, .pass = pass, .conclude = conclude, .release = release

const struct workload willy_workload = {
    .name = "willy",
    .help = "reads and overwrites, shaped by five parameters (default: 64M unique, requests of "
            "16K, half reads, half sequential, one process)",
    .defaults = willy_defaults,
    STEADY_HOOKS,
};

const struct workload mix_workload = {STEADY_HOOKS};
