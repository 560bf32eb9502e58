/* Under a root daemon, a worker takes on its caller's user, groups and capabilities, so that the
 * backing filesystem itself decides rights, owners, quotas and what a write does to setuid bits.
 * All of it is per thread, and stays until the next caller differs. */
#pragma once

#include <sys/types.h>

#include "common/base.h"

struct credentials {
    uid_t uid;
    gid_t gid;
    uint64_t capabilities;
    size_t group_count;
    gid_t *groups;
};

int credentials_start(void);

/* Whether the daemon can act for others. If not, it does everything as itself. */
bool credentials_are_assumed(void);

bool credentials_equal(const struct credentials *a, const struct credentials *b);

/* On failure the request must fail. */
int credentials_assume(const struct credentials *wanted);

/* Lets the thread search and read anything until credentials_lower. False if it cannot. */
bool credentials_raise(void);
void credentials_lower(void);

/* The mode with which to create a file in the directory, so that the caller's umask applies
 * unless the directory has a default ACL. */
mode_t credentials_apply_umask(int directory_fd, mode_t mode, mode_t mask);

void credentials_end_thread(void);
