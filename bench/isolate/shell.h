/* A tenant's shell command, with everything that it starts. */
#pragma once

#include "common/error.h"

/* Runs it in `folder` until it and all its descendants have ended. At `until`, a time of
 * clock_now(), it ends them and returns 0; after a stop request likewise, with -EINTR. A command
 * that fails gives -ECHILD, and a message with the last line of its standard error.
 *
 * The caller must be a process that has no other children or threads. */
int shell_run(const char *command, const char *folder, int64_t until, struct error *error);
