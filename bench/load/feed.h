/* One lane's requests during one run: when each is due, and when the run ends. The engines draw
 * from a feed, one thread at a time. */
#pragma once

#include <semaphore.h>
#include <stdatomic.h>

#include "bench/load/lane.h"
#include "bench/load/load.h"

/* What the threads of a run share. */
struct run {
    const struct pace *pace;
    sem_t ready;           /* posted by each thread once it has its buffers and its ring */
    pthread_rwlock_t gate; /* held for writing until the start */
    int64_t start, deadline;
    atomic_int result; /* the first failure, whose message is in `error` */
    struct error *error;
};

struct feed {
    struct run *run;
    struct lane *lane;
    pthread_mutex_t lock; /* for the engine's use */
    struct random random; /* apart from the lane's, so that the pace changes no request */
    double gap_scale;     /* from the spec's gaps to this rate's; 0 in a closed loop */
    double next_due;      /* after the start */
    uint64_t drawn, quota;
    bool ended; /* by time, before its work was done */
};

void feed_init(struct feed *feed, struct run *run, struct lane *lane, uint64_t stream);

/* The next request and its intended start, which in a closed loop is `now`. False at the end. */
bool feed_next(struct feed *feed, struct worker *worker, int64_t now, struct request *request,
               int64_t *due);

/* Counts a request that was intended for `due`. `held` says that a full queue delayed it. */
void feed_count(const struct feed *feed, struct worker *worker, const struct request *request,
                int64_t due, int64_t began, int64_t ended, bool held);

/* Whether the run goes on: nothing failed, and no stop was requested. */
bool run_is_on(const struct run *run);
void run_fail(struct run *run, int result, const struct error *error);
void run_await_start(struct run *run);

/* A way to keep a lane's requests in flight. */
struct engine {
    const char *name;
    bool thread_each; /* one thread for each request in flight; otherwise one for the lane */
    /* A thread's whole work. It calls run_await_start once, when it is ready or has failed. */
    int (*drive)(struct feed *feed, struct worker *worker);
};

extern const struct engine thread_engine, uring_engine;

/* NULL if io_uring can run this load here, else why not. */
const char *uring_obstacle(const struct lane *lane);
