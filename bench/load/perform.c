/* The system calls of the operations that go through a file's descriptor. */
#include <fcntl.h>
#include <sys/file.h>
#include <sys/uio.h>

#include "bench/load/lane.h"

static int append(struct worker *worker, const struct request *request, int fd, int flags)
{
    struct lane_file *file = request->file;
    if (file->end > file->size && file->end + request->size > file->size + GROWTH_LIMIT) {
        if (ftruncate(fd, (off_t)file->size) < 0)
            return worker_fail(worker, "truncate", file->data.name);
        file->end = file->size;
    }
    int result = worker_write(worker, &file->data, fd, file->end, request->size, flags);
    if (result == 0)
        file->end += request->size;
    return result;
}

static int transfer(struct worker *worker, const struct request *request, int fd)
{
    struct lane_file *file = request->file;
    bool reads = request->call == CALL_READ, locks = worker->verify || request->append;
    int flags = request->sync ? RWF_DSYNC : 0, result;
    if (locks)
        (reads ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(&file->lock);
    if (reads)
        result = worker_read(worker, &file->data, fd, request->offset, request->size);
    else if (request->append)
        result = append(worker, request, fd, flags);
    else
        result = worker_write(worker, &file->data, fd, request->offset, request->size, flags);
    if (locks)
        pthread_rwlock_unlock(&file->lock);
    return result;
}

static int perform_on(struct worker *worker, const struct request *request, int fd)
{
    int status = 0;
    if (call_moves_data(request->call))
        return transfer(worker, request, fd);
    if (request->call == CALL_FSYNC)
        status = fsync(fd);
    else if (request->call == CALL_COMMIT)
        status = fdatasync(fd);
    else if (request->call == CALL_LOCK)
        status = flock(fd, LOCK_SH) ?: flock(fd, LOCK_UN);
    return status < 0 ? worker_fail(worker, call_names[request->call], request->file->data.name)
                      : 0;
}

int lane_perform(struct lane *lane, struct worker *worker, struct request *request)
{
    if (request->call > CALL_OPEN && request->call != CALL_LOCK)
        return lane_perform_on_name(lane, worker, request);
    struct lane_file *file = request->file;
    if (file->fd >= 0 && request->call != CALL_OPEN)
        return perform_on(worker, request, file->fd);
    AUTO_CLOSE int fd = worker_open(worker, &file->data, lane_open_flags(lane));
    if (fd < 0)
        return fd;
    return perform_on(worker, request, fd) ?: worker_close(worker, &file->data, TAKE_FD(fd));
}
