/* A probe makes system calls in an empty working directory and prints what they answer. It expects
 * nothing itself: its output in a plain directory is the truth for its output on a mount. */
#pragma once

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "common/base.h"

struct probe {
    const char *name;
    void (*run)(void);
};

/* Each ends with a zeroed row. */
extern const struct probe data_probes[], name_probes[], attribute_probes[], user_probes[];

/* Prints a call with its result or error, and yields the result. */
#define SEE(call) probe_see(#call, (int64_t)(call), true)
/* The same for a result that may differ, such as a descriptor. */
#define OPENED(call) probe_opened(#call, call)
int64_t probe_see(const char *call, int64_t result, bool show_value);
int probe_opened(const char *call, int fd);

/* For set-up, which must work: otherwise two equal failures would pass. */
#define MUST(call) probe_must(#call, (int64_t)(call))
int probe_must(const char *call, int64_t result);

void probe_make(const char *path, const char *content, mode_t mode);
void probe_show(const char *path); /* type, mode, owner, links and size, without following */
void probe_show_fd(int fd);
void probe_show_content(const char *path); /* its length and a digest */
void probe_show_listing(const char *path);

/* Runs the function in a child process, and waits for it. */
void probe_in_child(void (*function)(void));

/* Gives a file, or a directory as its default, an ACL that adds `rights` for one user. */
int probe_set_acl(const char *path, const char *kind, mode_t mode, uid_t user, unsigned rights);
