#include "fs/tenant/process.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>

#include "common/wire.h"
#include "fs/backing/lease.h"

#define USUAL_SIZE (4 * KIB)
#define KERNEL_THREADS_PARENT 2

#define SIGNAL(number) (UINT64_C(1) << ((number)-1))
#define STOPPING (SIGNAL(SIGSTOP) | SIGNAL(SIGTSTP) | SIGNAL(SIGTTIN) | SIGNAL(SIGTTOU))
#define ENDING (SIGNAL(SIGINT) | SIGNAL(SIGTERM) | SIGNAL(SIGQUIT) | SIGNAL(SIGHUP))
#define HARMLESS (SIGNAL(SIGCHLD) | SIGNAL(SIGCONT) | SIGNAL(SIGURG) | SIGNAL(SIGWINCH))

static int open_entry(pid_t pid, const char *name)
{
    char path[64];
    snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
    return lease_open(AT_FDCWD, path, O_RDONLY, 0);
}

/* /proc makes such a file whole, so one read gets all that fits. */
static size_t read_entry(pid_t pid, const char *name, char *text, size_t size)
{
    AUTO_CLOSE int fd = open_entry(pid, name);
    ssize_t length = fd < 0 ? 0 : read(fd, text, size - 1);
    length = MAX(length, 0);
    text[length] = '\0';
    return (size_t)length;
}

/* What follows the label, or "". */
static const char *after(const char *text, const char *label)
{
    const char *found = strstr(text, label);
    return found ? found + strlen(label) : "";
}

static int parse_groups(const char *list, struct process *process)
{
    const char *end = list + strcspn(list, "\n");
    if (list + strspn(list, " \t") == end)
        return 0;
    process->groups = calloc((size_t)(end - list) / 2 + 1, sizeof(gid_t));
    if (!process->groups)
        return -ENOMEM;
    for (char *next;; list = next) {
        unsigned long group = strtoul(list, &next, 10);
        if (next == list || next > end)
            return 0;
        process->groups[process->group_count++] = (gid_t)group;
    }
}

struct status {
    char usual[USUAL_SIZE];
    char *larger;
};

static void free_status(struct status *status)
{
    free(status->larger);
}

/* Returns the text, which is "" if there is none; NULL without the memory for it. */
static const char *read_status(pid_t thread, struct status *status)
{
    char *text = status->usual;
    /* Only a long list of groups needs more. */
    for (size_t size = USUAL_SIZE; text && read_entry(thread, "status", text, size) == size - 1;) {
        size *= 8;
        free(status->larger);
        text = status->larger = malloc(size);
    }
    return text;
}

int process_read(pid_t thread, struct process *process)
{
    *process = (struct process){0};
    CLEANUP(free_status) struct status status;
    status.larger = NULL;
    const char *text = read_status(thread, &status);
    if (!text || !*text)
        return text ? -ESRCH : -ENOMEM;

    process->pid = (pid_t)strtol(after(text, "\nTgid:"), NULL, 10);
    process->parent = (pid_t)strtol(after(text, "\nPPid:"), NULL, 10);
    process->capabilities = strtoull(after(text, "\nCapEff:"), NULL, 16);
    char *next;
    process->real_uid = (uid_t)strtoul(after(text, "\nUid:"), &next, 10);
    for (int field = 1; field < 4; field++)
        process->fs_uid = (uid_t)strtoul(next, &next, 10);
    return parse_groups(after(text, "\nGroups:"), process);
}

/* An exiting thread gives up its memory first; the kernel's own threads never had any. */
static bool is_over(pid_t thread, const char *text)
{
    if (!text || !*text)
        return kill(thread, 0) < 0 && errno == ESRCH;
    return !*after(text, "\nVmSize:") &&
           strtol(after(text, "\nPPid:"), NULL, 10) != KERNEL_THREADS_PARENT;
}

static uint64_t signal_set(const char *text, const char *label)
{
    return strtoull(after(text, label), NULL, 16);
}

enum process_urge process_urge(pid_t pid, pid_t thread)
{
    if (!thread)
        return URGE_UNKNOWN;
    CLEANUP(free_status) struct status status = {0};
    const char *text = read_status(thread, &status);
    if (is_over(thread, text))
        return thread == pid || is_over(pid, read_status(pid, &status)) ? URGE_DYING : URGE_NONE;
    if (!text || !*text)
        return URGE_UNKNOWN;
    uint64_t pending = (signal_set(text, "\nSigPnd:") | signal_set(text, "\nShdPnd:")) &
                       ~(signal_set(text, "\nSigBlk:") | signal_set(text, "\nSigIgn:"));
    if (pending & ~(signal_set(text, "\nSigCgt:") | STOPPING | HARMLESS))
        return URGE_DYING;
    return pending & (STOPPING | ENDING) ? URGE_ASKED : URGE_NONE;
}

bool process_shares_users(pid_t thread)
{
    char ours[512], theirs[512];
    read_entry(getpid(), "uid_map", ours, sizeof(ours));
    read_entry(thread, "uid_map", theirs, sizeof(theirs));
    return strcmp(ours, theirs) == 0;
}

uint64_t process_tag(pid_t thread)
{
    struct rlimit limit = {0};
    if (prlimit(thread, WIRE_TAG_RLIMIT, NULL, &limit) < 0 && errno == EPERM) {
        char text[USUAL_SIZE];
        read_entry(thread, "limits", text, sizeof(text));
        limit.rlim_cur = strtoull(after(text, "\nMax file locks"), NULL, 10);
    }
    return wire_is_tag(limit.rlim_cur) ? limit.rlim_cur : 0;
}

void process_command(pid_t pid, char command[PROCESS_COMMAND_SIZE])
{
    size_t length = read_entry(pid, "comm", command, PROCESS_COMMAND_SIZE);
    if (length > 0)
        command[length - 1] = '\0';
}

void process_cgroup(pid_t thread, char cgroup[PATH_MAX])
{
    char text[2 * PATH_MAX] = "\n";
    read_entry(thread, "cgroup", text + 1, sizeof(text) - 1);
    /* The unified hierarchy; where that is unused, the one that a version 1 system goes by. */
    static const char *const labels[] = {"\n0::", ":name=systemd:", ":blkio:"};
    const char *path = "";
    for (size_t i = 0; i < ARRAY_SIZE(labels) && strcspn(path, "\n") <= 1; i++) {
        const char *other = after(text, labels[i]);
        path = *other ? other : path;
    }
    snprintf(cgroup, PATH_MAX, "%.*s", (int)MIN(strcspn(path, "\n"), PATH_MAX - 1), path);
}
