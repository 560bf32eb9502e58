/* Listing directories. */
#include <dirent.h>
#include <fcntl.h>
#include <stdalign.h>
#include <string.h>

#include "fs/ops/shared.h"

#define REPLY_LIMIT (128 * KIB)

/* Attributes in a listing save a request each if they are wanted, and cost a tenth of one if not,
 * or a seek when the backing store is cold. So this many entries get them, and as many again
 * whenever the caller looks a name up. */
#define ATTRIBUTES_AHEAD 1024

/* Entries that were read from the backing store and did not fit the last reply. */
struct listing {
    off_t position; /* of the next entry */
    size_t at, end;
    unsigned attributes_left;
    alignas(struct dirent64) char entries[16 * KIB];
};

struct reply {
    fuse_req_t req;
    bool with_attributes;
    size_t used, size;
};

static void on_opendir(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *info)
{
    struct inode *inode = request_inode(id);
    request_begin(OP_OPENDIR, inode, NULL)->mode = (uint32_t)info->flags;
    int fd = lease_reopen(inode, O_RDONLY | O_DIRECTORY | (info->flags & O_NOATIME));
    int status = fd < 0 ? fd : ops_open_handle(inode, fd, info);
    if (status < 0)
        ops_reply_status(req, status);
    else
        fuse_reply_open(req, info);
}

static int seek(struct handle *handle, off_t position)
{
    struct listing *listing = handle->listing;
    if (listing && position != 0 && position == listing->position)
        return 0;
    /* A rewind always reads afresh. */
    if ((listing || position != 0) && lseek(handle->fd, position, SEEK_SET) < 0)
        return -errno;
    if (!listing && !(listing = handle->listing = malloc(sizeof(*listing))))
        return -ENOMEM;
    listing->position = position;
    listing->at = listing->end = 0;
    listing->attributes_left = ATTRIBUTES_AHEAD;
    return 0;
}

static bool is_dot(const char *name)
{
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
}

/* False if it does not fit. That is settled first, as an entry with attributes counts as a lookup
 * only if the kernel gets it. */
static bool add_entry(struct reply *reply, struct handle *handle, const struct dirent64 *found)
{
    char *space = request->buffer + reply->used;
    size_t room = reply->size - reply->used;
    const char *name = found->d_name;
    struct fuse_entry_param entry = {
        .attr.st_ino = attributes_number(handle->inode->key.device, found->d_ino),
        .attr.st_mode = (mode_t)DTTOIF(found->d_type),
    };
    size_t size;
    if (reply->with_attributes) {
        size = fuse_add_direntry_plus(reply->req, NULL, 0, name, NULL, 0);
        if (size > room)
            return false;
        /* One that cannot be looked at is still listed. */
        struct statx seen;
        if (!is_dot(name) && handle->listing->attributes_left > 0 && ops_name_timeout() > 0) {
            handle->listing->attributes_left--;
            ops_look_up(handle->inode, handle->fd, name, &seen, &entry);
        }
        fuse_add_direntry_plus(reply->req, space, room, name, &entry, found->d_off);
    } else {
        size = fuse_add_direntry(reply->req, space, room, name, &entry.attr, found->d_off);
        if (size > room)
            return false;
    }
    reply->used += size;
    return true;
}

static int fill(struct reply *reply, struct handle *handle)
{
    struct listing *listing = handle->listing;
    if (atomic_exchange(&handle->inode->looked_in, false))
        listing->attributes_left = ATTRIBUTES_AHEAD;
    for (;;) {
        if (listing->at == listing->end) {
            ssize_t size = getdents64(handle->fd, listing->entries, sizeof(listing->entries));
            if (size <= 0)
                return ops_status((int)size);
            listing->at = 0;
            listing->end = (size_t)size;
        }
        const struct dirent64 *found = (const struct dirent64 *)(listing->entries + listing->at);
        if (!add_entry(reply, handle, found))
            return 0;
        listing->at += found->d_reclen;
        listing->position = found->d_off;
    }
}

static void list(fuse_req_t req, size_t size, off_t position, struct handle *handle,
                 bool with_attributes)
{
    struct op_record *record = request_begin_on(OP_READDIR, handle);
    struct reply reply = {req, with_attributes, .size = MIN(size, REPLY_LIMIT)};
    pthread_mutex_lock(&handle->lock);
    int status = seek(handle, position);
    if (status == 0)
        status = fill(&reply, handle);
    pthread_mutex_unlock(&handle->lock);
    record->size = size;
    record->result = (int64_t)reply.used;
    if (status < 0 && reply.used == 0)
        ops_reply_status(req, status);
    else
        fuse_reply_buf(req, request->buffer, reply.used);
}

static void on_readdir(fuse_req_t req, fuse_ino_t id UNUSED, size_t size, off_t position,
                       struct fuse_file_info *info)
{
    list(req, size, position, ops_handle(info->fh), false);
}

static void on_readdirplus(fuse_req_t req, fuse_ino_t id UNUSED, size_t size, off_t position,
                           struct fuse_file_info *info)
{
    list(req, size, position, ops_handle(info->fh), true);
}

void ops_add_directories(struct fuse_lowlevel_ops *table)
{
    table->opendir = on_opendir;
    table->readdir = on_readdir;
    table->readdirplus = on_readdirplus;
}
