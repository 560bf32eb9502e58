#include "fs/kernel/protocol.h"

#define INIT_PARALLEL_DIROPS (UINT32_C(1) << 18)
#define INIT_KILLPRIV_V2 (UINT32_C(1) << 28)
#define INIT_EXTENDED (UINT32_C(1) << 30)
#define INIT2_DIRECT_IO_ALLOW_MMAP (UINT32_C(1) << 4)
#define OPEN_PARALLEL_DIRECT_WRITES (UINT32_C(1) << 6)

/* The kernel's default of 12 would let one tenant's held requests hold up all the others. */
#define BACKGROUND_LIMIT 4096

_Static_assert(sizeof(struct protocol_statx_reply) == 288, "the kernel's size");

static int channel = -1;
static bool maps_direct_files;

void protocol_set_channel(int fd)
{
    channel = fd;
}

int protocol_channel(void)
{
    return channel;
}

int protocol_send(const struct iovec *pieces, int count)
{
    return writev(channel, pieces, count) < 0 ? -errno : 0;
}

void protocol_choose(struct fuse_conn_info *connection, bool kernel_checks_rights)
{
    unsigned wanted = FUSE_CAP_ASYNC_READ | FUSE_CAP_ASYNC_DIO | FUSE_CAP_AUTO_INVAL_DATA |
                      FUSE_CAP_DONT_MASK | FUSE_CAP_IOCTL_DIR | FUSE_CAP_READDIRPLUS;
    /* Left out on purpose: locks, which the kernel keeps without tying up a worker; the write-back
     * cache, which acknowledges what we have not seen; and atomic O_TRUNC, which truncates before
     * the kernel has decided that the caller may. */
    if (kernel_checks_rights)
        wanted |= FUSE_CAP_POSIX_ACL;
    connection->want = wanted & connection->capable;
    connection->max_write = MIN(connection->max_write, (unsigned)PROTOCOL_TRANSFER_LIMIT);
    connection->max_background = connection->congestion_threshold = BACKGROUND_LIMIT;
}

void protocol_amend_init(const struct fuse_init_in *offer, const struct iovec *pieces, int count)
{
    if (count < 2 || pieces[1].iov_len < sizeof(struct fuse_init_out))
        return;
    struct fuse_init_out *answer = pieces[1].iov_base;
    answer->flags |= offer->flags & (INIT_PARALLEL_DIROPS | INIT_KILLPRIV_V2 | INIT_EXTENDED);
    /* The variable lets the way that older kernels take be tested on a new one. */
    maps_direct_files = (offer->flags & INIT_EXTENDED) &&
                        (offer->flags2 & INIT2_DIRECT_IO_ALLOW_MMAP) &&
                        !getenv("INSTFS_NO_DIRECT_MMAP");
    if (maps_direct_files)
        answer->flags2 |= INIT2_DIRECT_IO_ALLOW_MMAP;
}

bool protocol_maps_direct_files(void)
{
    return maps_direct_files;
}

void protocol_amend_open(const struct iovec *pieces, int count)
{
    if (count < 2)
        return;
    /* It ends the reply to both an open and a create. */
    char *end = (char *)pieces[1].iov_base + pieces[1].iov_len;
    struct fuse_open_out *answer = (struct fuse_open_out *)end - 1;
    if (answer->open_flags & FOPEN_DIRECT_IO)
        answer->open_flags |= OPEN_PARALLEL_DIRECT_WRITES;
}
