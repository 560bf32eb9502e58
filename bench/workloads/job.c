#include "bench/workloads/job.h"

#include <string.h>

#include "bench/core/group.h"
#include "bench/core/stop.h"
#include "bench/workloads/phase.h"
#include "common/clock.h"

static size_t count_phases(const struct workload *workload)
{
    size_t count = 0;
    while (workload->phases[count])
        count++;
    return count;
}

void job_untimed(struct job *job, const char *name)
{
    site_stage(job->site, STAGE_UNTIMED, job->spec.name, name);
}

void job_begin(struct job *job, size_t phase)
{
    site_stage(job->site, STAGE_TIMED, job->spec.name, job->workload->phases[phase]);
    memset(&job->worker->tally, 0, sizeof job->worker->tally);
    job->phase = phase;
    job->phase_cpu = clock_read(CLOCK_PROCESS_CPUTIME_ID);
    job->phase_began = clock_now();
    int64_t limit = job->spec.time / (int64_t)MAX(count_phases(job->workload), 1);
    if (!job->spec.time && job->brief)
        limit = job->workload->brief_phase;
    job->phase_deadline = limit ? job->phase_began + limit : TIME_NEVER;
    /* The first pass gets to every phase; a later one ends on time. */
    if (job->spec.time && job->round[phase].seconds > 0)
        job->phase_deadline = MIN(job->phase_deadline, job->deadline);
}

bool job_has_time(const struct job *job)
{
    return !stop_requested() &&
           (job->phase_deadline == TIME_NEVER || clock_now() < job->phase_deadline);
}

void job_count(struct job *job, enum call call, uint64_t bytes, int64_t *since)
{
    int64_t now = clock_now();
    worker_count(job->worker, call, bytes, TAKE_LEAVING(*since, now), now);
}

int job_end(struct job *job, bool whole, int result)
{
    struct measurement *measurement = &job->round[job->phase];
    measurement->seconds += clock_seconds(clock_now() - job->phase_began);
    measurement->cpu_seconds +=
        clock_seconds(clock_read(CLOCK_PROCESS_CPUTIME_ID) - job->phase_cpu);
    call_tally_merge(&measurement->tally, &job->worker->tally);
    job->completed[job->phase] |= whole;
    measurement->cut_short = !job->completed[job->phase];
    site_end_stage(job->site);
    return result ?: stop_check(&job->worker->error);
}

static void merge_rank(void *into, const void *other)
{
    struct measurement *sum = into;
    const struct measurement *rank = other;
    double seconds = MAX(sum->seconds, rank->seconds);
    measurement_merge(sum, rank);
    sum->seconds = seconds;
}

static int run_round(struct job *job, struct phase *phases)
{
    struct error *error = &job->worker->error;
    memset(job->round, 0, sizeof job->round);
    memset(job->completed, 0, sizeof job->completed);
    job->deadline = clock_now() + job->spec.time;
    int result;
    do
        result = job->workload->pass(job);
    while (result == 0 && job->workload->keys && clock_now() < job->deadline);
    result = group_agree(result, error);
    if (result < 0 && result != -EINTR)
        return result;
    for (size_t i = 0; i < count_phases(job->workload); i++) {
        struct measurement scratch;
        group_merge(&job->round[i], &scratch, sizeof scratch, merge_rank);
        phase_add_round(&phases[i], &job->round[i]);
    }
    return result;
}

static int run_rounds(struct job *job, const struct job_options *options, struct phase *phases)
{
    const struct workload *workload = job->workload;
    struct error *error = &job->worker->error;
    job_untimed(job, "set-up");
    int result = workload->prepare ? workload->prepare(job) : 0;
    site_end_stage(job->site);
    if (result == 0 && options->before_start)
        result = options->before_start(options->context, error);
    result = group_agree(result, error);
    for (uint64_t round = 0; round < options->repeat && result == 0; round++)
        result = run_round(job, phases);
    if (result < 0)
        return result;
    job_untimed(job, "clean-up");
    return group_agree(workload->conclude ? workload->conclude(job) : 0, error);
}

int job_run(struct site *site, const struct choice *choice, const struct job_options *options,
            json_t *result, struct error *error)
{
    const struct workload *workload = choice->workload;
    AUTO_FREE struct job *job = calloc(1, sizeof *job);
    AUTO_FREE struct phase *phases = calloc(PHASE_LIMIT, sizeof *phases);
    AUTO_FREE void *state = calloc(1, workload->state_size);
    AUTO_WORKER struct worker *worker = worker_new(site, FILL_BYTES, choice->spec.verify);
    if (!job || !phases || !state || !worker)
        return group_agree(error_set(error, -ENOMEM, "out of memory"), error);
    job->workload = workload;
    job->spec = choice->spec;
    job->site = site;
    job->worker = worker;
    job->state = state;
    job->brief = options->brief;
    /* Each rank has requests of its own. */
    job->spec.seed += random_mix((uint64_t)group_rank());
    random_seed(&job->random, job->spec.seed, 0);

    int status = run_rounds(job, options, phases);
    if (status < 0)
        *error = worker->error;
    for (size_t i = 0; i < count_phases(workload); i++)
        phase_report(&phases[i], job, i, options->confidence, result);
    struct error later;
    if (status < 0)
        job_untimed(job, "clean-up");
    if (workload->release)
        workload->release(job);
    int emptied = site_empty_folder(site, status < 0 ? &later : error);
    site_end_stage(site);
    return status ?: group_agree(emptied, error);
}
