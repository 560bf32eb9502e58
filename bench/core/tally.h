/* The operations of one thread or one phase, added up. */
#pragma once

#include "bench/core/call.h"
#include "common/histogram.h"

/* Zeroed is empty. */
struct call_tally {
    uint64_t ops, calls[CALL_COUNT];
    uint64_t read_bytes, write_bytes;
    uint64_t opens;           /* where a workload counts them apart from its operations */
    struct histogram latency; /* also holds the waits of unserved requests */

    /* Of an open loop. */
    uint64_t unserved;    /* were due, and had not started when the run gave up on them */
    double late_s;        /* from intended to actual start, summed */
    double late_unheld_s; /* the part of that which no full queue explains */

    /* Of Willy's addresses. */
    uint64_t sequential, unique_bytes;
};

static inline void tally_add(struct call_tally *tally, enum call call, uint64_t bytes,
                             int64_t latency)
{
    tally->ops++;
    tally->calls[call]++;
    *(call == CALL_READ ? &tally->read_bytes : &tally->write_bytes) += bytes;
    histogram_add(&tally->latency, latency);
}

static inline uint64_t tally_bytes(const struct call_tally *tally)
{
    return tally->read_bytes + tally->write_bytes;
}

static inline uint64_t tally_writes(const struct call_tally *tally)
{
    return tally->calls[CALL_WRITE] + tally->calls[CALL_APPEND];
}

void call_tally_merge(struct call_tally *into, const struct call_tally *other);

/* A tally over a stretch of time. */
struct measurement {
    struct call_tally tally;
    double seconds, cpu_seconds;
    bool cut_short; /* time ran out before the work did */
    bool cpu_bound; /* the threads that made the requests hardly ever waited */
};

static inline double measurement_rate(const struct measurement *measurement, uint64_t count)
{
    return measurement->seconds > 0 ? (double)count / measurement->seconds : 0;
}

void measurement_merge(struct measurement *into, const struct measurement *later);

/* What kept an open loop from starting its requests on time. */
enum holdup {
    HOLDUP_NONE,
    HOLDUP_STORAGE,   /* every place in the queue was waiting for it */
    HOLDUP_GENERATOR, /* instbench itself */
};

enum holdup measurement_holdup(const struct measurement *measurement);
