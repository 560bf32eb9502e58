#include "fs/kernel/errands.h"

#include <liburing.h>
#include <poll.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/eventfd.h>

#include "fs/kernel/dispatch.h"
#include "fs/kernel/request.h"
#include "fs/kernel/workers.h"
#include "fs/measure/meter.h"

/* Up to so many at once, a worker for each is quicker. */
#define FEW_CALLS 4

/* A larger read is mostly copying, which workers spread over the cores. */
#define LARGEST_READ (128 * KIB)

/* Past either limit, a request takes a worker instead. */
#define ERRAND_LIMIT 511
#define BYTE_LIMIT (16 * MIB)

#define DIRECT_ALIGNMENT (4 * KIB)

struct errand {
    STAILQ_ENTRY(errand) link;
    struct handle *handle;
    int fd;
    errand_finish *finish;
    char *data;
    size_t size, done;
    struct iovec rest;

    struct fuse_in_header header;
    int64_t backing_start_ns;
    struct op_record record;
    char path[]; /* and then the data */
};

STAILQ_HEAD(errands, errand);

static struct io_uring ring;
static int bell = -1;
static pthread_t thread;
static _Atomic bool running, stopping;
static _Atomic size_t errand_count, byte_count;

static pthread_mutex_t lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
static struct errands fresh = STAILQ_HEAD_INITIALIZER(fresh);
static bool asleep;

static void prepare(struct errand *errand)
{
    struct io_uring_sqe *entry = io_uring_get_sqe(&ring);
    errand->rest = (struct iovec){errand->data + errand->done, errand->size - errand->done};
    io_uring_prep_readv(entry, errand->fd, &errand->rest, 1, errand->record.offset + errand->done);
    io_uring_sqe_set_data(entry, errand);
}

static void listen_for_bell(void)
{
    eventfd_t rings;
    eventfd_read(bell, &rings);
    struct io_uring_sqe *entry = io_uring_get_sqe(&ring);
    io_uring_prep_poll_add(entry, bell, POLLIN);
    io_uring_sqe_set_data(entry, NULL);
}

static void give_room_back(size_t size)
{
    byte_count -= size;
    errand_count--;
}

static void complete(struct errand *errand, int result)
{
    errand->done += (size_t)MAX(result, 0);
    if (result > 0 && errand->done < errand->size && errand->fd == errand->handle->fd) {
        prepare(errand);
        return;
    }
    *request->header = errand->header;
    request->arrival_ns = errand->record.start_ns;
    request->backing_start_ns = errand->backing_start_ns;
    request->records[0] = errand->record;
    request->record_count = 1;
    errand->finish(errand->handle, result < 0 ? result : (int64_t)errand->done, errand->data);
    give_room_back(errand->size);
    free(errand);
}

static void take_turn(void)
{
    struct errands taken = STAILQ_HEAD_INITIALIZER(taken);
    pthread_mutex_lock(&lock);
    STAILQ_CONCAT(&taken, &fresh);
    asleep = true;
    pthread_mutex_unlock(&lock);
    struct errand *errand;
    STAILQ_FOREACH(errand, &taken, link)
        prepare(errand);

    int64_t before = meter_now();
    /* What the kernel has no memory for now stays queued for the next turn. */
    if (io_uring_submit_and_wait(&ring, 1) < 0)
        usleep(100);
    meter_note_sleep(meter_now() - before);

    pthread_mutex_lock(&lock);
    asleep = false;
    pthread_mutex_unlock(&lock);
    for (struct io_uring_cqe *completion; io_uring_peek_cqe(&ring, &completion) == 0;) {
        errand = io_uring_cqe_get_data(completion);
        int result = completion->res;
        io_uring_cqe_seen(&ring, completion);
        if (errand)
            complete(errand, result);
        else if (!stopping)
            listen_for_bell();
    }
}

static void *run(void *unused UNUSED)
{
    pthread_setname_np(pthread_self(), "instfs-errands");
    listen_for_bell();
    running = dispatch_begin_thread(false) == 0 && io_uring_submit(&ring) == 1;
    while (running && (!stopping || errand_count > 0))
        take_turn();
    dispatch_end_thread();
    return NULL;
}

void errands_start(void)
{
    AUTO_CLOSE int made = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (made < 0 || io_uring_queue_init(ERRAND_LIMIT + 1, &ring, 0) < 0)
        return;
    bell = TAKE_FD(made);
    if (pthread_create(&thread, NULL, run, NULL) != 0) {
        io_uring_queue_exit(&ring);
        close(TAKE_FD(bell));
    }
}

bool errands_stop(void)
{
    if (bell < 0)
        return true;
    stopping = true;
    eventfd_write(bell, 1);
    if (!workers_join(thread))
        return false;
    io_uring_queue_exit(&ring);
    close(TAKE_FD(bell));
    return true;
}

/* Aligned by hand: the splinters that glibc leaves beside aligned blocks prevent their reuse. */
static struct errand *make_errand(size_t size)
{
    const struct op_record *record = request->records;
    size_t path_size = record_text_size(record->path);
    struct errand *errand = malloc(sizeof(*errand) + path_size + DIRECT_ALIGNMENT + size);
    if (!errand)
        return NULL;
    char *space = errand->path + path_size;
    *errand = (struct errand){
        .data = space + -(uintptr_t)space % DIRECT_ALIGNMENT,
        .size = size,
        .header = *request->header,
        .backing_start_ns = request->backing_start_ns,
        .record = *record,
    };
    errand->record.path = memcpy(errand->path, record->path, path_size);
    return errand;
}

bool errand_read(struct handle *handle, int fd, errand_finish *finish)
{
    size_t size = request->records[0].size;
    /* On other filesystems, io_uring would run the read on one of a few threads of its own. */
    if (!running || !handle->is_local || size == 0 || size > LARGEST_READ ||
        meter_backing_calls() <= FEW_CALLS)
        return false;
    bool has_room = ++errand_count <= ERRAND_LIMIT;
    has_room &= atomic_fetch_add(&byte_count, size) + size <= BYTE_LIMIT;
    struct errand *errand = has_room ? make_errand(size) : NULL;
    if (!errand) {
        give_room_back(size);
        return false;
    }
    errand->handle = handle;
    errand->fd = fd;
    errand->finish = finish;

    pthread_mutex_lock(&lock);
    STAILQ_INSERT_TAIL(&fresh, errand, link);
    bool must_ring = TAKE_LEAVING(asleep, false);
    pthread_mutex_unlock(&lock);
    if (must_ring)
        eventfd_write(bell, 1);
    return true;
}
