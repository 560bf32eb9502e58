/* Renames and removals, through which a file must stay reachable. */
#include <fcntl.h>

#include "fs/backing/attributes.h"
#include "fs/backing/lease.h"

static pthread_cond_t move_ended = PTHREAD_COND_INITIALIZER;

int inode_move_begin(struct inode_move *move, int directory_fd, const char *name, bool may_vanish)
{
    move->inode = NULL;
    move->fd = may_vanish ? lease_open(directory_fd, name, O_PATH | O_NOFOLLOW, 0) : -1;
    /* Short of descriptors, a removal must still work. */
    int status = move->fd >= 0 ? attributes_read(move->fd, "", &move->seen)
                               : attributes_read(directory_fd, name, &move->seen);
    if (status < 0) {
        move->seen = (struct statx){0};
        return status;
    }
    pthread_mutex_lock(&inode_lock);
    move->inode = inode_find_seen(&move->seen);
    if (move->inode) {
        move->inode->references++;
        move->inode->moving++;
    }
    pthread_mutex_unlock(&inode_lock);
    return 0;
}

void inode_move_rename(struct inode_move *move, struct inode *parent, const char *name,
                       struct inode *new_parent, const char *new_name)
{
    if (!move->inode)
        return;
    pthread_mutex_lock(&inode_lock);
    inode_drop_name(move->inode, parent, name);
    /* If this fails, the kernel's next lookup supplies the name. */
    inode_add_name(move->inode, new_parent, new_name);
    inode_unlock();
}

bool inode_move_remove(struct inode_move *move, struct inode *parent, const char *name,
                       uint32_t tenant)
{
    bool last_link = S_ISDIR(move->seen.stx_mode) || move->seen.stx_nlink == 1;
    struct inode *inode = move->inode;
    if (!inode)
        return last_link;

    pthread_mutex_lock(&inode_lock);
    inode_drop_name(inode, parent, name);
    while (last_link && inode_has_name(inode))
        inode_drop_name(inode, inode->names->parent, inode->names->text);
    bool in_use = !LIST_EMPTY(&inode->handles);
    if (!inode_has_name(inode) && inode->fd < 0 && !in_use && move->fd >= 0)
        inode->fd = TAKE_FD(move->fd);
    inode->remover = (uint16_t)tenant;
    inode_set_removed(inode, last_link);
    inode_note_unused(inode);
    inode_unlock();
    return last_link && !in_use;
}

void inode_move_end(struct inode_move *move)
{
    auto_close(&move->fd);
    if (!move->inode)
        return;
    pthread_mutex_lock(&inode_lock);
    move->inode->moving--;
    pthread_cond_broadcast(&move_ended);
    inode_put_and_unlock(TAKE(move->inode), 1);
}

void inode_await_move(struct inode *inode)
{
    while (inode->moving)
        pthread_cond_wait(&move_ended, &inode_lock);
}
