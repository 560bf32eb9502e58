/* Spends a chain's pauses. A traced pause runs from one reply to the next request as the daemon saw
 * them, so it includes the way through the kernel, which the twin's own calls take again. That is
 * taken off: as measured against the daemon's counters on instfs, and else as the file guesses. */
#pragma once

#include "bench/chain/chain.h"

struct pace {
    struct job *job;
    int64_t owed_ns, round_trip_ns;
    int64_t next_check;
    struct pace_count {
        bool known;
        uint64_t transfers;
        int64_t latency_ns;
    } served, called; /* as of the last check: by the daemon, and by the twin */
    uint64_t calls;   /* since then */
};

void pace_start(struct pace *pace, struct job *job); /* after job_begin */

/* Pauses before a step, and returns the time at the end. `calls` counts the step and its lookups.
 */
int64_t pace_pause(struct pace *pace, int64_t pause_ns, uint64_t calls);
