/* Reading and changing attributes; symlinks' text; the filesystem's totals. */
#include <fcntl.h>
#include <limits.h>
#include <sys/statvfs.h>

#include "fs/kernel/mapped.h"
#include "fs/ops/shared.h"

#define SET_TIMES (FUSE_SET_ATTR_ATIME | FUSE_SET_ATTR_MTIME)
#define SET_OWNER (FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID)

static void note_attributes(struct inode *inode, const struct statx *seen)
{
    inode->size = seen->stx_size;
    request_saw(seen);
}

static void reply_attributes(fuse_req_t req, int status, struct inode *inode,
                             const struct statx *seen)
{
    if (status != 0) {
        ops_reply_status(req, status);
        return;
    }
    note_attributes(inode, seen);
    struct stat shown = attributes_shown(seen);
    fuse_reply_attr(req, &shown, ops_attribute_timeout(seen));
}

static void on_getattr(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *info UNUSED)
{
    struct inode *inode = request_inode(id);
    request_begin(OP_GETATTR, inode, NULL);
    struct statx seen;
    reply_attributes(req, lease_stat(inode, &seen), inode, &seen);
}

/* A getattr that also gives the birth time. */
void ops_statx(void)
{
    struct inode *inode = request_inode(request->header->nodeid);
    struct op_record *record = request_begin(OP_GETATTR, inode, NULL);
    struct protocol_statx_reply reply = {0};
    int status = lease_stat(inode, &reply.attributes);
    if (status < 0) {
        request_reply_error(status);
        return;
    }
    note_attributes(inode, &reply.attributes);
    int64_t valid = (int64_t)(ops_attribute_timeout(&reply.attributes) * NS_PER_S);
    reply.valid_s = (uint64_t)(valid / NS_PER_S);
    reply.valid_ns = (uint32_t)(valid % NS_PER_S);
    reply.attributes.stx_ino = record->file;
    reply.attributes.stx_mask &= STATX_BASIC_STATS | STATX_BTIME;
    request_reply_data(&reply, sizeof(reply));
}

static struct timespec time_to_set(int changes, int given, int now, struct timespec time)
{
    if (changes & now)
        return (struct timespec){.tv_nsec = UTIME_NOW};
    return changes & given ? time : (struct timespec){.tv_nsec = UTIME_OMIT};
}

/* Calls on a descriptor are quicker than through /proc, but an O_PATH one refuses them. */
static int set_times(const struct lease *file, const struct stat *wanted, int changes)
{
    struct timespec times[] = {
        time_to_set(changes, FUSE_SET_ATTR_ATIME, FUSE_SET_ATTR_ATIME_NOW, wanted->st_atim),
        time_to_set(changes, FUSE_SET_ATTR_MTIME, FUSE_SET_ATTR_MTIME_NOW, wanted->st_mtim),
    };
    return ops_status(file->handle ? futimens(file->fd, times)
                                   : utimensat(AT_FDCWD, lease_path(file->fd).text, times, 0));
}

static int set_mode(const struct lease *file, mode_t mode)
{
    return ops_status(file->handle ? fchmod(file->fd, mode)
                                   : chmod(lease_path(file->fd).text, mode));
}

static int set_owner(int fd, const struct stat *wanted, int changes)
{
    uid_t user = changes & FUSE_SET_ATTR_UID ? wanted->st_uid : (uid_t)-1;
    gid_t group = changes & FUSE_SET_ATTR_GID ? wanted->st_gid : (gid_t)-1;
    return ops_status(fchownat(fd, "", user, group, AT_EMPTY_PATH));
}

/* Through the caller's own handle if there is one: its rights were settled when it was opened. */
static int set_size(struct inode *inode, int fd, const struct fuse_file_info *info, off_t size)
{
    if (inode->size > (uint64_t)size + OPS_QUICK_BYTES)
        workers_may_block();
    return ops_status(info ? ftruncate(ops_handle(info->fh)->fd, size)
                           : truncate(lease_path(fd).text, size));
}

static int change(struct inode *inode, const struct lease *file, const struct stat *wanted,
                  int changes, const struct fuse_file_info *info)
{
    /* No change at all is chown(-1, -1), or the kernel clearing setuid bits ahead of a write, which
     * will clear them itself if the writer may not. */
    if (!(changes & (SET_OWNER | SET_TIMES | FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_SIZE))) {
        int status = set_owner(file->fd, wanted, 0);
        return status == -EPERM ? 0 : status;
    }
    /* Truncating sets the time itself, and only an owner may set it separately. */
    if ((changes & FUSE_SET_ATTR_SIZE) && (changes & FUSE_SET_ATTR_MTIME_NOW))
        changes &= ~(FUSE_SET_ATTR_MTIME | FUSE_SET_ATTR_MTIME_NOW);

    /* Written later, mapped pages would undo the new time. */
    if ((changes & FUSE_SET_ATTR_MTIME) && !(changes & FUSE_SET_ATTR_SIZE) &&
        mapped_may_be_dirty(inode))
        mapped_write_out(inode);

    int status = 0;
    if (changes & SET_OWNER)
        status = set_owner(file->fd, wanted, changes);
    if (status == 0 && (changes & FUSE_SET_ATTR_SIZE))
        status = set_size(inode, file->fd, info, wanted->st_size);
    if (status == 0 && (changes & FUSE_SET_ATTR_MODE)) {
        status = set_mode(file, wanted->st_mode);
        /* Before Linux 5.11, a chown or truncate comes with the mode that it results in. */
        if (status == -EPERM && (changes & (SET_OWNER | FUSE_SET_ATTR_SIZE)))
            status = 0;
    }
    if (status == 0 && (changes & SET_TIMES))
        status = set_times(file, wanted, changes);
    return status;
}

static void on_setattr(fuse_req_t req, fuse_ino_t id, struct stat *wanted, int changes,
                       struct fuse_file_info *info)
{
    struct inode *inode = request_inode(id);
    bool truncates = changes & FUSE_SET_ATTR_SIZE;
    struct op_record *record = request_begin(truncates ? OP_TRUNCATE : OP_SETATTR, inode, NULL);
    if (truncates) {
        record->offset = (uint64_t)wanted->st_size;
        record->flags |= OP_FLAG_DISCARD;
    }
    if (changes & FUSE_SET_ATTR_MODE)
        record->mode = wanted->st_mode;

    struct statx seen;
    LEASE(file);
    int status = lease_take(&file, inode);
    if (status == 0)
        status = change(inode, &file, wanted, changes, info);
    if (status == 0)
        status = attributes_read(file.fd, "", &seen);
    reply_attributes(req, status, inode, &seen);
}

static void on_readlink(fuse_req_t req, fuse_ino_t id)
{
    struct inode *inode = request_inode(id);
    struct op_record *record = request_begin(OP_READLINK, inode, NULL);
    char text[PATH_MAX + 1];
    LEASE(link);
    int64_t length = lease_take(&link, inode);
    if (length == 0)
        length = ops_result(readlinkat(link.fd, "", text, PATH_MAX));
    if (length < 0) {
        ops_reply_status(req, length);
        return;
    }
    text[length] = '\0';
    record->target = text;
    fuse_reply_readlink(req, text);
}

static void on_access(fuse_req_t req, fuse_ino_t id, int mask)
{
    struct inode *inode = request_inode(id);
    request_begin(OP_ACCESS, inode, NULL)->mode = (uint32_t)mask;
    LEASE(file);
    int status = lease_take(&file, inode);
    if (status == 0)
        status = ops_status(faccessat(AT_FDCWD, lease_path(file.fd).text, mask, AT_EACCESS));
    ops_reply_status(req, status);
}

static void on_statfs(fuse_req_t req, fuse_ino_t id)
{
    if (inodes_are_freeing()) {
        workers_may_block();
        inodes_await_freeing();
    }
    struct inode *inode = request_inode(id);
    request_begin(OP_STATFS, inode, NULL);
    struct statvfs totals;
    LEASE(file);
    int status = lease_take(&file, inode);
    if (status == 0)
        status = ops_status(fstatvfs(file.fd, &totals));
    if (status < 0)
        ops_reply_status(req, status);
    else
        fuse_reply_statfs(req, &totals);
}

void ops_add_attributes(struct fuse_lowlevel_ops *table)
{
    table->getattr = on_getattr;
    table->setattr = on_setattr;
    table->readlink = on_readlink;
    table->access = on_access;
    table->statfs = on_statfs;
}
