/* What a stretch of one thread's requests shows about the program behind it. */
#pragma once

#include "trace/whatif/script/step.h"

#define PACING_STRETCH 256
/* Fewer requests than this cannot show a schedule. */
#define PACING_LEAST 24

/* How a step went in the recording. */
struct timing {
    int64_t latency_ns;
    int64_t wake_ns; /* expected within its think time */
};

/* All of these take at most PACING_STRETCH steps, with `think_ns` and `beside` as recorded. */
enum loop pacing_judge(const struct step *steps, const struct timing *timings, size_t count);

/* The depth at which the thread keeps its queue, or 0 if it has no such habit. */
unsigned pacing_depth(const struct step *steps, size_t count);

/* Leaves in `think_ns` what the thread would take after a reply that was not held. */
void pacing_remove_wakes(struct step *steps, const struct timing *timings, size_t count);
