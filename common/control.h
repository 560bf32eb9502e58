/* The client's side of a mount's control socket. docs/control.md has the messages. */
#pragma once

#include <jansson.h>

#include "common/mounts.h"
#include "common/report.h"

struct control;

/* `path` is as for mounts_choose, whose errors pass through. -ENOTCONN for a dead mount. */
int control_open(const char *path, struct control **control, struct error *error);
void control_close(struct control *control); /* takes NULL */
const struct mount_info *control_mount(const struct control *control);

/* Sends `request`, which it consumes. The caller owns *reply; `reply` may be NULL. */
int control_call(struct control *control, json_t *request, json_t **reply, struct error *error);

enum control_period {
    CONTROL_SINCE_MOUNT,
    CONTROL_SINCE_LAST, /* since this connection last asked so; at first, since the mount */
};

/* Initializes `report` on success. Its `extra` has "mount", "backing", "pid" and "settings", and
 * for the owner "trace". */
int control_status(struct control *control, enum control_period period, struct report *report,
                   struct error *error);

/* Applies all the KEY=VALUE assignments or none. -EINVAL for a bad one, -EPERM for a stranger. */
int control_set(struct control *control, const char *const *assignments, size_t count,
                struct error *error);

/* Makes this process, and all that it starts from now on, the named tenant. */
int control_tag(struct control *control, const char *tenant, struct error *error);

/* Puts a mark in the trace. -EPERM unless the caller owns the mount. */
int control_mark(struct control *control, const char *text, struct error *error);

/* Shows the caller's tenant as being in a phase, until another one, NULL or the end of the
 * connection. The trace gets the marks "NAME begin" and "NAME end". */
int control_phase(struct control *control, const char *name, struct error *error);

/* While on, the requests of this process's threads take no simulated time. It ends with the
 * connection. -EPERM unless the caller owns the mount. */
int control_setup(struct control *control, bool on, struct error *error);

/* Returns once the trace is complete and the daemon is gone. -EBUSY while it is in use;
 * 1, with a message, if it is unmounted but tracing had failed. */
int control_unmount(struct control *control, struct error *error);

/* The same, even while it is in use: files that are open on it stop working. */
int control_detach(struct control *control, struct error *error);
