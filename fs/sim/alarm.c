#include "fs/sim/alarm.h"

#include <poll.h>
#include <sys/eventfd.h>

#include "common/clock.h"

int alarm_init(struct alarm *alarm)
{
    alarm->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (alarm->wake_fd < 0)
        return -errno;
    alarm->has_ring = io_uring_queue_init(2, &alarm->ring, 0) == 0;
    return 0;
}

static void drop_ring(struct alarm *alarm)
{
    if (alarm->has_ring)
        io_uring_queue_exit(&alarm->ring);
    alarm->has_ring = false;
}

void alarm_free(struct alarm *alarm)
{
    drop_ring(alarm);
    auto_close(&alarm->wake_fd);
}

/* A poll with a linked timeout: whichever comes first cancels the other. */
static bool wait_on_ring(struct alarm *alarm, int64_t deadline)
{
    struct __kernel_timespec until = {deadline / NS_PER_S, deadline % NS_PER_S};
    struct io_uring_sqe *entry = io_uring_get_sqe(&alarm->ring);
    io_uring_prep_poll_add(entry, alarm->wake_fd, POLLIN);
    io_uring_sqe_set_flags(entry, IOSQE_IO_LINK);
    entry = io_uring_get_sqe(&alarm->ring);
    io_uring_prep_link_timeout(entry, &until, IORING_TIMEOUT_ABS);
    if (io_uring_submit_and_wait(&alarm->ring, 2) != 2)
        return false;

    bool works = true;
    for (int left = 2; left > 0;) {
        struct io_uring_cqe *completion;
        int status = io_uring_wait_cqe(&alarm->ring, &completion);
        if (status == -EINTR)
            continue;
        if (status < 0)
            return false;
        works &= completion->res != -EINVAL && completion->res != -EACCES;
        io_uring_cqe_seen(&alarm->ring, completion);
        left--;
    }
    return works;
}

void alarm_wait(struct alarm *alarm, int64_t deadline)
{
    if (alarm->has_ring && deadline != TIME_NEVER) {
        if (!wait_on_ring(alarm, deadline))
            drop_ring(alarm);
    } else {
        int64_t now = clock_now();
        struct timespec left = clock_timespec(MAX(deadline - now, 0));
        ppoll(&(struct pollfd){alarm->wake_fd, POLLIN, 0}, 1, deadline == TIME_NEVER ? NULL : &left,
              NULL);
    }
    eventfd_t wakes;
    eventfd_read(alarm->wake_fd, &wakes);
}

void alarm_wake(struct alarm *alarm)
{
    eventfd_write(alarm->wake_fd, 1);
}
