/* Pipes that carry a large read from the page cache to its caller with one copy instead of two. */
#pragma once

#include "fs/kernel/protocol.h"

/* Below this, the extra system calls cost more than the copy. */
#define CONDUIT_LEAST_BYTES (32 * KIB)

struct conduit;

/* Takes references to the file's pages, up to its end. NULL if that did not work, for whatever
 * reason: an ordinary read will then succeed, or tell the error. */
struct conduit *conduit_fill(int fd, uint64_t offset, uint32_t size, int64_t *count);

/* Sends them after the header, whose length includes them, and gives the conduit back. */
void conduit_send(struct conduit *conduit, const struct fuse_out_header *header);

void conduits_close(void);
