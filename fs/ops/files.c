/* Opening, creating, closing and syncing files. */
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/statfs.h>

#include "fs/gate/gate.h"
#include "fs/ops/shared.h"

/* The kernel's mark on an open that is for exec. */
#define OPEN_FOR_EXEC 0x20
#define ZFS_SUPER_MAGIC 0x2fc12fc1

/* The kernel has dealt with the other flags, or sends them with each read and write. */
static int backing_flags(int flags)
{
    return flags & (O_ACCMODE | O_NOATIME | O_NONBLOCK);
}

static bool is_local(const struct handle *handle)
{
    static _Thread_local uint32_t last_local_device;
    if (handle->inode->key.device == last_local_device)
        return true;
    struct statfs totals;
    if (fstatfs(handle->fd, &totals) < 0)
        return false;
    switch ((uint32_t)totals.f_type) {
    case BTRFS_SUPER_MAGIC:
    case EXT4_SUPER_MAGIC:
    case F2FS_SUPER_MAGIC:
    case OVERLAYFS_SUPER_MAGIC:
    case TMPFS_MAGIC:
    case XFS_SUPER_MAGIC:
    case ZFS_SUPER_MAGIC:
        last_local_device = handle->inode->key.device;
        return true;
    default:
        return false;
    }
}

static int finish_open(struct inode *inode, int fd, struct fuse_file_info *info)
{
    int status = ops_open_handle(inode, fd, info);
    if (status < 0)
        return status;
    struct handle *handle = ops_handle(info->fh);
    if ((info->flags & O_DIRECT) && handle_direct_fd(handle) == -EINVAL) {
        handle_put(handle);
        return -EINVAL;
    }
    /* An older kernel refuses a shared mapping of a file that bypasses its cache. */
    bool mappable = (info->flags & O_ACCMODE) != O_WRONLY;
    bool cached = ops_kernel_caches() && !(info->flags & O_DIRECT);
    info->direct_io = !cached && (protocol_maps_direct_files() || !mappable);
    if (!info->direct_io)
        inode->paged = true;
    info->keep_cache = ops_kernel_caches();
    handle->is_local = is_local(handle);
    /* Only network filesystems report failed writes at close. */
    info->noflush = handle->is_local || (info->flags & O_ACCMODE) == O_RDONLY;
    return 0;
}

/* A program that its caller may run but not read. */
static int reopen_for_exec(struct inode *inode)
{
    LEASE(file);
    int fd = lease_take(&file, inode);
    if (fd < 0)
        return fd;
    if (faccessat(AT_FDCWD, lease_path(file.fd).text, X_OK, AT_EACCESS) < 0 || !credentials_raise())
        return -EACCES;
    fd = lease_open(AT_FDCWD, lease_path(file.fd).text, O_RDONLY, 0);
    credentials_lower();
    return fd;
}

static void on_open(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *info)
{
    struct inode *inode = request_inode(id);
    request_begin(OP_OPEN, inode, NULL)->mode = (uint32_t)info->flags;
    int flags = backing_flags(info->flags);
    int fd = lease_reopen(inode, flags);
    if (fd == -EACCES && (info->flags & OPEN_FOR_EXEC))
        fd = reopen_for_exec(inode);
    /* An append-only file opens no other way. */
    bool append_only = fd == -EPERM && (info->flags & O_APPEND);
    if (append_only)
        fd = lease_reopen(inode, flags | O_APPEND);
    int status = fd < 0 ? fd : finish_open(inode, fd, info);
    if (status == 0)
        ops_handle(info->fh)->append_only = append_only;
    if (status < 0)
        ops_reply_status(req, status);
    else
        fuse_reply_open(req, info);
}

static int create_in(int directory_fd, const char *name, int flags, mode_t mode)
{
    if (request->is_tmpfile)
        return lease_open(directory_fd, ".", backing_flags(flags) | O_TMPFILE | (flags & O_EXCL),
                          mode);
    /* If the name has appeared since the kernel looked, it must look again and judge for itself
     * what it finds, which may be a symlink or someone else's file. */
    int fd = lease_open(directory_fd, name, backing_flags(flags) | O_CREAT | O_EXCL, mode);
    return fd == -EEXIST && !(flags & O_EXCL) ? -ESTALE : fd;
}

static int create(struct inode *parent, const char *name, mode_t mode, mode_t mask,
                  struct fuse_file_info *info, struct fuse_entry_param *entry)
{
    LEASE(directory);
    int status = lease_take(&directory, parent);
    if (status < 0)
        return status;
    uint32_t changes = inode_changes();
    AUTO_CLOSE int fd = create_in(directory.fd, name, info->flags,
                                  credentials_apply_umask(directory.fd, mode, mask));
    if (fd < 0)
        return fd;
    struct statx seen;
    status = attributes_read(fd, "", &seen);
    if (status == 0)
        status = ops_enter(parent, name, &seen, changes, entry);
    if (status != 0)
        return status;
    request_saw(&seen);

    struct inode *inode = request_inode(entry->ino);
    if (request->is_tmpfile)
        inode->remover = (uint16_t)request->records[0].tenant;
    status = finish_open(inode, TAKE_FD(fd), info);
    if (status < 0)
        inode_put(inode, 1);
    return status;
}

static void on_create(fuse_req_t req, fuse_ino_t parent_id, const char *name, mode_t mode,
                      struct fuse_file_info *info)
{
    struct inode *parent = request_inode(parent_id);
    if (request->is_tmpfile)
        name = NULL;
    request_begin(name ? OP_CREATE : OP_TMPFILE, parent, name)->mode = (uint32_t)info->flags;
    struct fuse_entry_param entry;
    int status = create(parent, name, mode, fuse_req_ctx(req)->umask, info, &entry);
    if (status < 0)
        ops_reply_status(req, status);
    else
        fuse_reply_create(req, &entry, info);
}

static void on_flush(fuse_req_t req, fuse_ino_t id UNUSED, struct fuse_file_info *info)
{
    struct handle *handle = ops_handle(info->fh);
    request_begin_on(OP_FLUSH, handle);
    workers_may_block();
    /* Closing any copy of the descriptor flushes. Short of descriptors, a sync does too. */
    int copy = fcntl(handle->fd, F_DUPFD_CLOEXEC, 0);
    ops_reply_status(req, ops_status(copy >= 0 ? close(copy) : fdatasync(handle->fd)));
}

static void on_release(fuse_req_t req, fuse_ino_t id UNUSED, struct fuse_file_info *info)
{
    struct handle *handle = ops_handle(info->fh);
    bool is_directory = S_ISDIR(handle->inode->type);
    struct op_record *record = request_begin_on(is_directory ? OP_RELEASEDIR : OP_RELEASE, handle);
    if (handle_put(handle) && !is_directory)
        record->flags |= OP_FLAG_DISCARD;
    ops_reply_status(req, 0);
}

static void on_fsync(fuse_req_t req, fuse_ino_t id UNUSED, int only_data,
                     struct fuse_file_info *info)
{
    struct handle *handle = ops_handle(info->fh);
    enum op op = S_ISDIR(handle->inode->type) ? OP_FSYNCDIR : OP_FSYNC;
    struct op_record *record = request_begin_on(op, handle);
    record->flags |= only_data ? OP_FLAG_SYNC : 0;
    workers_may_block();
    gate_enter(record);
    int status = ops_status(only_data ? fdatasync(handle->fd) : fsync(handle->fd));
    gate_leave();
    int earlier = gate_take_failure(handle);
    ops_reply_status(req, status < 0 ? status : earlier);
}

void ops_add_files(struct fuse_lowlevel_ops *table)
{
    table->open = on_open;
    table->create = on_create;
    table->flush = on_flush;
    table->release = table->releasedir = on_release;
    table->fsync = table->fsyncdir = on_fsync;
}
