#include "bench/isolate/mount.h"

#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "bench/core/stop.h"
#include "common/clock.h"

#define START_LIMIT_NS (30 * NS_PER_S)
#define START_POLL_NS (5 * NS_PER_MS)

struct launch {
    const char *const *arguments;
    int log;
};

int mount_init(struct mount *mount, const char *folder, struct error *error)
{
    *mount = (struct mount){0};
    snprintf(mount->backing, sizeof mount->backing, "%s/backing", folder);
    snprintf(mount->point, sizeof mount->point, "%s/mount", folder);
    if (mkdir(mount->backing, 0700) < 0 || mkdir(mount->point, 0700) < 0)
        return error_errno(error, "cannot write in %s", folder);
    return 0;
}

static int unlock_directory(const char *path, const struct stat *status UNUSED, int kind,
                            struct FTW *place UNUSED)
{
    if (kind == FTW_D || kind == FTW_DNR)
        chmod(path, 0700);
    return 0;
}

void mount_unlock_backing(const struct mount *mount)
{
    nftw(mount->backing, unlock_directory, 16, FTW_PHYS);
}

/* The instfs of this release is beside instbench, or in a build tree, near it. */
static void find_instfs(char path[static PATH_MAX + 16])
{
    static const char *const ways[] = {"", "/../fs"};
    char program[PATH_MAX];
    const char *beside = realpath("/proc/self/exe", program) ? dirname(program) : NULL;
    for (size_t i = 0; beside && i < ARRAY_SIZE(ways); i++) {
        snprintf(path, PATH_MAX + 16, "%s%s/instfs", beside, ways[i]);
        if (access(path, X_OK) == 0)
            return;
    }
    snprintf(path, PATH_MAX, "instfs");
}

static int become(int socket UNUSED, void *context, struct error *error UNUSED)
{
    const struct launch *launch = context;
    dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
    dup2(launch->log, STDERR_FILENO);
    execvp(launch->arguments[0], (char *const *)launch->arguments);
    dprintf(launch->log, "%s: %s; install it beside instbench, or on the PATH\n",
            launch->arguments[0], strerror(errno));
    return 0;
}

static int launch_daemon(struct mount *mount, const struct settings *settings, int log,
                         struct error *error)
{
    char program[PATH_MAX + 16];
    AUTO_FREE char *text = settings_to_text(settings);
    /* A line has at least three bytes, and makes two arguments. */
    AUTO_FREE const char **arguments = text ? calloc(strlen(text) + 5, sizeof *arguments) : NULL;
    if (!arguments)
        return error_set(error, -ENOMEM, "out of memory");
    const char **next = arguments;
    find_instfs(program);
    *next++ = program;
    *next++ = "-f";
    for (char *rest = text, *line; (line = strsep(&rest, "\n")) && *line;) {
        *next++ = "--set";
        *next++ = line;
    }
    *next++ = mount->backing;
    *next = mount->point;
    return child_start(&mount->daemon, become, &(struct launch){arguments, log}, error);
}

/* The folder may itself lie on another mount. */
static bool is_mounted(const struct mount *mount)
{
    struct mount_info found;
    struct error ignored;
    return mounts_holding(mount->point, &found, &ignored) == 0 &&
           !strcmp(found.point, mount->point);
}

int mount_start(struct mount *mount, const struct settings *settings, struct error *error)
{
    AUTO_CLOSE int log = child_log_open(error);
    int result = log < 0 ? log : launch_daemon(mount, settings, log, error);
    if (result < 0)
        return result;
    int64_t deadline = clock_now() + START_LIMIT_NS;
    while (!is_mounted(mount) || control_open(mount->point, &mount->control, error) < 0) {
        char line[512];
        if (child_has_ended(&mount->daemon))
            return error_set(error, -ECHILD, "cannot mount: %s",
                             child_log_last(log, line, sizeof line));
        if (clock_now() > deadline)
            return error_set(error, -ETIMEDOUT, "instfs has not mounted %s in 30 s", mount->point);
        if (!stop_sleep_until(clock_now() + START_POLL_NS))
            return stop_check(error);
    }
    return 0;
}

/* What a daemon that was killed leaves behind. */
static void clear_dead_mount(const struct mount *mount)
{
    const char *arguments[] = {"fusermount3", "-uzq", mount->point, NULL};
    struct child helper = {0};
    struct error ignored;
    if (umount2(mount->point, MNT_DETACH | UMOUNT_NOFOLLOW) < 0 &&
        child_start(&helper, become, &(struct launch){arguments, STDERR_FILENO}, &ignored) == 0)
        child_reap(&helper, 1);
}

int mount_stop(struct mount *mount, int result, struct error *error)
{
    control_close(TAKE(mount->control));
    child_ask_to_end(&mount->daemon, 1);
    child_reap(&mount->daemon, 1);
    if (is_mounted(mount))
        clear_dead_mount(mount);
    if (is_mounted(mount))
        return error_set(error, -EBUSY, "%s is still mounted; run: fusermount3 -uz %s",
                         mount->point, mount->point);
    return result;
}
