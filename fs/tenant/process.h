/* What /proc says of a caller. Only files that take none of the caller's locks are read: it may
 * be waiting for us inside exec or a page fault, where `stat`, `cmdline` or `environ` would hang
 * both sides for good. */
#pragma once

#include <limits.h>

#include "fs/backing/credentials.h"

#define PROCESS_COMMAND_SIZE 64

struct process {
    pid_t pid, parent;
    uid_t real_uid, fs_uid;
    uint64_t capabilities;
    size_t group_count;
    gid_t *groups; /* the caller frees it */
};

int process_read(pid_t thread, struct process *process);

/* Whether its capabilities count in the daemon's user namespace. */
bool process_shares_users(pid_t thread);

/* How badly a thread that waits for us needs to go on. */
enum process_urge {
    URGE_NONE,
    URGE_UNKNOWN, /* /proc does not show it */
    URGE_ASKED,   /* to stop or to end, by a signal that it survives */
    URGE_DYING,   /* it has a fatal signal, or its process is exiting or gone */
};

enum process_urge process_urge(pid_t pid, pid_t thread);

/* Its wire_tag, or 0. */
uint64_t process_tag(pid_t thread);

/* Both give "" for a process that has gone. */
void process_command(pid_t pid, char command[PROCESS_COMMAND_SIZE]);
void process_cgroup(pid_t thread, char cgroup[PATH_MAX]);
