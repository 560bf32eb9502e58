#include "fs/daemon/unmount.h"

#include <spawn.h>
#include <sys/mount.h>
#include <sys/statvfs.h>
#include <sys/wait.h>

bool unmount_is_dead(const char *point)
{
    /* The kernel never answers this one from its cache. */
    struct statvfs totals;
    return statvfs(point, &totals) < 0 && (errno == ENOTCONN || errno == ECONNABORTED);
}

static int run_fusermount(const char *point, bool lazily)
{
    char program[] = "fusermount3", flags[] = "-uqz", end[] = "--";
    if (!lazily)
        flags[3] = '\0';
    char *arguments[] = {program, flags, end, (char *)point, NULL};
    pid_t child;
    int status = -posix_spawnp(&child, program, NULL, NULL, arguments, environ);
    if (status < 0)
        return status;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status == 0 ? 0 : -EBUSY;
}

int unmount_path(const char *point, bool lazily)
{
    if (umount2(point, UMOUNT_NOFOLLOW | (lazily ? MNT_DETACH : 0)) == 0)
        return 0;
    return errno == EPERM ? run_fusermount(point, lazily) : -errno;
}
