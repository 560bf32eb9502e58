/* Reads that would block, left to io_uring. The worker goes back to listening, and one thread
 * submits all errands and answers their requests. That thread does nothing else, because io_uring
 * finishes a read on the thread that submitted it. */
#pragma once

#include "fs/backing/handle.h"

/* Where io_uring is forbidden, this does nothing, and every errand is declined. */
void errands_start(void);

/* Waits for those under way. False if one is still stuck in the backing store. */
bool errands_stop(void);

/* Replies. It runs with `request` and its record as the handler left them, but with no caller. */
typedef void errand_finish(struct handle *handle, int64_t result, const void *data);

/* Takes over the read that this thread is serving, or returns false. Through `handle->fd`, it goes
 * on to the end of the record's range or of the file. */
bool errand_read(struct handle *handle, int fd, errand_finish *finish);
