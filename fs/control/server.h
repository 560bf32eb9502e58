/* The control socket. One thread serves every client and waits for none of them. */
#pragma once

#include "common/mounts.h"

int server_start(const struct mount_info *mount, struct error *error);

/* Returns when either descriptor becomes readable, or a client has unmounted. */
void server_run(int signal_fd, int ended_fd, void (*chore)(void)); /* the chore: twice a second */

void server_stop_listening(void);

/* Tells whoever unmounted how the trace ended, and hangs up on everyone. */
void server_stop(const struct error *trace_failure_or_null);
