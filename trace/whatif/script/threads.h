/* Deals requests into lanes, and works out what each one waited for. Besides its own thread's
 * replies, that can be another thread: a new process starts when its parent pauses or when the one
 * before it ends, a parent goes on when its child ends, and the end of a pipe waits for its start.
 */
#pragma once

#include "trace/whatif/script/lane.h"

struct sighting {
    struct step step;
    int64_t latency_ns;
    uint32_t process, thread;
    struct habit habit;
    bool timeless; /* the pause before it is not a think time */
};

struct threads;

struct threads *threads_create(struct script *script); /* NULL if out of memory */
void threads_destroy(struct threads *threads);

/* In order of arrival. */
int threads_add(struct threads *threads, const struct sighting *sighting, struct error *error);
int threads_finish(struct threads *threads, struct error *error);
