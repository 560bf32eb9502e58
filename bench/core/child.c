#include "bench/core/child.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "bench/core/stop.h"
#include "common/clock.h"
#include "common/text.h"

#define POLL_NS (100 * NS_PER_MS)
#define GRACE_NS (10 * NS_PER_S)

struct message {
    int news; /* enum child_news, or a negative errno */
    struct error error;
};

static void live(int socket, pid_t parent, child_body *body, void *context)
{
    struct message message = {0};
    setsid();
    stop_catch_signals();
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() == parent) {
        int result = body(socket, context, &message.error);
        message.news = result < 0 ? result : CHILD_DONE;
        send(socket, &message, sizeof message, MSG_NOSIGNAL);
    }
    _exit(EXIT_SUCCESS);
}

int child_start(struct child *child, child_body *body, void *context, struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return error_errno(error, "cannot start a process");
    AUTO_CLOSE int ours = ends[0], theirs = ends[1];
    signal(SIGCHLD, SIG_DFL); /* where it is ignored, there is no exit status to be had */
    pid_t parent = getpid(), pid = fork();
    if (pid < 0)
        return error_errno(error, "cannot start a process");
    if (pid == 0)
        live(theirs, parent, body, context);
    *child = (struct child){pid, TAKE_FD(ours)};
    return 0;
}

int child_await_go(int socket, int64_t *value, struct error *error)
{
    struct message message = {.news = CHILD_READY};
    struct pollfd waiter = {.fd = socket, .events = POLLIN};
    send(socket, &message, sizeof message, MSG_NOSIGNAL);
    while (!stop_requested() && poll(&waiter, 1, POLL_NS / NS_PER_MS) <= 0)
        continue;
    if (stop_requested() || recv(socket, value, sizeof *value, 0) != sizeof *value)
        return error_set(error, -EINTR, "interrupted");
    return 0;
}

void child_go(const struct child *child, int64_t value)
{
    send(child->socket, &value, sizeof value, MSG_NOSIGNAL);
}

const char *child_describe_end(int status, char buffer[static 64])
{
    if (WIFSIGNALED(status))
        snprintf(buffer, 64, "signal %d (%s)", WTERMSIG(status), strsignal(WTERMSIG(status)));
    else
        snprintf(buffer, 64, "exit status %d", WEXITSTATUS(status));
    return buffer;
}

static int bury(struct child *child)
{
    int status = 0;
    while (waitpid(child->pid, &status, 0) < 0 && errno == EINTR)
        continue;
    close(child->socket);
    *child = (struct child){0};
    return status;
}

static int hear(struct child *child, struct error *error)
{
    struct message message;
    char end[64];
    if (recv(child->socket, &message, sizeof message, 0) != sizeof message) {
        int status = bury(child);
        return error_set(error, -ECHILD, "its process ended with %s",
                         child_describe_end(status, end));
    }
    if (message.news != CHILD_READY)
        bury(child);
    if (message.news == -EINTR)
        return error_set(error, -ECHILD, "its process was told to stop");
    if (message.news < 0)
        *error = message.error;
    return message.news;
}

int child_listen(struct child *children, size_t count, int64_t until, size_t *which,
                 struct error *error)
{
    AUTO_FREE struct pollfd *waiters = calloc(count, sizeof *waiters);
    if (!waiters)
        return error_set(error, -ENOMEM, "out of memory");
    for (size_t i = 0; i < count; i++)
        waiters[i] = (struct pollfd){children[i].pid ? children[i].socket : -1, POLLIN, 0};
    do {
        int64_t left = until - clock_now();
        struct timespec wait = clock_timespec(MAX(MIN(left, POLL_NS), 0));
        int ready = ppoll(waiters, count, &wait, NULL);
        if (stop_requested())
            return stop_check(error);
        for (size_t i = 0; ready > 0 && i < count; i++)
            if (waiters[i].revents)
                return hear(&children[*which = i], error);
    } while (clock_now() < until);
    return CHILD_SILENT;
}

void child_ask_to_end(const struct child *children, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (children[i].pid)
            kill(children[i].pid, SIGTERM);
}

bool child_has_ended(const struct child *child)
{
    siginfo_t end = {0};
    return waitid(P_PID, (id_t)child->pid, &end, WEXITED | WNOHANG | WNOWAIT) < 0 || end.si_pid;
}

void child_reap(struct child *children, size_t count)
{
    int64_t deadline = clock_now() + GRACE_NS;
    for (struct child *child = children; child < children + count; child++) {
        if (!child->pid)
            continue;
        while (!child_has_ended(child) && clock_now() < deadline)
            usleep(2000);
        kill(child->pid, SIGKILL);
        bury(child);
    }
}

int child_log_open(struct error *error)
{
    AUTO_CLOSE int log = memfd_create("messages", MFD_CLOEXEC);
    if (log < 0 || fcntl(log, F_SETFL, O_APPEND) < 0)
        return error_errno(error, "cannot keep a program's messages");
    return TAKE_FD(log);
}

const char *child_log_last(int log, char *buffer, size_t size)
{
    off_t from = lseek(log, 0, SEEK_END) - (off_t)size + 1;
    ssize_t length = pread(log, buffer, size - 1, MAX(from, 0));
    buffer[MAX(length, 0)] = '\0';
    const char *text = text_trim(buffer), *newline = strrchr(text, '\n');
    return newline ? newline + 1 : text;
}
