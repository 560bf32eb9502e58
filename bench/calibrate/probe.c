#include "bench/calibrate/probe.h"

#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/uio.h>

#include "bench/core/stop.h"
#include "common/clock.h"
#include "common/random.h"
#include "common/stats.h"

/* A simulated device charges for holes too. So there the file stays empty, and is so long that no
 * block is read twice: nothing of it is in the simulated cache, whatever size that has. */
#define SIMULATED_SPAN (256 * GIB)
#define LEAST_TIMED 8
#define MARK_LIMIT 1024
#define ROUND_TRIPS 200
#define CPU_BOUND 0.85
/* Where the true time is constant, all that is above this quantile is a wait for a processor. */
#define UNDISTURBED 0.05

struct run {
    struct target *target;
    const struct probe *probe;
    pthread_mutex_t lock; /* guards the rest */
    struct random random;
    uint64_t next_offset;
    int64_t settled, deadline;
    int64_t marks[MARK_LIMIT]; /* the time of every `stride`th completion after `settled` */
    size_t mark_count, stride;
    struct histogram latency;
    bool over;
    int result;
    struct error *error;
};

static int make_file(struct target *target, struct worker *worker, uint64_t size, bool sparse)
{
    AUTO_CLOSE int fd = worker_open(worker, &target->file, O_WRONLY | O_CREAT | O_EXCL);
    if (fd < 0)
        return fd;
    if (sparse && ftruncate(fd, (off_t)target->read_span) < 0)
        return worker_fail(worker, "extend", target->file.name);
    int result = sparse ? 0 : worker_fill(worker, &target->file, fd, 0, size);
    if (result == 0 && fdatasync(fd) < 0)
        return worker_fail(worker, "sync", target->file.name);
    posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    return result;
}

int target_open(struct target *target, struct site *site, uint64_t size, struct error *error)
{
    bool sparse = site_simulates_device(site);
    *target = (struct target){
        site, .fd = -1, .read_span = sparse ? MAX(size, SIMULATED_SPAN) : size, .write_span = size};
    target->simulated = sparse;
    data_file_name(&target->file, "data");
    AUTO_WORKER struct worker *worker = worker_new(site, FILL_BYTES, false);
    if (!worker)
        return error_set(error, -ENOMEM, "out of memory");
    int result = site_make_folder(site, (struct need){size, 2}, error);
    if (result < 0)
        return result;
    site_stage(site, STAGE_UNTIMED, "calibrate", "set-up");
    result = make_file(target, worker, size, sparse);
    if (result == 0) {
        target->fd = worker_open(worker, &target->file, O_RDWR | O_DIRECT);
        target->direct = target->fd != -EINVAL;
        if (!target->direct)
            target->fd = worker_open(worker, &target->file, O_RDWR);
        result = MIN(target->fd, 0);
    }
    if (result < 0)
        *error = worker->error;
    return result;
}

void target_close(struct target *target)
{
    auto_close(&target->fd);
    target->fd = -1;
}

static void fail(struct run *run, int result, const struct error *error)
{
    pthread_mutex_lock(&run->lock);
    if (!run->result)
        *run->error = *error;
    run->result = run->result ?: result;
    run->over = true;
    pthread_mutex_unlock(&run->lock);
}

static void add_mark(struct run *run, int64_t now)
{
    if (run->mark_count == MARK_LIMIT) {
        for (size_t i = 0; i < MARK_LIMIT / 2; i++)
            run->marks[i] = run->marks[2 * i];
        run->mark_count /= 2;
        run->stride *= 2;
    }
    run->marks[run->mark_count++] = now;
}

/* The median over all stretches of an eighth of the run, which a stall of this machine does not
 * move. A stretch spans the queue if it can, as completions may come in bunches. */
static double typical_interval(const struct run *run)
{
    double intervals[MARK_LIMIT];
    size_t count = run->mark_count;
    size_t span = MAX(MAX(count / 8, MIN(run->probe->depth / run->stride, count / 2)), 1);
    for (size_t i = 0; i + span < count; i++)
        intervals[i] =
            clock_seconds(run->marks[i + span] - run->marks[i]) / (double)(span * run->stride);
    return stats_quantile(intervals, count - MIN(span, count), 0.5);
}

/* Counts the request that began at `began`, if there was one, and draws the next, if there is. */
static bool turn(struct run *run, int64_t began, uint64_t *offset)
{
    const struct probe *probe = run->probe;
    uint64_t span = probe->write ? run->target->write_span : run->target->read_span;
    pthread_mutex_lock(&run->lock);
    int64_t now = clock_now();
    if (began && now >= run->settled && !run->over) {
        if (run->latency.count % run->stride == 0)
            add_mark(run, now);
        histogram_add(&run->latency, now - began);
        run->over = now >= run->deadline && run->latency.count > LEAST_TIMED;
    }
    if (!probe->sequential || !began)
        run->next_offset = random_below(&run->random, span / probe->bytes) * probe->bytes;
    *offset = run->next_offset + probe->bytes <= span ? run->next_offset : 0;
    run->next_offset = *offset + probe->bytes;
    bool goes_on = !run->over;
    pthread_mutex_unlock(&run->lock);
    return goes_on;
}

static void *work(void *argument)
{
    struct run *run = argument;
    struct target *target = run->target;
    const struct probe *probe = run->probe;
    AUTO_WORKER struct worker *worker = worker_new(target->site, probe->bytes, false);
    if (!worker) {
        fail(run, -ENOMEM, &(struct error){"out of memory"});
        return NULL;
    }
    uint64_t offset;
    for (int64_t began = 0; turn(run, began, &offset);) {
        began = clock_now();
        int result =
            probe->write
                ? worker_write(worker, &target->file, target->fd, offset, probe->bytes, RWF_DSYNC)
                : worker_read(worker, &target->file, target->fd, offset, probe->bytes);
        worker_count(worker, probe->write ? CALL_WRITE : CALL_READ, probe->bytes, began,
                     clock_now());
        result = result ?: stop_check(&worker->error);
        if (result < 0)
            fail(run, result, &worker->error);
    }
    return NULL;
}

int probe_run(struct target *target, const struct probe *probe, struct probe_result *result,
              struct error *error)
{
    AUTO_FREE struct run *run = calloc(1, sizeof *run);
    AUTO_FREE pthread_t *threads = calloc(probe->depth, sizeof *threads);
    if (!run || !threads)
        return error_set(error, -ENOMEM, "out of memory");
    if (!target->direct) {
        posix_fadvise(target->fd, 0, 0, POSIX_FADV_DONTNEED);
        posix_fadvise(target->fd, 0, 0, probe->sequential ? POSIX_FADV_NORMAL : POSIX_FADV_RANDOM);
    }
    int64_t began = clock_now(), cpu = clock_read(CLOCK_PROCESS_CPUTIME_ID);
    *run = (struct run){target,
                        probe,
                        PTHREAD_MUTEX_INITIALIZER,
                        .settled = began + probe->time / 8,
                        .deadline = began + probe->time,
                        .stride = 1,
                        .error = error};
    random_seed(&run->random, 1, target->probes++);
    unsigned started = 0;
    while (started < probe->depth && pthread_create(&threads[started], NULL, work, run) == 0)
        started++;
    if (started < probe->depth)
        fail(run, -EAGAIN, &(struct error){"cannot start enough threads; raise ulimit -u"});
    for (unsigned i = 0; i < started; i++)
        pthread_join(threads[i], NULL);
    double cpus = (double)MIN(probe->depth, sysconf(_SC_NPROCESSORS_ONLN));
    *result = (struct probe_result){
        .interval = typical_interval(run),
        .median = histogram_quantile(&run->latency, 0.5),
        .typical = histogram_quantile(&run->latency, target->simulated ? UNDISTURBED : 0.5),
        .cpu_bound = (double)(clock_read(CLOCK_PROCESS_CPUTIME_ID) - cpu) >
                     CPU_BOUND * cpus * (double)(clock_now() - began),
    };
    return run->result;
}

int probe_round_trip(const struct target *target, double *seconds, struct error *error)
{
    struct histogram latency = {0};
    struct statfs unused;
    /* Only FUSE has a way worth measuring; on a network filesystem, the network is the device. */
    for (int i = 0; i < ROUND_TRIPS && target->site->control; i++) {
        int64_t began = clock_now();
        if (fstatfs(target->fd, &unused) < 0)
            return error_errno(error, "%s", target->site->dir);
        histogram_add(&latency, clock_now() - began);
    }
    *seconds = histogram_quantile(&latency, UNDISTURBED);
    return 0;
}

int probe_metadata(const struct target *target, int64_t time, double *seconds, struct error *error)
{
    struct histogram latency = {0};
    int folder = target->site->folder_fd;
    for (int64_t now = clock_now(), deadline = now + time;
         !stop_requested() && (now < deadline || latency.count < LEAST_TIMED);) {
        AUTO_CLOSE int fd = -1;
        bool makes = latency.count % 2 == 0;
        if (makes ? (fd = openat(folder, "empty", O_WRONLY | O_CREAT | O_CLOEXEC, 0600)) < 0
                  : unlinkat(folder, "empty", 0) < 0)
            return error_errno(error, "%s/empty", target->site->folder);
        int64_t began = TAKE_LEAVING(now, clock_now());
        histogram_add(&latency, now - began);
    }
    *seconds = histogram_quantile(&latency, 0.5);
    return stop_check(error);
}
