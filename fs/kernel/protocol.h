/* The parts of the FUSE protocol that libfuse 3.14 does not offer. */
#pragma once

#include <sys/stat.h>
#include <sys/uio.h>

#include "common/base.h"
#include "fs/kernel/fuse.h"

#define PROTOCOL_TMPFILE 51
#define PROTOCOL_STATX 52

/* The most that one read or write moves. */
#define PROTOCOL_TRANSFER_LIMIT MIB

void protocol_set_channel(int fd);
int protocol_channel(void);

/* Sends a whole message, whose first piece begins with its header. */
int protocol_send(const struct iovec *pieces, int count);

/* Asks for what the daemon relies on, as far as the kernel offers it. */
void protocol_choose(struct fuse_conn_info *connection, bool kernel_checks_rights);
void protocol_amend_init(const struct fuse_init_in *offer, const struct iovec *pieces, int count);

/* Whether a file whose reads and writes all reach us can also be mapped shared (Linux 6.6). */
bool protocol_maps_direct_files(void);

/* Sets the flags of an open reply that libfuse has no field for. */
void protocol_amend_open(const struct iovec *pieces, int count);

struct protocol_statx_reply {
    uint64_t valid_s;
    uint32_t valid_ns, flags;
    uint64_t spare[2];
    struct statx attributes; /* the kernel's structure for it has the same layout */
};
