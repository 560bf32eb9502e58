#include "bench/replay/act.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/uio.h>
#include <sys/xattr.h>

#include "bench/core/stop.h"

#define LINK_TEXT "instbench-link"
#define ATTRIBUTE "user.instbench"
#define SCRATCH_BYTES 32768

static int outcome(int64_t result)
{
    return result < 0 ? -errno : 0;
}

int act_make(int folder, const char *path, enum file_type type)
{
    if (type == FILE_REGULAR) {
        int fd = openat(folder, path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
        return outcome(fd < 0 ? fd : close(fd));
    }
    int result = outcome(type == FILE_DIRECTORY ? mkdirat(folder, path, 0700)
                                                : symlinkat(LINK_TEXT, folder, path));
    /* What removed the earlier one is not in the trace. */
    return result == -EEXIST ? 0 : result;
}

static int open_file(struct actors *actors, const struct step *step, const char *path)
{
    int flags = O_RDWR | O_NOFOLLOW | O_CLOEXEC;
    flags |= step->op == OP_CREATE ? O_CREAT | O_TRUNC : step->op == OP_TMPFILE ? O_TMPFILE : 0;
    int fd = open(path, flags, 0600);
    if (fd < 0 || step->handle == NONE)
        return outcome(fd < 0 ? fd : close(fd));
    if ((actors->direct || step->mode & O_DIRECT) && fcntl(fd, F_SETFL, O_DIRECT) < 0)
        actors->lost_direct = true;
    actors->descriptors[step->handle] = fd + 1;
    return 0;
}

static int64_t transfer(struct actors *actors, struct worker *worker, size_t room,
                        const struct step *step, int fd)
{
    uint64_t done = 0;
    for (bool retried = false; done < step->size && !stop_requested();) {
        struct iovec piece = {worker->buffer, MIN(step->size - done, room)};
        off_t at = (off_t)(step->offset + done);
        if (step->op == OP_WRITE)
            worker_compose(worker, NULL, worker->buffer, (uint64_t)at, piece.iov_len);
        ssize_t moved = step->op == OP_READ
                            ? pread(fd, piece.iov_base, piece.iov_len, at)
                            : pwritev2(fd, &piece, 1, at, step->flags & STEP_SYNC ? RWF_DSYNC : 0);
        if (moved < 0 && errno == EINVAL && !TAKE_LEAVING(retried, true)) {
            actors->lost_direct = true; /* it is not aligned as this storage wants */
            fcntl(fd, F_SETFL, 0);
            continue;
        }
        if (moved < 0)
            return -errno;
        done += (uint64_t)moved;
        if (!moved || (step->op == OP_READ && (size_t)moved < piece.iov_len))
            break;
    }
    return (int64_t)done;
}

static int on_directory(const struct step *step, const char *path)
{
    char entries[SCRATCH_BYTES];
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    ssize_t result = fd < 0 ? fd : step->op == OP_FSYNCDIR ? fsync(fd) : 1;
    while (result > 0)
        result = getdents64(fd, entries, sizeof entries);
    return outcome(result);
}

/* `follow` is for the path of a descriptor, which is a link to its file. */
static int by_path(const struct step *step, const char *path, const char *target, bool follow)
{
    char scratch[BLOCK_BYTES];
    struct stat status;
    struct statfs space;
    int flags = follow ? 0 : AT_SYMLINK_NOFOLLOW;
    switch (step->op) {
    case OP_UNLINK:
        return outcome(unlink(path));
    case OP_RMDIR:
        return outcome(rmdir(path));
    case OP_RENAME:
        return outcome(renameat2(AT_FDCWD, path, AT_FDCWD, target, step->mode));
    case OP_LINK:
        return outcome(linkat(AT_FDCWD, path, AT_FDCWD, target, follow ? AT_SYMLINK_FOLLOW : 0));
    case OP_TRUNCATE:
        return outcome(truncate(path, (off_t)step->offset));
    case OP_SETATTR:
        return outcome(utimensat(AT_FDCWD, path, NULL, flags));
    case OP_READLINK:
        return outcome(readlink(path, scratch, sizeof scratch));
    case OP_STATFS:
        return outcome(statfs(".", &space));
    case OP_ACCESS:
        return outcome(faccessat(AT_FDCWD, path, R_OK, flags));
    case OP_GETXATTR:
        return outcome((follow ? getxattr : lgetxattr)(path, ATTRIBUTE, scratch, sizeof scratch));
    case OP_SETXATTR:
        return outcome((follow ? setxattr : lsetxattr)(path, ATTRIBUTE, "1", 1, 0));
    case OP_LISTXATTR:
        return outcome((follow ? listxattr : llistxattr)(path, scratch, sizeof scratch));
    case OP_REMOVEXATTR:
        return outcome((follow ? removexattr : lremovexattr)(path, ATTRIBUTE));
    case OP_READDIR:
    case OP_FSYNCDIR:
        return on_directory(step, path);
    default:
        return outcome(fstatat(AT_FDCWD, path, &status, flags));
    }
}

static int64_t by_descriptor(struct actors *actors, struct worker *worker, size_t room,
                             const struct step *step, const char *target)
{
    char path[32];
    int fd = actors->descriptors[step->handle] - 1;
    if (fd < 0)
        return -EBADF;
    switch (step->op) {
    case OP_READ:
    case OP_WRITE:
        return transfer(actors, worker, room, step, fd);
    case OP_RELEASE:
        return outcome(close(fd));
    case OP_FSYNC:
        return outcome(step->flags & STEP_SYNC ? fdatasync(fd) : fsync(fd));
    case OP_FALLOCATE:
        return outcome(fallocate(fd, (int)step->mode, (off_t)step->offset, (off_t)step->size));
    case OP_LSEEK:
        /* The holes here are not the original's. */
        return lseek(fd, (off_t)step->offset, (int)step->mode) < 0 && errno != ENXIO ? -errno : 0;
    case OP_TRUNCATE:
        return outcome(ftruncate(fd, (off_t)step->offset));
    default:
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
        return by_path(step, path, target, true);
    }
}

int64_t act_step(struct actors *actors, struct worker *worker, size_t room, const struct step *step)
{
    const struct playbook *playbook = actors->playbook;
    const char *target = step->target == NONE ? "" : playbook->paths.all.items[step->target].path;
    if (step->name == NONE)
        return by_descriptor(actors, worker, room, step, target);
    const char *path = playbook->paths.all.items[step->name].path;
    if (step->op == OP_OPEN || step->op == OP_CREATE || step->op == OP_TMPFILE)
        return open_file(actors, step, path);
    if (step->op == OP_MKNOD)
        return act_make(AT_FDCWD, path, playbook->files.items[step->mode].type);
    return by_path(step, path, target, false);
}
