/* Reading, writing, copying, reserving and seeking. */
#include <fcntl.h>
#include <linux/capability.h>
#include <sys/uio.h>

#include "fs/gate/gate.h"
#include "fs/kernel/errands.h"
#include "fs/kernel/mapped.h"
#include "fs/ops/shared.h"
#include "fs/sim/simulation.h"

#define SECTOR_BYTES 512

/* A longer copy is answered in part, which its caller expects. So it can be interrupted, is seen
 * as it goes, and fits the reply's 32 bits. */
#define COPY_LIMIT (64 * MIB)

static struct op_record *begin_transfer(enum op op, struct handle *handle, uint64_t offset,
                                        uint64_t size)
{
    struct op_record *record = request_begin_on(op, handle);
    record->offset = offset;
    record->size = size;
    return record;
}

static void note_extent(struct op_record *record, struct inode *inode, uint64_t end)
{
    uint64_t size = inode->size;
    while (size < end && !atomic_compare_exchange_weak(&inode->size, &size, end))
        continue;
    record->file_size = MAX(size, end);
}

/* O_DIRECT can be switched on an open file, so each request chooses. When a simulated device sets
 * the pace, the real one would only get in its way, and is just asked to judge odd alignments. */
static int descriptor_for(struct handle *handle, uint32_t flags, uint64_t offset, uint32_t size)
{
    if (!(flags & O_DIRECT) || (simulation_has_device() && (offset | size) % SECTOR_BYTES == 0))
        return handle->fd;
    int fd = handle_direct_fd(handle);
    return fd < 0 ? handle->fd : fd;
}

/* Reads until the end of the range or of the file, and returns whether it got there. */
static bool read_on(int fd, const struct fuse_read_in *in, int flags, int64_t *done, int *failure)
{
    while (*done < in->size) {
        struct iovec rest = {request->buffer + *done, in->size - (size_t)*done};
        ssize_t count = preadv2(fd, &rest, 1, (off_t)in->offset + *done, flags);
        if (count < 0)
            *failure = -errno;
        if (count <= 0)
            return count == 0;
        *done += count;
    }
    return true;
}

/* Reads what can be had without waiting, and returns whether that was all. */
static bool read_at_once(struct handle *handle, const struct fuse_read_in *in, int64_t *done)
{
    int failure = 0;
    if (handle->cannot_try)
        return false;
    if (read_on(handle->fd, in, RWF_NOWAIT, done, &failure))
        return true;
    if (failure != -EAGAIN)
        handle->cannot_try = true;
    return false;
}

static int64_t read_rest(struct handle *handle, int fd, const struct fuse_read_in *in, int64_t done)
{
    int failure = 0;
    if (fd != handle->fd)
        return ops_result(pread(fd, request->buffer, in->size, (off_t)in->offset));
    /* The kernel's cache would take a short read for the end of the file, and fill in zeros. */
    return read_on(fd, in, 0, &done, &failure) ? done : failure;
}

static void reply_read(struct handle *handle, int64_t result, const void *data)
{
    struct op_record *record = request->records;
    record->result = result;
    if (result > 0)
        note_extent(record, handle->inode, record->offset + (uint64_t)result);
    if (result < 0)
        request_reply_error((int)result);
    else
        request_reply_data(data, (size_t)result);
}

/* With device=backing. What the page cache holds does not wait for a turn. */
static void read_in_turn(struct handle *handle, int fd, const struct fuse_read_in *in)
{
    struct op_record *record = request->records;
    bool buffered = fd == handle->fd;
    enum residence residence = buffered ? gate_look(handle, record) : PAGES_ABSENT;
    int failure = 0;
    if (residence == PAGES_ABSENT || !read_on(fd, in, RWF_NOWAIT, &record->result, &failure)) {
        if (residence != PAGES_PRESENT || failure == -EAGAIN) {
            workers_may_block();
            gate_enter(record);
        }
        record->result = read_rest(handle, fd, in, record->result);
        gate_leave();
    }
    if (buffered)
        gate_used_cache(handle, record);
    reply_read(handle, record->result, request->buffer);
    gate_follow_up();
}

/* A reply that is held must be a copy, as the file may change meanwhile. */
static struct conduit *try_conduit(struct handle *handle, const struct fuse_read_in *in,
                                   int64_t *count)
{
    uint64_t size = handle->inode->size;
    if (in->size < CONDUIT_LEAST_BYTES || size < in->offset + CONDUIT_LEAST_BYTES ||
        !handle->is_local || (in->flags & O_DIRECT) || simulation_is_on())
        return NULL;
    /* A splice cannot be told not to wait, so the first byte speaks for the rest. */
    struct iovec first = {request->buffer, 1};
    if (!handle->cannot_try && preadv2(handle->fd, &first, 1, (off_t)in->offset, RWF_NOWAIT) != 1)
        return NULL;
    return conduit_fill(handle->fd, in->offset, in->size, count);
}

static void read_freely(struct handle *handle, int fd, const struct fuse_read_in *in)
{
    int64_t done = 0;
    bool buffered = fd == handle->fd;
    if (buffered && read_at_once(handle, in, &done)) {
        reply_read(handle, done, request->buffer);
        return;
    }
    if (!buffered || !handle->cannot_try) {
        if (errand_read(handle, fd, reply_read))
            return;
        workers_may_pause();
    }
    reply_read(handle, read_rest(handle, fd, in, done), request->buffer);
}

void ops_read(const struct fuse_read_in *in)
{
    struct handle *handle = ops_handle(in->fh);
    begin_transfer(OP_READ, handle, in->offset, in->size);
    /* A read for the page cache has no owner. */
    if (!(in->read_flags & FUSE_READ_LOCKOWNER) && !handle->inode->paged)
        handle->inode->paged = true;
    int fd = descriptor_for(handle, in->flags, in->offset, in->size);
    int64_t count;
    if (in->size > PROTOCOL_TRANSFER_LIMIT)
        reply_read(handle, -EINVAL, NULL);
    else if (gate_concerns(handle))
        read_in_turn(handle, fd, in);
    else if ((request->conduit = try_conduit(handle, in, &count)))
        reply_read(handle, count, NULL);
    else
        read_freely(handle, fd, in);
}

/* Mapped pages are written for the file's opener, and leave setuid bits alone. */
static int assume_writer(const struct handle *handle, const struct fuse_write_in *in)
{
    const uint64_t keeps_setuid = UINT64_C(1) << CAP_FSETID;
    if (!request->caller)
        return credentials_assume(&(struct credentials){
            .uid = handle->uid,
            .gid = handle->gid,
            .capabilities = handle->uid == 0 ? UINT64_MAX : keeps_setuid,
        });
    struct credentials writer = request->caller->credentials;
    if (in->write_flags & FUSE_WRITE_KILL_PRIV)
        writer.capabilities &= ~keeps_setuid;
    return credentials_assume(&writer);
}

/* The backing store knows best where the end is. But the pieces of an asynchronous direct write
 * come in any order, and must go where the kernel put them, unless someone else has written there.
 */
static bool goes_to_the_end(struct handle *handle, const struct fuse_write_in *in)
{
    if (!(in->flags & O_DIRECT))
        return true;
    struct stat file;
    bool known = fstat(handle->fd, &file) == 0;
    pthread_mutex_lock(&handle->lock);
    bool taken = known && (uint64_t)file.st_size > MAX(in->offset, handle->appended_to);
    if (!taken)
        handle->appended_to = MAX(handle->appended_to, in->offset + in->size);
    pthread_mutex_unlock(&handle->lock);
    return taken;
}

static int64_t write_data(struct handle *handle, int fd, const struct fuse_write_in *in,
                          uint32_t open_flags)
{
    /* The page would land at the end. */
    if (handle->append_only && !request->caller)
        return -EPERM;
    int status = assume_writer(handle, in);
    if (status < 0)
        return status;
    int flags = 0;
    if (open_flags & O_DSYNC)
        flags |= (open_flags & O_SYNC) == O_SYNC ? RWF_SYNC : RWF_DSYNC;
    if ((open_flags & O_APPEND) && goes_to_the_end(handle, in))
        flags |= RWF_APPEND;
    struct iovec data = {request->buffer, in->size};
    return ops_result(pwritev2(fd, &data, 1, (off_t)in->offset, flags));
}

void ops_write(const struct fuse_write_in *in)
{
    struct handle *handle = ops_handle(in->fh);
    struct op_record *record = begin_transfer(OP_WRITE, handle, in->offset, in->size);
    uint32_t flags = in->write_flags & FUSE_WRITE_CACHE ? 0 : in->flags;
    int fd = descriptor_for(handle, flags, in->offset, in->size);
    if (flags & O_DSYNC)
        record->flags |= OP_FLAG_SYNC;
    bool reaches_storage = (flags & O_DSYNC) || fd != handle->fd;
    if (flags & O_DSYNC)
        workers_may_block();
    else if (reaches_storage)
        workers_may_pause();
    if (reaches_storage)
        gate_enter(record);

    record->result = write_data(handle, fd, in, flags);
    if (reaches_storage)
        gate_leave();
    if (gate_is_on && fd == handle->fd)
        gate_used_cache(handle, record);
    /* Nobody would write the rest of a mapped page: the loss must show as an error. */
    if (!request->caller && record->result >= 0 && record->result < in->size)
        record->result = -ENOSPC;
    if (record->result < 0) {
        request_reply_error((int)record->result);
        return;
    }
    note_extent(record, handle->inode, in->offset + (uint64_t)record->result);
    struct fuse_write_out out = {.size = (uint32_t)record->result};
    request_reply_data(&out, sizeof(out));
}

static void on_copy(fuse_req_t req, fuse_ino_t from_id UNUSED, off_t from_offset,
                    struct fuse_file_info *from_info, fuse_ino_t to_id UNUSED, off_t to_offset,
                    struct fuse_file_info *to_info, size_t size, int flags)
{
    struct handle *from = ops_handle(from_info->fh), *to = ops_handle(to_info->fh);
    size = MIN(size, simulation_is_on() || gate_is_on ? PROTOCOL_TRANSFER_LIMIT : COPY_LIMIT);
    struct op_record *read = begin_transfer(OP_READ, from, (uint64_t)from_offset, size);
    struct op_record *write = begin_transfer(OP_WRITE, to, (uint64_t)to_offset, size);
    read->flags |= OP_FLAG_COPY;
    write->flags |= OP_FLAG_COPY | (to->flags & O_DSYNC ? OP_FLAG_SYNC : 0);
    if (MIN(size, from->inode->size) > OPS_QUICK_BYTES || (to->flags & O_DSYNC))
        workers_may_block();
    if (gate_concerns(from) && (gate_look(from, read) != PAGES_PRESENT || (to->flags & O_DSYNC)))
        gate_enter(read);

    int64_t count = ops_result(
        copy_file_range(from->fd, &from_offset, to->fd, &to_offset, size, (unsigned)flags));
    if (count > 0 && (to->flags & O_DSYNC) && fsync(to->fd) < 0)
        count = -errno;
    gate_leave();
    if (count < 0) {
        ops_reply_status(req, count);
        return;
    }
    read->result = write->result = count;
    write->size = (uint64_t)count;
    gate_used_cache(from, read);
    gate_used_cache(to, write);
    if (count > 0)
        note_extent(write, to->inode, (uint64_t)to_offset);
    else
        request->record_count = 1;
    fuse_reply_write(req, (size_t)count);
}

static void on_fallocate(fuse_req_t req, fuse_ino_t id UNUSED, int mode, off_t offset, off_t size,
                         struct fuse_file_info *info)
{
    struct handle *handle = ops_handle(info->fh);
    struct op_record *record =
        begin_transfer(OP_FALLOCATE, handle, (uint64_t)offset, (uint64_t)size);
    record->mode = (uint32_t)mode;
    if (mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE))
        record->flags |= OP_FLAG_DISCARD;
    if (record->size > OPS_QUICK_BYTES)
        workers_may_block();
    int status = ops_status(fallocate(handle->fd, mode, offset, size));
    if (status == 0 && !(mode & FALLOC_FL_KEEP_SIZE))
        note_extent(record, handle->inode, record->offset + record->size);
    ops_reply_status(req, status);
}

/* A hole in the backing file may have been filled through a mapping, and cp would skip that. */
static int64_t find_edge(struct handle *handle, off_t offset, int whence)
{
    int64_t found = ops_result(lseek(handle->fd, offset, whence));
    int64_t size = (int64_t)handle->inode->size;
    int64_t without_holes = whence == SEEK_DATA ? offset : size;
    if (found == without_holes || offset < 0 || offset >= size ||
        !mapped_may_be_dirty(handle->inode))
        return found;
    return mapped_write_out(handle->inode) ? ops_result(lseek(handle->fd, offset, whence))
                                           : without_holes;
}

static void on_lseek(fuse_req_t req, fuse_ino_t id UNUSED, off_t offset, int whence,
                     struct fuse_file_info *info)
{
    struct handle *handle = ops_handle(info->fh);
    begin_transfer(OP_LSEEK, handle, (uint64_t)offset, 0)->mode = (uint32_t)whence;
    int64_t found = find_edge(handle, offset, whence);
    if (found < 0)
        ops_reply_status(req, found);
    else
        fuse_reply_lseek(req, found);
}

void ops_add_data(struct fuse_lowlevel_ops *table)
{
    table->copy_file_range = on_copy;
    table->fallocate = on_fallocate;
    table->lseek = on_lseek;
}
