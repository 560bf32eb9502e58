#include "bench/core/worker.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <xxhash.h>

#include "bench/core/progress.h"
#include "bench/core/stop.h"
#include "common/clock.h"
#include "common/random.h"

#define PROGRESS_NS (100 * NS_PER_MS)

void data_file_name(struct data_file *file, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(file->name, sizeof file->name, format, arguments);
    va_end(arguments);
    content_free(&file->content);
    file->content.key = XXH3_64bits(file->name, strlen(file->name));
}

struct worker *worker_new(const struct site *site, size_t buffer_size, bool verify)
{
    AUTO_FREE struct worker *worker = calloc(1, sizeof *worker);
    buffer_size = roundup(MAX(buffer_size, 1), BLOCK_BYTES);
    if (!worker || !(worker->buffer = aligned_alloc(BLOCK_BYTES, buffer_size)))
        return NULL;
    struct random random;
    random_seed(&random, (uint64_t)clock_now(), (uintptr_t)worker);
    random_fill(&random, worker->buffer, buffer_size);
    worker->stamp = random_next(&random);
    worker->site = site;
    worker->verify = verify;
    return TAKE(worker);
}

void worker_free(struct worker *worker)
{
    if (worker)
        free(worker->buffer);
    free(worker);
}

void worker_count(struct worker *worker, enum call call, uint64_t bytes, int64_t start, int64_t end)
{
    tally_add(&worker->tally, call, bytes, end - start);
    worker->unshown_ops++;
    worker->unshown_bytes += bytes;
    if (end >= worker->next_progress) {
        worker->next_progress = end + PROGRESS_NS;
        progress_add(TAKE_LEAVING(worker->unshown_ops, 0), TAKE_LEAVING(worker->unshown_bytes, 0));
    }
}

int worker_fail(struct worker *worker, const char *action, const char *name)
{
    return error_errno(&worker->error, "cannot %s %s/%s", action, worker->site->folder, name);
}

int worker_open(struct worker *worker, const struct data_file *file, int flags)
{
    int fd = openat(worker->site->folder_fd, file->name, flags | O_CLOEXEC, 0600);
    if (fd < 0 && errno == EINVAL && (flags & O_DIRECT))
        return error_set(&worker->error, -EINVAL, "%s does not take O_DIRECT; leave out --direct",
                         worker->site->dir);
    return fd < 0 ? worker_fail(worker, "open", file->name) : fd;
}

int worker_close(struct worker *worker, const struct data_file *file, int fd)
{
    return close(fd) < 0 ? worker_fail(worker, "close", file->name) : 0;
}

int worker_compose(struct worker *worker, struct data_file *file, uint8_t *buffer, uint64_t offset,
                   size_t size)
{
    if (worker->verify) {
        if (content_renew(&file->content, buffer, offset, size) < 0)
            return error_set(&worker->error, -ENOMEM, "out of memory for --verify");
        return 0;
    }
    /* No two blocks are alike, so storage that folds duplicates gains nothing. */
    for (size_t at = 0; at + sizeof worker->stamp <= size; at += BLOCK_BYTES) {
        worker->stamp++;
        memcpy(buffer + at, &worker->stamp, sizeof worker->stamp);
    }
    return 0;
}

int worker_check(struct worker *worker, const struct data_file *file, uint64_t offset, size_t size)
{
    if (!worker->verify)
        return 0;
    size_t right = content_match(&file->content, worker->buffer, offset, size);
    if (right == size)
        return 0;
    return error_set(&worker->error, -EBADMSG,
                     "verify failed: byte %" PRIu64 " of %s/%s is not what was written; do not "
                     "trust this storage",
                     offset + right, worker->site->folder, file->name);
}

int worker_read(struct worker *worker, const struct data_file *file, int fd, uint64_t offset,
                size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t moved = pread(fd, worker->buffer + done, size - done, (off_t)(offset + done));
        if (moved < 0 && errno != EINTR)
            return worker_fail(worker, "read", file->name);
        if (moved == 0)
            return error_set(&worker->error, -ENODATA,
                             "%s/%s ends before byte %" PRIu64 ", which was written",
                             worker->site->folder, file->name, offset + done);
        done += (size_t)MAX(moved, 0);
    }
    return worker_check(worker, file, offset, size);
}

int worker_write(struct worker *worker, struct data_file *file, int fd, uint64_t offset,
                 size_t size, int flags)
{
    int result = worker_compose(worker, file, worker->buffer, offset, size);
    for (size_t done = 0; result == 0 && done < size;) {
        struct iovec rest = {worker->buffer + done, size - done};
        off_t at = (off_t)(offset + done);
        ssize_t moved =
            flags ? pwritev2(fd, &rest, 1, at, flags) : pwrite(fd, rest.iov_base, rest.iov_len, at);
        if (moved == 0)
            errno = ENOSPC;
        if (moved <= 0 && errno != EINTR)
            return worker_fail(worker, "write", file->name);
        done += (size_t)MAX(moved, 0);
    }
    return result;
}

int worker_list(struct worker *worker, const char *name, bool examine)
{
    AUTO_CLOSE int fd = openat(worker->site->folder_fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *directory = fd < 0 ? NULL : fdopendir(fd);
    if (!directory)
        return worker_fail(worker, "list", name);
    fd = -1;
    struct stat status;
    for (struct dirent *entry; (errno = 0, entry = readdir(directory));)
        if (examine && entry->d_name[0] != '.' &&
            fstatat(dirfd(directory), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) < 0)
            break;
    int result = errno ? worker_fail(worker, "list", name) : 0;
    closedir(directory);
    return result;
}

int worker_fill(struct worker *worker, struct data_file *file, int fd, uint64_t from, uint64_t to)
{
    int result = stop_check(&worker->error);
    for (; result == 0 && from < to; from += FILL_BYTES) {
        size_t size = MIN(FILL_BYTES, to - from);
        progress_add(1, size);
        result = worker_write(worker, file, fd, from, size, 0) ?: stop_check(&worker->error);
    }
    return result;
}

int worker_scan(struct worker *worker, const struct data_file *file, int fd, uint64_t from,
                uint64_t to)
{
    int result = 0;
    for (; result == 0 && from < to; from += FILL_BYTES) {
        size_t size = MIN(FILL_BYTES, to - from);
        progress_add(1, size);
        result = worker_read(worker, file, fd, from, size) ?: stop_check(&worker->error);
    }
    return result;
}

int worker_make(struct worker *worker, struct data_file *file, uint64_t size)
{
    AUTO_CLOSE int fd = worker_open(worker, file, O_WRONLY | O_CREAT | O_EXCL);
    if (fd < 0)
        return fd;
    return worker_fill(worker, file, fd, 0, size) ?: worker_close(worker, file, TAKE_FD(fd));
}

int worker_mkdir(struct worker *worker, const char *name)
{
    return mkdirat(worker->site->folder_fd, name, 0700) < 0 ? worker_fail(worker, "make", name) : 0;
}

int worker_settle(struct worker *worker)
{
    AUTO_CLOSE int fd = openat(worker->site->folder_fd, ".", O_RDONLY | O_CLOEXEC);
    return fd < 0 || syncfs(fd) < 0 ? worker_fail(worker, "sync", ".") : 0;
}
