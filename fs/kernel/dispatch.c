#include "fs/kernel/dispatch.h"

#include <fcntl.h>
#include <sys/mman.h>

#include "fs/gate/gate.h"
#include "fs/kernel/request.h"
#include "fs/measure/meter.h"
#include "fs/ops/ops.h"
#include "fs/sim/simulation.h"

/* A request is read so that a write's data begins on a page boundary, as O_DIRECT needs. */
#define LEAD (64 * KIB)
#define WRITE_HEADERS (sizeof(struct fuse_in_header) + sizeof(struct fuse_write_in))
#define RECEIVE_SIZE (WRITE_HEADERS + PROTOCOL_TRANSFER_LIMIT + 4 * KIB)
#define HUGE_PAGE (2 * MIB)
#define MAPPING_SIZE (2 * HUGE_PAGE) /* holds one that is aligned */

_Static_assert(LEAD + RECEIVE_SIZE <= HUGE_PAGE, "a request fits a huge page");

static struct fuse_session *session;

static ssize_t on_reply(int fd UNUSED, struct iovec *pieces, int count, void *context UNUSED)
{
    request_reply(pieces, count);
    return ((struct fuse_out_header *)pieces[0].iov_base)->len;
}

static ssize_t on_read(int fd, void *buffer, size_t size, void *context UNUSED)
{
    return read(fd, buffer, size);
}

int dispatch_attach(struct fuse_session *attached)
{
    static const struct fuse_custom_io io = {.writev = on_reply, .read = on_read};
    int fd = fuse_session_fd(attached);
    session = attached;
    protocol_set_channel(fd);
    if (fcntl(fd, F_SETFL, O_NONBLOCK) < 0)
        return -errno;
    return fuse_session_custom_io(session, &io, fd);
}

int dispatch_begin_thread(bool takes_most_data)
{
    AUTO_FREE struct request *made = calloc(1, sizeof(*made));
    if (!made)
        return -ENOMEM;
    made->mapping =
        mmap(NULL, MAPPING_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (made->mapping == MAP_FAILED)
        return -ENOMEM;
    request = TAKE(made);
    char *start = request->mapping + -(uintptr_t)request->mapping % HUGE_PAGE;
    request->buffer = start + LEAD;
    request->header = (struct fuse_in_header *)(request->buffer - WRITE_HEADERS);
    request->argument = request->header + 1;
    madvise(start, HUGE_PAGE, takes_most_data ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    return 0;
}

void dispatch_end_thread(void)
{
    if (request)
        munmap(request->mapping, MAPPING_SIZE);
    free(TAKE(request));
    callers_end_thread();
    credentials_end_thread();
    simulation_end_thread();
    meter_end_thread();
}

int dispatch_receive(void)
{
    if (read(protocol_channel(), request->header, RECEIVE_SIZE) > 0)
        return 0;
    /* ENOENT is a request that was withdrawn just now. */
    return errno == EAGAIN || errno == EINTR || errno == ENOENT || errno == ENOMEM ? -EAGAIN
                                                                                   : -ENODEV;
}

enum need {
    NEED_NOTHING,
    NEED_CALLER,
    NEED_CREDENTIALS
};

static enum need need_of(uint32_t opcode)
{
    switch (opcode) {
    case FUSE_INIT:
    case FUSE_DESTROY:
    case FUSE_INTERRUPT:
    case FUSE_FORGET:
    case FUSE_BATCH_FORGET:
    case FUSE_RELEASE:
    case FUSE_RELEASEDIR:
        return NEED_NOTHING;
    case FUSE_WRITE: {
        const struct fuse_write_in *write = request->argument;
        return write->write_flags & FUSE_WRITE_CACHE ? NEED_NOTHING : NEED_CREDENTIALS;
    }
    case FUSE_READ:
    case FUSE_LSEEK:
    case FUSE_FLUSH:
    case FUSE_FSYNC:
    case FUSE_FSYNCDIR:
        return NEED_CALLER;
    default:
        return NEED_CREDENTIALS;
    }
}

uint32_t dispatch_waiter(void)
{
    const struct fuse_in_header *header = request->header;
    const struct fuse_read_in *read = request->argument;
    const struct fuse_write_in *write = request->argument;
    if (header->opcode == FUSE_READ &&
        (!(read->read_flags & FUSE_READ_LOCKOWNER) || (read->flags & O_DIRECT)))
        return DISPATCH_ANYBODY;
    if (header->opcode == FUSE_WRITE &&
        ((write->write_flags & FUSE_WRITE_CACHE) || (write->flags & O_DIRECT)))
        return DISPATCH_ANYBODY;
    if (need_of(header->opcode) == NEED_NOTHING)
        return DISPATCH_NOBODY;
    return header->pid ? header->pid : DISPATCH_ANYBODY;
}

static int meet_caller(void)
{
    const struct fuse_in_header *header = request->header;
    enum need need = need_of(header->opcode);
    request->caller = NULL;
    if (need == NEED_NOTHING)
        return 0;
    bool opening = header->opcode == FUSE_OPEN || header->opcode == FUSE_CREATE;
    request->caller =
        caller_find(header->pid, header->uid, header->gid, request->arrival_ns, opening);
    if (!request->caller)
        return -ENOMEM;
    return need == NEED_CREDENTIALS ? credentials_assume(&request->caller->credentials) : 0;
}

/* Reads and writes bypass libfuse, which would allocate and take a lock for each, and hides some
 * of their flags. */
static void handle(void)
{
    struct fuse_in_header *header = request->header;
    switch (header->opcode) {
    case FUSE_READ:
        ops_read(request->argument);
        break;
    case FUSE_WRITE:
        ops_write(request->argument);
        break;
    case PROTOCOL_STATX:
        ops_statx();
        break;
    case FUSE_INTERRUPT:
        simulation_interrupt(((struct fuse_interrupt_in *)request->argument)->unique);
        gate_interrupt(((struct fuse_interrupt_in *)request->argument)->unique);
        break;
    default:
        fuse_session_process_buf(session, &(struct fuse_buf){.size = header->len, .mem = header});
    }
}

/* The backing store tells of a lost write once. A second try would succeed, and hide it. */
static bool reports_once(uint32_t opcode)
{
    return opcode == FUSE_FSYNC || opcode == FUSE_FSYNCDIR || opcode == FUSE_FLUSH;
}

void dispatch_serve(int64_t arrival_ns)
{
    request->arrival_ns = arrival_ns;
    /* It has a create's arguments and reply. */
    request->is_tmpfile = request->header->opcode == PROTOCOL_TMPFILE;
    if (request->is_tmpfile)
        request->header->opcode = FUSE_CREATE;
    request->may_repeat = !reports_once(request->header->opcode);
    do {
        request->repeat = false;
        request->record_count = 0;
        int status = meet_caller();
        if (status < 0)
            request_reply_error(status);
        else
            handle();
        request->may_repeat = false;
    } while (request->repeat);
}
