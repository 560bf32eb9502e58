/* Takes requests from the kernel, and hands each to its handler. */
#pragma once

#include "fs/kernel/fuse.h"

#include "common/base.h"

/* Makes libfuse's replies pass through request_reply. */
int dispatch_attach(struct fuse_session *attached);

/* Gives the thread its `request`. One that takes most data is worth a huge page. */
int dispatch_begin_thread(bool takes_most_data);
void dispatch_end_thread(void);

/* Reads one request without waiting: 0, -EAGAIN if there is none, or -ENODEV once unmounted. */
int dispatch_receive(void);

/* Who sent the request that this thread has received. Nobody waits for a release or a forget. One
 * whose caller may have others on their way counts as anybody's. */
#define DISPATCH_NOBODY 0
#define DISPATCH_ANYBODY UINT32_MAX
uint32_t dispatch_waiter(void);

/* Serves the request that this thread has received. */
void dispatch_serve(int64_t arrival_ns);
