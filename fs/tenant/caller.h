/* Who is calling: the tenant, process and credentials behind a request's thread id. Each worker
 * remembers a fixed number of callers, and checks them again when they may have changed. */
#pragma once

#include "fs/backing/credentials.h"
#include "fs/tenant/rules.h"

#define CALLERS_IN_SETUP_LIMIT 256

struct caller {
    uint32_t thread, pid;
    struct credentials credentials;
    bool in_setup;

    /* Private. */
    struct verdict verdict;
    int tenant; /* from its tag or its automatic name; -1 if that goes by directory */
    uint32_t generation;
    uint64_t traits; /* a digest of its own tag, and of the command and cgroup if they matter */
    int64_t read_ns, seen_ns;
};

/* These three are for the control thread. Each takes effect with every caller's next request. */
void callers_set_rules(struct rules *rules); /* takes over a reference; NULL at the end */
void callers_note_tag(void);
int callers_set_setup(pid_t pid, bool on);

/* Valid until the thread's next call. `opening` marks a moment at which a new program is likely.
 * NULL if out of memory. */
struct caller *caller_find(uint32_t thread, uid_t uid, gid_t gid, int64_t now, bool opening);

/* Reads its credentials again. Returns whether they changed. */
bool caller_refresh(struct caller *caller, int64_t now);

uint32_t caller_tenant(const struct caller *caller, const char *path, bool is_directory);

void callers_end_thread(void);
