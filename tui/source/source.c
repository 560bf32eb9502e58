#include "tui/source/source.h"

#include <string.h>

#include "common/mounts.h"
#include "trace/writer.h"

/* A trace may lie on a mount, whose root is never one, and is not read to find that out. */
static bool names_a_mount(const char *path)
{
    char resolved[PATH_MAX];
    struct mount_info mount;
    struct error ignored;
    if (mounts_resolve(path, resolved) < 0 || mounts_holding(path, &mount, &ignored) < 0)
        return false;
    return strcmp(mount.point, resolved) == 0 || !trace_is_trace(path);
}

int source_open(const char *path, int64_t interval_ns, struct source **source, struct error *error)
{
    int status =
        names_a_mount(path) ? live_open(path, source, error) : replay_open(path, source, error);
    if (status == 0)
        (*source)->interval_ns = interval_ns;
    return status;
}
