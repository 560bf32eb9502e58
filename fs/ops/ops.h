/* The passthrough itself: one file of handlers for each family of operations. */
#pragma once

#include "common/settings.h"
#include "fs/kernel/fuse.h"

/* The table to give libfuse. */
struct fuse_lowlevel_ops ops_table(bool kernel_checks_rights);

void ops_configure(const struct settings *settings);

/* The thread that frees removed files; without it, the workers do. Stopping fails if it is stuck.
 */
void ops_start_reaper(void);
bool ops_stop_reaper(void);

/* Those that are served without libfuse. */
void ops_read(const struct fuse_read_in *in);
void ops_write(const struct fuse_write_in *in);
void ops_statx(void);
