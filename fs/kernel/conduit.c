#include "fs/kernel/conduit.h"

#include <fcntl.h>
#include <stdalign.h>
#include <stdatomic.h>

/* Few, because a user whose pipes hold 64 MiB in all gets only tiny ones from then on. */
#define CONDUITS 8

struct conduit {
    /* The pipe refers to this, so it can be filled in last. It must not cross a page. */
    alignas(64) struct fuse_out_header header;
    _Atomic bool taken;
    int ends[2];
    size_t pages; /* that the pipe holds; 0 while there is none */
};

static struct conduit conduits[CONDUITS];

static void close_pipe(struct conduit *conduit)
{
    if (conduit->pages > 0) {
        close(conduit->ends[0]);
        close(conduit->ends[1]);
    }
    conduit->pages = 0;
}

static bool open_pipe(struct conduit *conduit)
{
    if (pipe2(conduit->ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return false;
    /* The largest read and its header take a privilege; without that, all but the largest fit. */
    if (fcntl(conduit->ends[1], F_SETPIPE_SZ, 2 * PROTOCOL_TRANSFER_LIMIT) < 0)
        fcntl(conduit->ends[1], F_SETPIPE_SZ, PROTOCOL_TRANSFER_LIMIT);
    conduit->pages = (size_t)MAX(fcntl(conduit->ends[1], F_GETPIPE_SZ) / getpagesize(), 1);
    return true;
}

static bool has_room(const struct conduit *conduit, uint64_t offset, uint32_t size)
{
    size_t page = (size_t)getpagesize();
    return 1 + howmany(offset % page + size, page) <= conduit->pages;
}

static int64_t load(struct conduit *conduit, int fd, off_t offset, uint32_t size)
{
    struct iovec header = {&conduit->header, sizeof(conduit->header)};
    if (vmsplice(conduit->ends[1], &header, 1, SPLICE_F_NONBLOCK) != sizeof(conduit->header))
        return -1;
    int64_t done = 0;
    for (ssize_t count = 1; count > 0 && done < size; done += count) {
        count = splice(fd, &offset, conduit->ends[1], NULL, size - (size_t)done, SPLICE_F_NONBLOCK);
        if (count < 0)
            return -1;
    }
    return done;
}

struct conduit *conduit_fill(int fd, uint64_t offset, uint32_t size, int64_t *count)
{
    struct conduit *conduit = conduits;
    while (atomic_exchange(&conduit->taken, true)) {
        if (++conduit == conduits + CONDUITS)
            return NULL;
    }
    if ((conduit->pages > 0 || open_pipe(conduit)) && has_room(conduit, offset, size)) {
        *count = load(conduit, fd, (off_t)offset, size);
        if (*count >= 0)
            return conduit;
        close_pipe(conduit);
    }
    conduit->taken = false;
    return NULL;
}

void conduit_send(struct conduit *conduit, const struct fuse_out_header *header)
{
    conduit->header = *header;
    if (splice(conduit->ends[0], NULL, protocol_channel(), NULL, header->len, 0) != header->len) {
        close_pipe(conduit);
        /* Unless the kernel has ended the request itself, its caller would wait for ever. */
        struct fuse_out_header failure = {sizeof(failure), -EIO, header->unique};
        protocol_send(&(struct iovec){&failure, sizeof(failure)}, 1);
    }
    conduit->taken = false;
}

void conduits_close(void)
{
    for (size_t i = 0; i < CONDUITS; i++)
        close_pipe(&conduits[i]);
}
