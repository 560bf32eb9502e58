/* Whether a worker with nothing to do should poll before it sleeps. Polling saves a wake-up, which
 * is a third of a small request's time, but takes a core that someone else may want. */
#pragma once

#include "common/base.h"

void polling_start(void);
void polling_stop(void);

/* For the listening worker: how long to poll now, which may be 0; then whether a request came. */
int64_t polling_begin(void);
void polling_end(bool found);

/* Whether more threads want to run than there are cores. */
bool polling_is_crowded(void);

/* For one thread, every millisecond while requests flow. */
void polling_look_around(void);
