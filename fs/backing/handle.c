#include "fs/backing/handle.h"

#include <fcntl.h>

#include "fs/backing/attributes.h"
#include "fs/backing/lease.h"

struct handle *handle_create(struct inode *inode, int fd, int flags)
{
    struct handle *handle = malloc(sizeof(*handle));
    if (!handle) {
        close(fd);
        return NULL;
    }
    *handle = (struct handle){
        .inode = inode,
        .fd = fd,
        .direct_fd = -1,
        .flags = flags,
        .file = attributes_number(inode->key.device, inode->key.number),
        .users = 1,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    pthread_mutex_lock(&inode_lock);
    inode->references++;
    LIST_INSERT_HEAD(&inode->handles, handle, sibling);
    pthread_mutex_unlock(&inode_lock);
    return handle;
}

static void destroy(struct handle *handle)
{
    int direct_fd = handle->direct_fd;
    auto_close(&direct_fd);
    auto_close(&handle->fd);
    free(handle->path);
    free(handle->listing);
    free(handle);
}

bool handle_put(struct handle *handle)
{
    struct inode *inode = handle->inode;
    pthread_mutex_lock(&inode_lock);
    if (--handle->users > 0) {
        pthread_mutex_unlock(&inode_lock);
        return false;
    }
    LIST_REMOVE(handle, sibling);
    bool last = LIST_EMPTY(&inode->handles);
    if (last && !inode_has_name(inode) && inode->fd < 0)
        inode->fd = TAKE_FD(handle->fd);
    bool data_gone = last && inode->removed;
    inode_note_unused(inode);
    pthread_mutex_unlock(&inode_lock);

    destroy(handle);
    inode_put(inode, 1);
    return data_gone;
}

int handle_direct_fd(struct handle *handle)
{
    int fd = handle->direct_fd;
    if (fd >= 0)
        return fd;
    int flags = (handle->flags & (O_ACCMODE | O_NOATIME)) | O_DIRECT;
    int opened = lease_open(AT_FDCWD, lease_path(handle->fd).text, flags, 0);
    if (opened < 0 || atomic_compare_exchange_strong(&handle->direct_fd, &fd, opened))
        return opened;
    close(opened);
    return fd;
}

void handles_close_all(struct inode *inode)
{
    struct handle *next = LIST_FIRST(&inode->handles);
    while (next)
        destroy(TAKE_LEAVING(next, LIST_NEXT(next, sibling)));
    LIST_INIT(&inode->handles);
}
