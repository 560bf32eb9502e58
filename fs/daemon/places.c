#include "fs/daemon/places.h"

#include <fcntl.h>
#include <string.h>
#include <sys/statvfs.h>

#include "common/cli.h"
#include "common/mounts.h"
#include "fs/backing/lease.h"
#include "fs/daemon/unmount.h"

#define DEAD_MOUNT_LIMIT 16

static int resolve(const char *role, const char *path, char resolved[PATH_MAX], struct error *error)
{
    /* A slash at the end would make the kernel ask a dead mount whether it is a directory. */
    char trimmed[PATH_MAX];
    size_t length = (size_t)snprintf(trimmed, sizeof(trimmed), "%s", path);
    while (length > 1 && length < sizeof(trimmed) && trimmed[length - 1] == '/')
        trimmed[--length] = '\0';
    int status = length < sizeof(trimmed) ? mounts_resolve(trimmed, resolved) : -ENAMETOOLONG;
    if (status == -ENOENT)
        return error_set(error, status,
                         "%s %s does not exist; make it with mkdir, or correct the path", role,
                         path);
    if (status < 0)
        return error_set(error, status, "%s %s: %s", role, path, strerror(-status));
    return 0;
}

static int clear_mountpoint(const char *point, struct error *error)
{
    for (int i = 0; i < DEAD_MOUNT_LIMIT; i++) {
        struct mount_info mount;
        if (mounts_holding(point, &mount, error) < 0 || strcmp(mount.point, point) != 0)
            return 0;
        if (!unmount_is_dead(point))
            return error_set(error, -EBUSY,
                             "%s is already mounted; first run: instctl unmount -m %s", point,
                             point);
        if (unmount_path(point, true) < 0)
            break;
        cli_warn("removed a dead mount from %s", point);
    }
    return error_set(error, -ENOTCONN, "%s is a dead mount; run: fusermount3 -u %s", point, point);
}

static int open_directory(const char *role, const char *path, struct error *error)
{
    AUTO_CLOSE int fd = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 && errno == ENOTDIR)
        return error_set(error, -ENOTDIR, "%s %s is not a directory; name one", role, path);
    if (fd >= 0 && faccessat(fd, ".", X_OK, AT_EACCESS) == 0)
        return TAKE_FD(fd);
    if (errno == ENOTCONN)
        return error_set(error, -ENOTCONN, "%s %s is a dead mount; run: fusermount3 -u %s", role,
                         path, path);
    return error_errno(error, "cannot enter %s %s", role, path);
}

static int hide_mountpoint(const char *point, int *covered_fd, struct error *error)
{
    AUTO_CLOSE int parent_fd = openat(*covered_fd, "..", O_PATH | O_CLOEXEC);
    if (parent_fd < 0 || lease_hide_mount(parent_fd, strrchr(point, '/') + 1, *covered_fd) < 0)
        return error_errno(error, "cannot look at the directory above %s", point);
    *covered_fd = -1;
    return 0;
}

int places_open(struct places *places, const char *backing, const char *mountpoint,
                struct error *error)
{
    int status = resolve("mount point", mountpoint, places->mountpoint, error);
    const char *point = places->mountpoint;
    if (status == 0 && strcmp(point, "/") == 0)
        status = error_set(error, -EINVAL, "cannot mount on /; name a directory under it");
    /* Before the backing directory, which that mount may cover. */
    if (status == 0)
        status = clear_mountpoint(point, error);
    if (status == 0)
        status = resolve("backing directory", backing, places->backing, error);
    if (status < 0)
        return status;

    AUTO_CLOSE int backing_fd = open_directory("backing directory", places->backing, error);
    if (backing_fd < 0)
        return backing_fd;
    AUTO_CLOSE int covered_fd = open_directory("mount point", point, error);
    if (covered_fd < 0)
        return covered_fd;
    if (geteuid() != 0 && access(point, W_OK) < 0)
        return error_set(error, -EACCES,
                         "you may not write to mount point %s; use a directory of your own", point);
    struct statvfs totals;
    if (fstatvfs(backing_fd, &totals) < 0)
        return error_errno(error, "backing directory %s", places->backing);
    if (strcmp(point, places->backing) != 0 && mounts_path_within(point, places->backing))
        status = hide_mountpoint(point, &covered_fd, error);
    if (status < 0)
        return status;
    places->backing_flags = totals.f_flag;
    places->backing_fd = TAKE_FD(backing_fd);
    return 0;
}
