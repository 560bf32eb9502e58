/* Making directories, special files, symlinks and hard links. */
#include <fcntl.h>

#include "fs/ops/shared.h"

static void make(fuse_req_t req, enum op op, fuse_ino_t parent_id, const char *name, mode_t mode,
                 dev_t device)
{
    struct inode *parent = request_inode(parent_id);
    request_begin(op, parent, name)->mode = mode;
    LEASE(directory);
    int status = lease_take(&directory, parent);
    if (status == 0) {
        mode = credentials_apply_umask(directory.fd, mode, fuse_req_ctx(req)->umask);
        status = ops_status(op == OP_MKDIR ? mkdirat(directory.fd, name, mode)
                                           : mknodat(directory.fd, name, mode, device));
    }
    ops_reply_entry(req, status, parent, directory.fd, name);
}

static void on_mkdir(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode)
{
    make(req, OP_MKDIR, parent, name, mode, 0);
}

static void on_mknod(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode, dev_t device)
{
    make(req, OP_MKNOD, parent, name, mode, device);
}

static void on_symlink(fuse_req_t req, const char *text, fuse_ino_t parent_id, const char *name)
{
    struct inode *parent = request_inode(parent_id);
    request_begin(OP_SYMLINK, parent, name)->target = text;
    LEASE(directory);
    int status = lease_take(&directory, parent);
    if (status == 0)
        status = ops_status(symlinkat(text, directory.fd, name));
    ops_reply_entry(req, status, parent, directory.fd, name);
}

static void on_link(fuse_req_t req, fuse_ino_t id, fuse_ino_t parent_id, const char *name)
{
    struct inode *inode = request_inode(id), *parent = request_inode(parent_id);
    request_begin(OP_LINK, inode, NULL)->target = request_second_path(parent, name);
    LEASE(file);
    LEASE(directory);
    int status = lease_take(&file, inode);
    if (status == 0)
        status = lease_take(&directory, parent);
    if (status == 0)
        status = ops_status(
            linkat(AT_FDCWD, lease_path(file.fd).text, directory.fd, name, AT_SYMLINK_FOLLOW));
    ops_reply_entry(req, status, parent, directory.fd, name);
}

void ops_add_making(struct fuse_lowlevel_ops *table)
{
    table->mkdir = on_mkdir;
    table->mknod = on_mknod;
    table->symlink = on_symlink;
    table->link = on_link;
}
