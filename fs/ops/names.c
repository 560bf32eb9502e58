/* Looking names up, removing and renaming them. */
#include <fcntl.h>

#include "fs/ops/shared.h"

static void on_lookup(fuse_req_t req, fuse_ino_t parent_id, const char *name)
{
    struct inode *parent = request_inode(parent_id);
    struct op_record *record = request_begin(OP_LOOKUP, parent, name);
    atomic_store_explicit(&parent->looked_in, true, memory_order_relaxed);
    struct statx seen;
    struct fuse_entry_param entry = {.entry_timeout = ops_name_timeout()};
    LEASE(directory);
    int status = lease_take(&directory, parent);
    if (status == 0)
        status = ops_look_up(parent, directory.fd, name, &seen, &entry);
    if (status == 0)
        request_saw(&seen);
    record->result = status;
    /* An entry without an inode lets the kernel remember that there is no such name. */
    if (status == 0 || status == -ENOENT)
        fuse_reply_entry(req, &entry);
    else
        ops_reply_status(req, status);
}

static void note_removal(struct inode_move *move, struct inode *parent, const char *name)
{
    struct op_record *record = &request->records[0];
    request_saw(&move->seen);
    if (inode_move_remove(move, parent, name, record->tenant) && S_ISREG(move->seen.stx_mode))
        record->flags |= OP_FLAG_DISCARD;
}

static int remove_name(enum op op, struct inode *parent, const char *name)
{
    request_begin(op, parent, name);
    LEASE(directory);
    int status = lease_take(&directory, parent);
    if (status < 0)
        return status;
    CLEANUP(inode_move_end) struct inode_move move;
    bool seen = inode_move_begin(&move, directory.fd, name, true) == 0;
    status = ops_status(unlinkat(directory.fd, name, op == OP_RMDIR ? AT_REMOVEDIR : 0));
    if (status == 0 && seen)
        note_removal(&move, parent, name);
    return status;
}

static void on_unlink(fuse_req_t req, fuse_ino_t parent, const char *name)
{
    ops_reply_status(req, remove_name(OP_UNLINK, request_inode(parent), name));
}

static void on_rmdir(fuse_req_t req, fuse_ino_t parent, const char *name)
{
    ops_reply_status(req, remove_name(OP_RMDIR, request_inode(parent), name));
}

static int rename_name(struct inode *parent, const char *name, struct inode *new_parent,
                       const char *new_name, unsigned flags)
{
    LEASE(from);
    LEASE(to);
    int status = lease_take(&from, parent);
    if (status == 0)
        status = lease_take(&to, new_parent);
    if (status < 0)
        return status;

    CLEANUP(inode_move_end) struct inode_move moved;
    CLEANUP(inode_move_end) struct inode_move displaced;
    bool exchange = flags & RENAME_EXCHANGE;
    inode_move_begin(&moved, from.fd, name, false);
    bool displaces = inode_move_begin(&displaced, to.fd, new_name, !exchange) == 0;
    if (renameat2(from.fd, name, to.fd, new_name, flags) < 0)
        return -errno;
    /* Between two names of one file, a rename does nothing. */
    if (moved.inode && moved.inode == displaced.inode)
        return 0;

    if (exchange)
        inode_move_rename(&displaced, new_parent, new_name, parent, name);
    else if (displaces)
        note_removal(&displaced, new_parent, new_name);
    inode_move_rename(&moved, parent, name, new_parent, new_name);
    if (!(request->records[0].flags & OP_FLAG_DISCARD))
        request_saw(&moved.seen);
    return 0;
}

static void on_rename(fuse_req_t req, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
                      const char *new_name, unsigned flags)
{
    struct op_record *record = request_begin(OP_RENAME, request_inode(parent), name);
    record->target = request_second_path(request_inode(new_parent), new_name);
    record->mode = flags;
    ops_reply_status(
        req, rename_name(request_inode(parent), name, request_inode(new_parent), new_name, flags));
}

void ops_add_names(struct fuse_lowlevel_ops *table)
{
    table->lookup = on_lookup;
    table->unlink = on_unlink;
    table->rmdir = on_rmdir;
    table->rename = on_rename;
}
