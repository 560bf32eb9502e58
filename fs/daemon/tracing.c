#include "fs/daemon/tracing.h"

#include <fcntl.h>
#include <pwd.h>
#include <string.h>
#include <sys/file.h>

#include "common/clock.h"
#include "common/mounts.h"
#include "fs/kernel/workers.h"
#include "fs/measure/meter.h"

#define NUMBER_LIMIT 100000

static int default_directory(char path[PATH_MAX], const char *mountpoint, struct error *error)
{
    const char *state = getenv("XDG_STATE_HOME"), *under = "";
    if (!state || *state != '/') {
        const struct passwd *user = getpwuid(geteuid());
        state = getenv("HOME");
        /* su and setpriv leave the HOME of the user who ran them. */
        if (!state || *state != '/' || access(state, W_OK) < 0)
            state = user ? user->pw_dir : NULL;
        under = "/.local/state";
    }
    if (!state)
        return error_set(error, -ENOENT,
                         "there is no home for the trace; pass --trace DIR or --trace off");
    char when[32];
    struct tm local;
    strftime(when, sizeof(when), "%Y%m%d-%H%M%S", localtime_r(&(time_t){time(NULL)}, &local));
    snprintf(path, PATH_MAX, "%.3800s%s/instfs/%.100s-%s-%d", state, under,
             strrchr(mountpoint, '/') + 1, when, getpid());
    return 0;
}

/* Resolves as much of the path as exists. */
static int make_absolute(const char *path, char absolute[PATH_MAX])
{
    char head[PATH_MAX], resolved[PATH_MAX];
    size_t length = (size_t)snprintf(head, sizeof(head), "%s", path);
    if (length >= sizeof(head))
        return -ENAMETOOLONG;
    while (!realpath(length > 0 ? head : *path == '/' ? "/" : ".", resolved)) {
        if (errno != ENOENT || length == 0)
            return -errno;
        const char *slash = strrchr(head, '/');
        length = slash ? (size_t)(slash - head) : 0;
        head[length] = '\0';
    }
    const char *rest = path + length + strspn(path + length, "/");
    const char *joint = *rest && resolved[1] ? "/" : "";
    if (snprintf(absolute, PATH_MAX, "%s%s%s", resolved, joint, rest) >= PATH_MAX)
        return -ENAMETOOLONG;
    for (length = strlen(absolute); length > 1 && absolute[length - 1] == '/';)
        absolute[--length] = '\0';
    return 0;
}

static int lock_directory(const char *path)
{
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* A daemon that was killed a moment ago may not have let go yet. */
    for (int tries = 0; fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK;
         tries++) {
        if (tries == 100)
            return -EWOULDBLOCK;
        usleep(10000);
    }
    return fd < 0 ? -errno : TAKE_FD(fd);
}

/* A service that restarts with the same setting keeps its earlier traces as DIR.1, DIR.2... */
static int move_earlier_aside(struct tracing *tracing, struct error *error)
{
    const char *directory = tracing->directory;
    if (!trace_is_trace(directory))
        return 0;
    AUTO_CLOSE int fd = lock_directory(directory);
    if (fd == -EWOULDBLOCK)
        return error_set(error, -EBUSY,
                         "another mount is writing its trace to %s; choose another --trace",
                         directory);
    for (int number = 1; number < NUMBER_LIMIT; number++) {
        snprintf(tracing->earlier, PATH_MAX, "%.4000s.%d", directory, number);
        if (access(tracing->earlier, F_OK) == 0)
            continue;
        if (rename(directory, tracing->earlier) == 0)
            return 0;
        break;
    }
    tracing->earlier[0] = '\0';
    return error_set(
        error, -EEXIST,
        "%s holds an earlier trace that cannot be moved aside (%s); choose another --trace",
        directory, strerror(errno));
}

static int choose_directory(struct tracing *tracing, const char *wanted,
                            const struct places *places, struct error *error)
{
    char chosen[PATH_MAX];
    int status = wanted ? 0 : default_directory(chosen, places->mountpoint, error);
    if (status < 0)
        return status;
    status = make_absolute(wanted ? wanted : chosen, tracing->directory);
    if (status < 0)
        return error_set(
            error, status,
            "cannot put the trace in %s (%s); pass another --trace DIR, or --trace off",
            wanted ? wanted : chosen, strerror(-status));
    /* Over the backing directory itself, the mount shows the trace where it is. */
    if (strcmp(places->backing, places->mountpoint) != 0 &&
        mounts_path_within(tracing->directory, places->mountpoint))
        return error_set(error, -EINVAL,
                         "the mount would hide its own trace, %s; pass a --trace DIR outside it",
                         tracing->directory);
    if (strcmp(tracing->directory, places->backing) == 0)
        return error_set(error, -EINVAL,
                         "%s is the backing directory; give the trace a directory of its own",
                         tracing->directory);
    return 0;
}

int tracing_open(struct tracing *tracing, const struct settings *settings,
                 const struct places *places, struct trace_writer **writer, struct error *error)
{
    *tracing = (struct tracing){0};
    *writer = NULL;
    if (settings->trace && strcmp(settings->trace, "off") == 0)
        return 0;
    int status = choose_directory(tracing, settings->trace, places, error);
    if (status == 0)
        status = move_earlier_aside(tracing, error);
    if (status < 0)
        return status;
    struct trace_origin origin = {
        .start_unix_ns = clock_read(CLOCK_REALTIME) - meter_now(),
        .mount = places->mountpoint,
        .backing = places->backing,
        .cpus = workers_cpus(),
    };
    return trace_writer_open(tracing->directory, &origin, writer, error);
}

void tracing_undo(struct tracing *tracing)
{
    if (*tracing->earlier)
        rename(tracing->earlier, tracing->directory);
}
