/* The ioctls of lsattr and chattr. No other is passed on: its argument could hold pointers or
 * descriptors, which would be taken as the daemon's. */
#include <linux/fs.h>
#include <string.h>
#include <sys/ioctl.h>

#include "fs/ops/shared.h"

static bool is_passed_on(unsigned command)
{
    return command == FS_IOC_GETFLAGS || command == FS_IOC_SETFLAGS ||
           command == FS_IOC_FSGETXATTR || command == FS_IOC_FSSETXATTR ||
           command == FS_IOC_GETVERSION;
}

static void on_ioctl(fuse_req_t req, fuse_ino_t id UNUSED, unsigned command, void *address UNUSED,
                     struct fuse_file_info *info, unsigned flags UNUSED, const void *in,
                     size_t in_size, size_t out_size)
{
    struct handle *handle = ops_handle(info->fh);
    request_begin_on(OP_IOCTL, handle)->mode = command;
    struct fsxattr argument = {0}; /* the largest of them */
    if (!is_passed_on(command) || MAX(in_size, out_size) > sizeof(argument)) {
        ops_reply_status(req, -ENOTTY);
        return;
    }
    if (in_size > 0)
        memcpy(&argument, in, in_size);
    if (ioctl(handle->fd, command, &argument) < 0)
        ops_reply_status(req, -errno);
    else
        fuse_reply_ioctl(req, 0, &argument, out_size);
}

void ops_add_ioctl(struct fuse_lowlevel_ops *table)
{
    table->ioctl = on_ioctl;
}
