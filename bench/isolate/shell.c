#include "bench/isolate/shell.h"

#include <ctype.h>
#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "bench/core/child.h"
#include "bench/core/stop.h"
#include "common/clock.h"

#define POLL_NS (50 * NS_PER_MS)
#define GRACE_NS (2 * NS_PER_S)
#define LOG_LIMIT (16 * MIB)

struct shell {
    pid_t pid;
    int status; /* of waitpid; 0 until it has ended */
    int log;
    sigset_t child_signal;
};

static int spawn(struct shell *shell, const char *command, const char *folder)
{
    const char *arguments[] = {"sh", "-c", command, NULL};
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t all, none;
    sigfillset(&all);
    sigemptyset(&none);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, shell->log, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_addchdir_np(&actions, folder);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF |
                                              POSIX_SPAWN_SETSIGMASK);
    int failure = posix_spawn(&shell->pid, "/bin/sh", &actions, &attributes,
                              (char *const *)arguments, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return -failure;
}

/* Collects those that have ended, and returns whether any is left. */
static bool any_left(struct shell *shell)
{
    int status;
    pid_t pid;
    while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
        if (pid == shell->pid)
            shell->status = status;
    return pid == 0;
}

static void await_change(const struct shell *shell)
{
    struct timespec wait = clock_timespec(POLL_NS);
    sigtimedwait(&shell->child_signal, NULL, &wait);
}

static bool is_our_child(const char *pid)
{
    char path[NAME_MAX + 16], line[256];
    snprintf(path, sizeof path, "/proc/%s/status", pid);
    AUTO_FCLOSE FILE *status = fopen(path, "re");
    while (status && fgets(line, sizeof line, status))
        if (!strncmp(line, "PPid:", 5))
            return strtol(line + 5, NULL, 10) == getpid();
    return false;
}

/* Those that left the command's process group, as fio's jobs do, come to us as orphans. */
static void signal_children(int number)
{
    DIR *processes = opendir("/proc");
    if (!processes)
        return;
    for (const struct dirent *entry; (entry = readdir(processes));)
        if (isdigit((unsigned char)*entry->d_name) && is_our_child(entry->d_name))
            kill((pid_t)strtol(entry->d_name, NULL, 10), number);
    closedir(processes);
}

static void end_all(struct shell *shell)
{
    int64_t deadline = clock_now() + GRACE_NS;
    if (!any_left(shell))
        return;
    killpg(shell->pid, SIGTERM);
    signal_children(SIGTERM);
    while (any_left(shell)) {
        if (clock_now() > deadline)
            signal_children(SIGKILL);
        await_change(shell);
    }
}

static int explain_failure(const struct shell *shell, struct error *error)
{
    char end[64], buffer[400];
    const char *line = child_log_last(shell->log, buffer, sizeof buffer);
    return error_set(error, -ECHILD, "ended with %s%s%s", child_describe_end(shell->status, end),
                     *line ? ": " : "", line);
}

int shell_run(const char *command, const char *folder, int64_t until, struct error *error)
{
    AUTO_CLOSE int log = child_log_open(error);
    if (log < 0)
        return log;
    struct shell shell = {.log = log};
    sigemptyset(&shell.child_signal);
    sigaddset(&shell.child_signal, SIGCHLD);
    sigprocmask(SIG_BLOCK, &shell.child_signal, NULL);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    int result = spawn(&shell, command, folder);
    if (result < 0)
        return error_set(error, result, "could not start in %s: %s", folder, strerror(-result));
    while (any_left(&shell) && !shell.status && !stop_requested() && clock_now() < until) {
        if (lseek(log, 0, SEEK_END) > (off_t)LOG_LIMIT && ftruncate(log, 0) < 0)
            break;
        await_change(&shell);
    }
    result = shell.status ? explain_failure(&shell, error) : stop_check(error);
    end_all(&shell);
    return result;
}
