/* A traced request, with what decides when it is sent again under other settings. */
#pragma once

#include "trace/record.h"

enum loop {
    LOOP_CLOSED, /* sent a think time after a reply */
    LOOP_PACED,  /* sent at its own time, unless its thread still waits for a reply */
    LOOP_OPEN,   /* sent at its own time */
    LOOP_COUNT,
};

/* The most that a thread has in flight, which is as many as the kernel lets through. */
#define STEP_DEPTH_LIMIT 4096

struct step {
    uint64_t file, offset, size, file_size;
    int64_t start_ns;
    int64_t think_ns;
    int64_t own_ns; /* its latency without the simulation */
    int64_t cpu_ns, backing_ns;
    uint64_t after_replies; /* if not 0, it also waits for this many replies in another lane */
    uint32_t after_lane;
    uint16_t tenant;
    uint16_t beside; /* how many of its lane may still be in flight */
    uint16_t flags;  /* enum op_flag */
    uint8_t op;      /* enum op */
    uint8_t loop;    /* enum loop */
    bool failed;
    bool first; /* of its thread */
};

/* Nobody waits for it: a release, or the end of a removed file. */
static inline bool step_is_background(const struct step *step)
{
    return !record_op_is_awaited(step->op, step->flags);
}

static inline bool step_is_transfer(const struct step *step)
{
    return step->op == OP_READ || step->op == OP_WRITE;
}

/* Processors fall asleep while a reply is held, so the next request comes later than after a reply
 * that was not. This is the mean of that delay; docs/whatif.md has the measurement. */
static inline int64_t step_wake_ns(int64_t held_ns)
{
    const double longest = 100e3, halfway = 300e3;
    return held_ns > 0 ? (int64_t)(longest * (double)held_ns / ((double)held_ns + halfway)) : 0;
}

/* A pause shorter than this is taken to be work on a processor, and a longer one to be sleep. */
#define STEP_WORK_NS NS_PER_MS
