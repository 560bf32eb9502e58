/* Steps on whole files that several workloads are made of. */
#include <fcntl.h>

#include "bench/core/stop.h"
#include "bench/workloads/workload.h"
#include "common/clock.h"

/* The close is part of the last call's latency. */
static int move_and_close(struct job *job, struct data_file *file, int *fd, enum call call,
                          uint64_t from, uint64_t to, int64_t since)
{
    struct worker *worker = job->worker;
    int result = 0;
    for (size_t size; from < to && result == 0; from += size) {
        size = MIN(FILL_BYTES, to - from);
        result = call == CALL_READ ? worker_read(worker, file, *fd, from, size)
                                   : worker_write(worker, file, *fd, from, size, 0);
        if (result == 0 && from + size == to)
            result = worker_close(worker, file, TAKE_FD(*fd));
        job_count(job, call, size, &since);
        result = result ?: stop_check(&worker->error);
    }
    return result;
}

int job_read_file(struct job *job, struct data_file *file, uint64_t size)
{
    int64_t since = clock_now();
    AUTO_CLOSE int fd = worker_open(job->worker, file, O_RDONLY);
    return fd < 0 ? fd : move_and_close(job, file, &fd, CALL_READ, 0, size, since);
}

int job_write_file(struct job *job, struct data_file *file, int flags, uint64_t from, uint64_t to)
{
    int64_t since = clock_now();
    AUTO_CLOSE int fd = worker_open(job->worker, file, O_WRONLY | flags);
    if (fd < 0)
        return fd;
    if (flags & O_CREAT)
        job_count(job, CALL_CREATE, 0, &since);
    return move_and_close(job, file, &fd, flags & O_APPEND ? CALL_APPEND : CALL_WRITE, from, to,
                          since);
}

int job_remove(struct job *job, const struct data_file *file)
{
    job_untimed(job, "set-up");
    if (unlinkat(job->site->folder_fd, file->name, 0) < 0)
        return worker_fail(job->worker, "remove", file->name);
    return 0;
}
