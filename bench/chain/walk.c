/* A pass takes each passage as many times as the file says. From each step it takes the one that is
 * due first, so that a program's cycles and phases come out as they went in. */
#include <fcntl.h>
#include <math.h>
#include <sys/stat.h>

#include "bench/chain/files.h"
#include "bench/chain/pace.h"
#include "bench/core/stop.h"
#include "common/clock.h"

struct walk {
    struct chain_files files;
    struct job *job;
    const struct chain *chain;
    const struct chain_passage *passages;
    uint64_t *taken;
    size_t unfinished; /* no step before this has a passage left */
    struct pace pace;
    double owed_lookups, owed_changes;
};

static struct need need(const struct spec *spec)
{
    const struct chain *chain = spec->chain;
    double bytes = 0, files = 0, created[CHAIN_SET_LIMIT + 1] = {0},
           removed[CHAIN_SET_LIMIT + 1] = {0};
    double appended[CHAIN_SET_LIMIT + 1] = {0};
    for (size_t i = 0; i < BUFFER_COUNT(chain->passages, struct chain_passage); i++) {
        const struct chain_passage *passage =
            &BUFFER_ITEMS(chain->passages, struct chain_passage)[i];
        const struct chain_step *step = &chain->steps[passage->to % CHAIN_END];
        double times = step->has_action ? (double)passage->times : 0;
        created[step->set] += step->action == STEP_CREATE ? times : 0;
        removed[step->set] +=
            step->action == STEP_REMOVE || step->action == STEP_TRUNCATE ? times : 0;
        appended[step->set] += step->action == STEP_WRITE && step->place == STEP_AT_END
                                   ? times * (double)step->size
                                   : 0;
    }
    for (size_t i = 0; i <= CHAIN_SET_LIMIT; i++) {
        double count = (double)chain->sets[i].count,
               kept = fmax(count + created[i] - removed[i], 1);
        bytes += count * (double)chain->sets[i].size + appended[i] * kept / (kept + removed[i]);
        files += count + kept - 1;
    }
    return (struct need){(uint64_t)fmin(bytes, 0x1p63), (uint64_t)fmin(files, 0x1p63)};
}

/* A passage's turns are spread evenly from its first departure to its last. */
static double due_at(const struct chain_step *step, const struct chain_passage *passage,
                     uint64_t taken)
{
    double first =
        passage->first ? (double)passage->first : step->departures / (double)passage->times;
    double last = passage->last ? (double)passage->last : step->departures;
    return taken ? first + (last - first) * (double)taken / (double)(passage->times - 1) : first;
}

static const struct chain_passage *choose_from(struct walk *walk, size_t from)
{
    const struct chain_step *step = &walk->chain->steps[from];
    const struct chain_passage *best = NULL;
    double best_due = INFINITY;
    for (size_t i = step->first_passage; i < step->first_passage + step->passage_count; i++) {
        const struct chain_passage *passage = &walk->passages[i];
        double due = due_at(step, passage, walk->taken[i]);
        if (walk->taken[i] < passage->times && due < best_due) {
            best = passage;
            best_due = due;
        }
    }
    if (best)
        walk->taken[best - walk->passages]++;
    return best;
}

/* At a dead end, it goes on from the first step that is not. */
static const struct chain_passage *choose(struct walk *walk, size_t from)
{
    const struct chain_passage *passage = from == CHAIN_END ? NULL : choose_from(walk, from);
    while (!passage && walk->unfinished < CHAIN_STEP_LIMIT)
        if (!(passage = choose_from(walk, walk->unfinished)))
            walk->unfinished++;
    return passage;
}

static uint64_t take_whole(double *owed, double more)
{
    double whole = floor(*owed + more + 0.5);
    *owed += more - whole;
    return (uint64_t)whole;
}

/* Lookups and changes stand for all else that the program asked, and are done on the folder. */
static int go_between(struct walk *walk, const struct chain_passage *passage)
{
    struct job *job = walk->job;
    int folder = job->site->folder_fd;
    uint64_t lookups = take_whole(&walk->owed_lookups, passage->lookups);
    uint64_t calls = lookups + take_whole(&walk->owed_changes, passage->changes);
    int64_t since = pace_pause(&walk->pace, passage->pause_ns, calls + 1);
    for (uint64_t i = 0; i < calls && !stop_requested(); i++) {
        struct statx about;
        if ((i < lookups
                 ? statx(folder, "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, &about)
                 : utimensat(folder, ".", NULL, 0)) < 0)
            return worker_fail(job->worker, "examine", ".");
        job_count(job, i < lookups ? CALL_GETATTR : CALL_SETATTR, 0, &since);
    }
    return 0;
}

static int take_step(struct walk *walk, const struct chain_step *step)
{
    static const enum call calls[] = {
        [STEP_READ] = CALL_READ,     [STEP_WRITE] = CALL_WRITE,      [STEP_SYNC] = CALL_FSYNC,
        [STEP_CREATE] = CALL_CREATE, [STEP_TRUNCATE] = CALL_SETATTR, [STEP_REMOVE] = CALL_REMOVE,
    };
    int64_t since = clock_now(), bytes = chain_files_perform(&walk->files, step);
    if (bytes >= 0)
        job_count(walk->job, calls[step->action], (uint64_t)bytes, &since);
    return (int)MIN(bytes, 0);
}

/* A part of a pass is not like the whole, so only the first one is ever cut short. */
static int walk_all(struct walk *walk)
{
    struct job *job = walk->job;
    const struct chain_passage *passage;
    size_t at = 0;
    int result = 0;
    job_begin(job, 0);
    pace_start(&walk->pace, job);
    while ((passage = choose(walk, at)) && result == 0 &&
           (job->completed[0] ? !stop_requested() : job_has_time(job))) {
        at = passage->to;
        result = go_between(walk, passage);
        if (result == 0 && at != CHAIN_END)
            result = take_step(walk, &walk->chain->steps[at]);
    }
    return job_end(job, !passage, result);
}

static int pass(struct job *job)
{
    const struct chain *chain = job->spec.chain;
    AUTO_FREE uint64_t *taken =
        calloc(BUFFER_COUNT(chain->passages, struct chain_passage), sizeof *taken);
    if (!taken)
        return error_set(&job->worker->error, -ENOMEM, "out of memory");
    struct walk *walk = job->state;
    *walk = (struct walk){.job = job,
                          .chain = chain,
                          .taken = taken,
                          .passages = BUFFER_ITEMS(chain->passages, struct chain_passage)};
    job_untimed(job, "set-up");
    int result = site_empty_folder(job->site, &job->worker->error) ?: chain_files_make(&walk->files, job) ?: walk_all(walk);
    job_untimed(job, "clean-up");
    chain_files_free(&walk->files);
    return result;
}

const struct workload chain_workload = {
    .name = "twin",
    .help = "a chain of steps from insttrace characterize --emit",
    .keys = " time",
    .phases = {"run"},
    .state_size = sizeof(struct walk),
    .need = need,
    .pass = pass,
};
