#include "common/control.h"

#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/statfs.h>
#include <sys/syscall.h>

#include "common/wire.h"

#define ANSWER_TIMEOUT_S 10
#define UNMOUNT_TIMEOUT_S 300

struct control {
    struct mount_info mount;
    FILE *stream; /* replies are read through it; requests go straight to its descriptor */
    pid_t daemon;
};

/* Anyone can bind any name, so only a socket of the mount's owner is believed. */
static int connect_to(struct control *control, const char *suffix)
{
    struct wire_address address = wire_address(control->mount.device, suffix);
    struct timeval timeout = {.tv_sec = ANSWER_TIMEOUT_S};
    struct ucred peer;
    socklen_t size = sizeof(peer);
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) < 0 ||
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) < 0 ||
        connect(fd, (struct sockaddr *)&address.socket, address.length) < 0 ||
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
        return -errno;
    if (peer.uid != control->mount.owner)
        return -ECONNREFUSED;
    control->stream = fdopen(fd, "r");
    if (!control->stream)
        return -errno;
    control->daemon = peer.pid;
    return TAKE_FD(fd);
}

/* A daemon that found its name taken has added a suffix. */
static int connect_to_suffixed(struct control *control)
{
    struct wire_address plain = wire_address(control->mount.device, "");
    char prefix[sizeof(plain.socket.sun_path) + 16];
    snprintf(prefix, sizeof(prefix), " @%s/", plain.socket.sun_path + 1);
    AUTO_FCLOSE FILE *sockets = fopen("/proc/net/unix", "re");
    AUTO_FREE char *line = NULL;
    size_t size = 0;
    while (sockets && getline(&line, &size, sockets) > 0) {
        line[strcspn(line, "\n")] = '\0';
        const char *name = strstr(line, prefix);
        if (name && connect_to(control, name + strlen(prefix) - 1) >= 0)
            return 0;
    }
    return -ECONNREFUSED;
}

static int explain_silence(const char *point, struct error *error)
{
    struct statfs answer;
    if (statfs(point, &answer) < 0)
        return error_set(error, -ENOTCONN,
                         "%s is a dead mount; mount it again, or run: fusermount3 -u %s", point,
                         point);
    return error_set(error, -ENOTCONN,
                     "the daemon of %s does not answer; it has died, or is in another network "
                     "namespace: run this command there",
                     point);
}

int control_open(const char *path, struct control **control, struct error *error)
{
    AUTO_FREE struct control *opened = calloc(1, sizeof(*opened));
    if (!opened)
        return error_errno(error, "cannot reach the daemon");
    int status = mounts_choose(path, &opened->mount, error);
    if (status < 0)
        return status;
    status = connect_to(opened, "");
    if (status == -ECONNREFUSED)
        status = connect_to_suffixed(opened);
    if (status == -ECONNREFUSED)
        return explain_silence(opened->mount.point, error);
    if (status < 0)
        return error_set(error, status, "cannot reach the daemon of %s: %s", opened->mount.point,
                         strerror(-status));
    *control = TAKE(opened);
    return 0;
}

void control_close(struct control *control)
{
    if (control)
        fclose(control->stream);
    free(control);
}

const struct mount_info *control_mount(const struct control *control)
{
    return &control->mount;
}

static int send_request(struct control *control, const json_t *request, struct error *error)
{
    size_t length = json_dumpb(request, NULL, 0, JSON_COMPACT);
    if (length >= WIRE_REQUEST_LIMIT)
        return error_set(error, -EMSGSIZE, "the request is over the limit of 1 MiB; split it");
    AUTO_FREE char *text = length ? malloc(length + 1) : NULL;
    if (!text)
        return error_set(error, -ENOMEM, "out of memory");
    json_dumpb(request, text, length, JSON_COMPACT);
    text[length++] = '\n';
    for (size_t sent = 0; sent < length;) {
        ssize_t count = send(fileno(control->stream), text + sent, length - sent, MSG_NOSIGNAL);
        /* A daemon that hangs up has said why, and the reader will find that. */
        if (count < 0 && errno != EINTR)
            break;
        sent += (size_t)MAX(count, 0);
    }
    return 0;
}

static int receive_reply(struct control *control, json_t **reply, struct error *error)
{
    AUTO_FREE char *line = NULL;
    size_t length = 0;
    FILE *text = open_memstream(&line, &length);
    if (!text)
        return error_errno(error, "cannot read the daemon's answer");
    int byte;
    /* Unlike getline, this keeps its place when a signal handler interrupts it. */
    while (errno = 0, (byte = getc_unlocked(control->stream)) != '\n') {
        if (byte != EOF)
            putc_unlocked(byte, text);
        else if (errno == EINTR)
            clearerr(control->stream);
        else
            break;
    }
    bool timed_out = byte == EOF && errno == EAGAIN;
    fclose(text);
    if (timed_out) {
        shutdown(fileno(control->stream), SHUT_RDWR);
        return error_set(error, -ETIMEDOUT,
                         "the daemon of %s (process %d) does not answer; is it stopped?",
                         control->mount.point, control->daemon);
    }
    *reply = byte == EOF ? NULL : json_loadb(line, length, 0, NULL);
    if (!*reply)
        return error_set(error, -ENOTCONN, "the daemon of %s has gone", control->mount.point);
    return 0;
}

int control_call(struct control *control, json_t *request, json_t **reply, struct error *error)
{
    json_auto_t *owned = request;
    json_auto_t *answer = NULL;
    int status = send_request(control, owned, error);
    if (status == 0)
        status = receive_reply(control, &answer, error);
    if (status < 0)
        return status;
    const char *refusal = json_string_value(json_object_get(answer, "error"));
    if (refusal) {
        json_int_t number = json_integer_value(json_object_get(answer, "errno"));
        return error_set(error, number > 0 && number < 4096 ? (int)-number : -EIO, "%s", refusal);
    }
    if (reply)
        *reply = TAKE(answer);
    return 0;
}

int control_status(struct control *control, enum control_period period, struct report *report,
                   struct error *error)
{
    json_auto_t *reply = NULL;
    json_t *request = json_pack("{ssss}", "command", "status", "since",
                                period == CONTROL_SINCE_LAST ? "last" : "mount");
    int status = control_call(control, request, &reply, error);
    return status < 0 ? status : report_from_json(report, reply, error);
}

int control_set(struct control *control, const char *const *assignments, size_t count,
                struct error *error)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, wire_pack_text(assignments[i]));
    return control_call(control, json_pack("{ssso}", "command", "set", "settings", list), NULL,
                        error);
}

static int call_with_text(struct control *control, const char *command, const char *key,
                          const char *text, struct error *error)
{
    json_t *value = text ? wire_pack_text(text) : json_null();
    return control_call(control, json_pack("{ssso}", "command", command, key, value), NULL, error);
}

int control_tag(struct control *control, const char *tenant, struct error *error)
{
    struct rlimit before;
    if (getrlimit(WIRE_TAG_RLIMIT, &before) < 0)
        return error_errno(error, "cannot tag this process");
    struct rlimit tagged = {.rlim_cur = wire_tag(tenant), .rlim_max = before.rlim_max};
    if (setrlimit(WIRE_TAG_RLIMIT, &tagged) < 0)
        return error_set(error, -EPERM,
                         "cannot tag this process, as its hard limit on file locks (ulimit -Hx) is "
                         "set; lift that, or use a match rule");
    int status = call_with_text(control, "tag", "tenant", tenant, error);
    if (status < 0)
        setrlimit(WIRE_TAG_RLIMIT, &before);
    return status;
}

int control_mark(struct control *control, const char *text, struct error *error)
{
    return call_with_text(control, "mark", "text", text, error);
}

int control_phase(struct control *control, const char *name, struct error *error)
{
    return call_with_text(control, "phase", "name", name, error);
}

int control_setup(struct control *control, bool on, struct error *error)
{
    return control_call(control, json_pack("{sssb}", "command", "setup", "on", on), NULL, error);
}

static void await_exit(const struct control *control, int pidfd)
{
    /* The socket ends with the process too, for a kernel or a namespace that gives no pidfd. */
    struct pollfd end = {.fd = pidfd >= 0 ? pidfd : fileno(control->stream), .events = POLLIN};
    while (poll(&end, 1, UNMOUNT_TIMEOUT_S * 1000) < 0 && errno == EINTR)
        continue;
    /* Give its parent a moment to reap it. */
    for (int i = 0; i < 50 && control->daemon > 0 && kill(control->daemon, 0) == 0; i++)
        usleep(2000);
}

static int unmount(struct control *control, bool force, struct error *error)
{
    AUTO_CLOSE int pidfd = (int)syscall(SYS_pidfd_open, control->daemon, 0);
    struct timeval patience = {.tv_sec = UNMOUNT_TIMEOUT_S};
    setsockopt(fileno(control->stream), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    json_auto_t *reply = NULL;
    int status = control_call(control, json_pack("{sssb}", "command", "unmount", "force", force),
                              &reply, error);
    if (status < 0)
        return status;
    await_exit(control, pidfd);
    const char *warning = json_string_value(json_object_get(reply, "warning"));
    return warning ? error_set(error, 1, "%s", warning) : 0;
}

int control_unmount(struct control *control, struct error *error)
{
    return unmount(control, false, error);
}

int control_detach(struct control *control, struct error *error)
{
    return unmount(control, true, error);
}
