/* A wait that ends at a deadline, or earlier when another thread says so. It uses an io_uring
 * timer, and ppoll where io_uring is forbidden. */
#pragma once

#include <liburing.h>

#include "common/base.h"

struct alarm {
    int wake_fd;
    _Atomic bool has_ring;
    struct io_uring ring;
};

int alarm_init(struct alarm *alarm);
void alarm_free(struct alarm *alarm);

/* For one thread. The deadline is on the monotonic clock, or TIME_NEVER. May return early. */
void alarm_wait(struct alarm *alarm, int64_t deadline);

/* Ends the present wait, or else the next. */
void alarm_wake(struct alarm *alarm);
