#include "fs/kernel/mapped.h"

#include <fcntl.h>

#include "fs/kernel/request.h"
#include "fs/kernel/workers.h"

/* Other workers must be left to serve the writes. */
#define WAITER_LIMIT (WORKER_LIMIT / 8)

bool mapped_may_be_dirty(struct inode *inode)
{
    if (!inode->paged)
        return false;
    pthread_mutex_lock(&inode_lock);
    const struct handle *handle = LIST_FIRST(&inode->handles);
    while (handle && (handle->flags & O_ACCMODE) != O_RDWR)
        handle = LIST_NEXT(handle, sibling);
    pthread_mutex_unlock(&inode_lock);
    return handle;
}

bool mapped_write_out(struct inode *inode)
{
    static _Atomic unsigned waiters;
    struct {
        struct fuse_out_header header;
        struct fuse_notify_inval_inode_out whole_file;
    } notice = {{sizeof(notice), FUSE_NOTIFY_INVAL_INODE, 0}, {.ino = request_id_of(inode)}};
    workers_may_block();
    bool written = ++waiters <= WAITER_LIMIT &&
                   protocol_send(&(struct iovec){&notice, sizeof(notice)}, 1) == 0;
    waiters--;
    return written;
}
