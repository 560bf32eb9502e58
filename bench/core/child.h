/* Processes that work for a command, such as one for each tenant. A child has a session of its own,
 * so only its parent hears Ctrl-C; and it gets SIGTERM if its parent dies. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

/* Zeroed is none. */
struct child {
    pid_t pid;
    int socket;
};

/* Runs in the child, which ends when it returns. A failure's message goes to the parent. */
typedef int child_body(int socket, void *context, struct error *error);

/* The caller must have only one thread. */
int child_start(struct child *child, child_body *body, void *context, struct error *error);

/* In the child: says that it is ready, and waits for the value that child_go sends. */
int child_await_go(int socket, int64_t *value, struct error *error);
void child_go(const struct child *child, int64_t value);

enum child_news {
    CHILD_SILENT, /* the time is up */
    CHILD_READY,
    CHILD_DONE,
};

/* Waits until that time of clock_now() for one of the children to tell something. Returns an enum
 * child_news, or that child's failure, with its index in *which; or -EINTR after a stop request. */
int child_listen(struct child *children, size_t count, int64_t until, size_t *which,
                 struct error *error);

/* Sends SIGTERM. */
void child_ask_to_end(const struct child *children, size_t count);
/* Waits for them, and kills those that take longer than a few seconds. */
void child_reap(struct child *children, size_t count);
/* For one that has become another program, and so tells nothing. */
bool child_has_ended(const struct child *child);

/* "exit status 3" or "signal Killed", for a status of waitpid. Returns `buffer`. */
const char *child_describe_end(int status, char buffer[static 64]);

/* A file in memory for a program's standard error. */
int child_log_open(struct error *error);
/* Its last line that has any text, or "". The result lies in `buffer`. */
const char *child_log_last(int log, char *buffer, size_t size);
