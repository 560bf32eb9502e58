/* One thread and one io_uring for a lane. */
#include <liburing.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/vfs.h>

#include "bench/load/feed.h"
#include "common/clock.h"

#define NAP_NS (100 * NS_PER_MS)

struct slot {
    struct request request;
    uint8_t *buffer;
    int64_t due, began;
    uint64_t moved;
    bool held;
    struct slot *next_free;
};

struct ring {
    struct io_uring uring;
    struct feed *feed;
    struct worker *worker;
    struct slot *free_slots;
    unsigned in_flight;
    uint8_t flags;         /* of every submission */
    int64_t last_full;     /* when it last had to wait for a slot */
    struct request coming; /* drawn, and due at `coming_due` */
    int64_t coming_due;
    bool more;
};

const char *uring_obstacle(const struct lane *lane)
{
    const struct spec *spec = lane->spec;
    for (int call = CALL_OPEN; call < CALL_COUNT; call++)
        if (spec->mix[call] > 0)
            return "the mix has operations other than reads, writes and syncs";
    if (spec_appends(spec) || spec->verify || spec->think.count || lane->files->fd < 0)
        return "appends, think times, verifying and large file sets need threads";
    struct io_uring uring;
    if (io_uring_queue_init(1, &uring, 0) < 0)
        return "this system forbids it";
    bool recent = uring.features & IORING_FEAT_EXT_ARG;
    io_uring_queue_exit(&uring);
    return recent ? NULL : "it needs Linux 5.11";
}

static void enqueue(struct ring *ring, struct slot *slot)
{
    /* The ring has an entry for every slot. */
    struct io_uring_sqe *entry = io_uring_get_sqe(&ring->uring);
    const struct request *request = &slot->request;
    int fd = request->file->fd;
    unsigned size = (unsigned)(request->size - slot->moved);
    uint64_t offset = request->offset + slot->moved;
    if (request->call == CALL_READ) {
        io_uring_prep_read(entry, fd, slot->buffer + slot->moved, size, offset);
    } else if (request->call == CALL_WRITE) {
        io_uring_prep_write(entry, fd, slot->buffer + slot->moved, size, offset);
        entry->rw_flags = request->sync ? RWF_DSYNC : 0;
    } else {
        io_uring_prep_fsync(entry, fd, request->call == CALL_COMMIT ? IORING_FSYNC_DATASYNC : 0);
    }
    io_uring_sqe_set_flags(entry, ring->flags);
    io_uring_sqe_set_data(entry, slot);
}

static void draw(struct ring *ring, int64_t now)
{
    ring->more = feed_next(ring->feed, ring->worker, now, &ring->coming, &ring->coming_due);
}

static void start_due(struct ring *ring)
{
    int64_t now = clock_now();
    for (; ring->more && ring->free_slots && ring->coming_due <= now; draw(ring, now)) {
        struct slot *slot = ring->free_slots;
        ring->free_slots = slot->next_free;
        *slot = (struct slot){ring->coming, slot->buffer, ring->coming_due, now,
                              .held = ring->coming_due <= ring->last_full};
        if (slot->request.call == CALL_WRITE)
            worker_compose(ring->worker, &slot->request.file->data, slot->buffer,
                           slot->request.offset, slot->request.size);
        enqueue(ring, slot);
        ring->in_flight++;
    }
}

static void complete(struct ring *ring, struct slot *slot, int result, int64_t now)
{
    const struct request *request = &slot->request;
    slot->moved += (uint64_t)MAX(result, 0);
    if (result == -EINTR || (result > 0 && slot->moved < request->size)) {
        enqueue(ring, slot);
        return;
    }
    if (result < 0 || slot->moved < request->size) {
        errno = result < 0 ? -result : ENODATA;
        result = worker_fail(ring->worker, call_names[request->call], request->file->data.name);
        run_fail(ring->feed->run, result, &ring->worker->error);
    } else {
        feed_count(ring->feed, ring->worker, request, slot->due, slot->began, now, slot->held);
    }
    slot->next_free = ring->free_slots;
    ring->free_slots = slot;
    ring->in_flight--;
}

static void reap(struct ring *ring)
{
    struct io_uring_cqe *done;
    for (int64_t now = clock_now(); io_uring_peek_cqe(&ring->uring, &done) == 0;) {
        complete(ring, io_uring_cqe_get_data(done), done->res, now);
        io_uring_cqe_seen(&ring->uring, done);
    }
}

/* Submits, then waits for a completion or for the next request to be due. */
static int advance(struct ring *ring)
{
    int result = io_uring_sq_ready(&ring->uring) ? io_uring_submit(&ring->uring) : 0;
    bool can_start = ring->more && ring->free_slots;
    int64_t wait = can_start ? MIN(ring->coming_due - clock_now(), NAP_NS) : NAP_NS;
    if (result >= 0 && wait > 0 && !io_uring_cq_ready(&ring->uring)) {
        struct io_uring_cqe *done;
        result = io_uring_wait_cqe_timeout(&ring->uring, &done,
                                           &(struct __kernel_timespec){.tv_nsec = wait});
        if (!ring->free_slots)
            ring->last_full = clock_now();
    }
    if (result >= 0 || result == -ETIME || result == -EINTR || result == -EAGAIN)
        return 0;
    return error_set(&ring->worker->error, result, "io_uring failed: %s; try --engine threads",
                     strerror(-result));
}

static int serve(struct ring *ring)
{
    run_await_start(ring->feed->run);
    for (draw(ring, clock_now()); ring->more || ring->in_flight; reap(ring)) {
        start_due(ring);
        int result = advance(ring);
        if (result < 0)
            return result;
        ring->more = ring->more && run_is_on(ring->feed->run);
    }
    return 0;
}

/* FUSE can block inside the submission, which would let only one request in at a time. */
static bool may_block(const struct worker *worker)
{
    struct statfs status;
    return fstatfs(worker->site->folder_fd, &status) == 0 && status.f_type == FUSE_SUPER_MAGIC;
}

static int drive(struct feed *feed, struct worker *worker)
{
    unsigned depth = (unsigned)feed->run->pace->depth;
    size_t size = roundup(feed->lane->largest_call, BLOCK_BYTES);
    struct ring ring = {.feed = feed, .worker = worker};
    AUTO_FREE struct slot *slots = calloc(depth, sizeof *slots);
    AUTO_FREE uint8_t *buffers = aligned_alloc(BLOCK_BYTES, depth * size);
    int result = slots && buffers ? io_uring_queue_init(depth, &ring.uring, 0) : -ENOMEM;
    if (result < 0) {
        run_await_start(feed->run);
        return error_set(&worker->error, result, "cannot start io_uring: %s; try --engine threads",
                         strerror(-result));
    }
    /* The kernel's own limit of workers is a few for each processor. */
    io_uring_register_iowq_max_workers(&ring.uring, (unsigned[]){depth, depth});
    ring.flags = may_block(worker) ? IOSQE_ASYNC : 0;
    for (unsigned i = 0; i < depth; i++) {
        slots[i] = (struct slot){.buffer = memcpy(buffers + i * size, worker->buffer, size),
                                 .next_free = ring.free_slots};
        ring.free_slots = &slots[i];
    }
    result = serve(&ring);
    io_uring_queue_exit(&ring.uring);
    if (ring.in_flight)
        buffers = NULL; /* the kernel may still write to them */
    return result;
}

const struct engine uring_engine = {"io_uring", false, drive};
