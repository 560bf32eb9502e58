/* The scientific workloads: one large file, from end to end in large calls. */
#include <fcntl.h>
#include <string.h>

#include "bench/workloads/workload.h"
#include "common/clock.h"

#define CHUNK (128 * KIB)

struct scientific {
    struct data_file file;
    uint64_t size; /* that the file has reached */
};

static struct need need(const struct spec *spec)
{
    return (struct need){single_file_size(spec, CHUNK), 1};
}

static bool phase_writes(const struct job *job, size_t phase)
{
    return strcmp(job->workload->phases[phase], "write") == 0;
}

static int prepare(struct job *job)
{
    struct scientific *state = job->state;
    data_file_name(&state->file, "scientific");
    if (phase_writes(job, 0))
        return 0;
    state->size = single_file_size(&job->spec, CHUNK);
    return worker_make(job->worker, &state->file, state->size) ?: worker_settle(job->worker);
}

static int walk(struct job *job, bool writes, uint64_t end, uint64_t *offset)
{
    struct data_file *file = &((struct scientific *)job->state)->file;
    int flags = writes ? O_WRONLY | O_CREAT | O_EXCL : O_RDONLY;
    AUTO_CLOSE int fd = worker_open(job->worker, file, flags | (job->spec.direct ? O_DIRECT : 0));
    if (fd < 0)
        return fd;
    int64_t since = clock_now();
    do {
        int result = writes ? worker_write(job->worker, file, fd, *offset, CHUNK, 0)
                            : worker_read(job->worker, file, fd, *offset, CHUNK);
        if (result < 0)
            return result;
        job_count(job, writes ? CALL_WRITE : CALL_READ, CHUNK, &since);
    } while ((*offset += CHUNK) < end && job_has_time(job));
    return worker_close(job->worker, file, TAKE_FD(fd));
}

static int run_phase(struct job *job, size_t phase)
{
    struct scientific *state = job->state;
    bool writes = phase_writes(job, phase);
    uint64_t whole = single_file_size(&job->spec, CHUNK), offset = 0;
    int result = writes && state->size ? job_remove(job, &state->file) : 0;
    if (result < 0)
        return result;
    job_begin(job, phase);
    result = walk(job, writes, writes ? whole : state->size, &offset);
    if (writes)
        state->size = offset;
    return job_end(job, offset == whole, result);
}

static int pass(struct job *job)
{
    int result = 0;
    for (size_t phase = 0; job->workload->phases[phase] && result == 0; phase++)
        result = run_phase(job, phase);
    return result;
}

static void release(struct job *job)
{
    content_free(&((struct scientific *)job->state)->file.content);
}

#define SCIENTIFIC_HOOKS                                                                           \
    .keys = " time size file-size direct verify", .state_size = sizeof(struct scientific),         \
    .need = need, .prepare = prepare, .pass = pass, .release = release

const struct workload scientific_workload = {
    .name = "scientific",
    .help = "a 100M file, written and then read in calls of 128K",
    .phases = {"write", "read"},
    SCIENTIFIC_HOOKS,
};

const struct workload scientific_read_workload = {
    .name = "scientific-read",
    .help = "only its reading",
    .phases = {"read"},
    SCIENTIFIC_HOOKS,
};

const struct workload scientific_write_workload = {
    .name = "scientific-write",
    .help = "only its writing",
    .phases = {"write"},
    SCIENTIFIC_HOOKS,
};
