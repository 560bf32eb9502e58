#include "fs/kernel/request.h"

#include "fs/backing/attributes.h"
#include "fs/kernel/workers.h"
#include "fs/measure/meter.h"
#include "fs/measure/recorder.h"
#include "fs/sim/simulation.h"

_Thread_local struct request *request;

struct inode *request_inode(fuse_ino_t id)
{
    return id == FUSE_ROOT_ID ? inode_root() : (struct inode *)(uintptr_t)id;
}

fuse_ino_t request_id_of(struct inode *inode)
{
    return inode == inode_root() ? FUSE_ROOT_ID : (uintptr_t)inode;
}

static struct op_record *add_record(enum op op, const char *path, bool is_directory)
{
    const struct caller *caller = request->caller;
    struct op_record *record = &request->records[request->record_count++];
    *record = (struct op_record){
        .start_ns = request->arrival_ns,
        .op = op,
        .file_size = UINT64_MAX,
        .path = path,
    };
    if (caller) {
        record->tenant = caller_tenant(caller, path, is_directory);
        record->pid = caller->pid;
        record->tid = caller->thread;
        record->flags = caller->in_setup ? OP_FLAG_SETUP : 0;
    }
    if (request->record_count == 1) {
        request->backing_start_ns = meter_now();
        request->queued_ns = 0;
        meter_enter_backing(request->backing_start_ns);
    }
    return record;
}

struct op_record *request_begin(enum op op, struct inode *inode, const char *name_or_null)
{
    bool is_directory = name_or_null ? op == OP_MKDIR || op == OP_RMDIR : S_ISDIR(inode->type);
    struct op_record *record =
        add_record(op, path_of(request->paths[0], inode, name_or_null), is_directory);
    if (!name_or_null) {
        record->file = attributes_number(inode->key.device, inode->key.number);
        record->file_size = inode->size;
    }
    return record;
}

struct op_record *request_begin_on(enum op op, struct handle *handle)
{
    const char *path = path_of_handle(request->paths[request->record_count], handle);
    struct op_record *record = add_record(op, path, S_ISDIR(handle->inode->type));
    record->file = handle->file;
    record->file_size = handle->inode->size;
    if (!request->caller) {
        record->tenant = handle->tenant;
        record->pid = handle->pid;
        record->flags = OP_FLAG_ASYNC | (handle->in_setup && op != OP_WRITE ? OP_FLAG_SETUP : 0);
    }
    return record;
}

const char *request_second_path(struct inode *directory, const char *name)
{
    return path_of(request->paths[1], directory, name);
}

void request_saw(const struct statx *seen)
{
    request->records[0].file = attributes_number(attributes_device(seen), seen->stx_ino);
    request->records[0].file_size = seen->stx_size;
}

/* Two refusals may be ours rather than the backing store's: the caller has gained rights since we
 * last looked, or the space of a file that it has just removed is not free yet. */
static bool deserves_repeat(int status)
{
    if (!request->may_repeat)
        return false;
    if (status == -EACCES || status == -EPERM)
        return request->caller && credentials_are_assumed() &&
               caller_refresh(request->caller, request->arrival_ns);
    if (status != -ENOSPC && status != -EDQUOT)
        return false;
    workers_may_block();
    return inodes_await_freeing();
}

/* Returns the time at which the work on the backing store ended. */
static int64_t close_records(int status)
{
    int64_t now = meter_now();
    meter_leave_backing(now);
    int64_t backing_ns = now - request->backing_start_ns - request->queued_ns;
    workers_note_backing(backing_ns);
    if (status < 0 && deserves_repeat(status)) {
        request->repeat = true;
        return now;
    }
    for (unsigned i = 0; i < request->record_count; i++) {
        struct op_record *record = &request->records[i];
        record->crumb = record->crumb ? record->crumb : meter_next_crumb();
        record->latency_ns = now - record->start_ns;
        record->backing_ns = backing_ns / request->record_count;
        if (status < 0) {
            record->result = status;
            record->flags &= ~(unsigned)OP_FLAG_DISCARD;
        }
    }
    request->records[0].cpu_ns = request->backing_start_ns - request->arrival_ns;
    return now;
}

static void send_and_record(const struct iovec *pieces, int count, int64_t since, bool modelled)
{
    struct op_record *records = request->records;
    unsigned record_count = request->record_count;
    struct message *places[ARRAY_SIZE(request->records)] = {0};
    for (unsigned i = 0; i < record_count; i++)
        places[i] = recorder_take_place(&records[i]);
    meter_begin_reply();
    if (count > 0 && request->conduit)
        conduit_send(TAKE(request->conduit), pieces[0].iov_base);
    else if (count > 0)
        protocol_send(pieces, count);
    int64_t now = meter_now();
    records[0].cpu_ns = meter_cpu_used(records[0].cpu_ns + now - since, now);
    for (unsigned i = 0; i < record_count; i++)
        recorder_op(places[i], &records[i], modelled);
    meter_end_reply();
}

void request_reply(struct iovec *pieces, int count)
{
    const struct fuse_out_header *header = pieces[0].iov_base;
    uint32_t opcode = request->header->opcode;
    if (opcode == FUSE_OPEN || opcode == FUSE_CREATE)
        protocol_amend_open(pieces, count);
    else if (opcode == FUSE_INIT)
        protocol_amend_init(request->argument, pieces, count);
    if (request->record_count == 0) {
        protocol_send(pieces, count);
        return;
    }

    int64_t now = close_records(header->error);
    if (request->repeat)
        return;
    bool modelled = simulation_is_on() && !request->conduit;
    if (!modelled || !simulation_hold(request->records, request->record_count, pieces, count))
        send_and_record(pieces, count, now, modelled);
}

static void reply_raw(int status, const void *data, size_t size)
{
    struct fuse_out_header header = {
        .len = (uint32_t)(sizeof(header) + size),
        .error = status,
        .unique = request->header->unique,
    };
    struct iovec pieces[] = {{&header, sizeof(header)}, {(void *)data, size}};
    request_reply(pieces, size > 0 ? 2 : 1);
}

void request_reply_data(const void *data, size_t size)
{
    reply_raw(0, data, size);
}

void request_reply_error(int negative_errno)
{
    reply_raw(negative_errno, NULL, 0);
}

void request_end_silently(void)
{
    send_and_record(NULL, 0, close_records(0), false);
    request->record_count = 0;
}
