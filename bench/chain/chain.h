/* A workload that is a Markov chain of steps on sets of files: the twin of a traced program. */
#pragma once

#include "bench/workloads/workload.h"
#include "trace/format/bytes.h"
#include "trace/twin/steps.h"

#define CHAIN_END CHAIN_STEP_LIMIT

struct chain_set {
    bool defined, cached;
    uint64_t count, size; /* of the files that are there at the start */
};

struct chain_passage {
    uint64_t to, times;
    uint64_t first, last; /* among the departures from its step, from 1; 0 if not given */
    int64_t pause_ns;
    double lookups, changes;
};

struct chain_step {
    bool defined, has_action, sync;
    int action, file, place; /* the enums of steps.h */
    uint64_t set, size;
    size_t first_passage, passage_count;
    double departures; /* the sum of their times */
};

/* It starts at step 0, which does nothing. Sets are numbered from 1. */
struct chain {
    struct chain_set sets[CHAIN_SET_LIMIT + 1];
    struct chain_step steps[CHAIN_STEP_LIMIT];
    struct buffer passages; /* of struct chain_passage */
    int64_t round_trip_ns;
    struct chain *older;
};

bool chain_is_file(const char *path);

/* Initializes the spec. Its chain lasts as long as the process. */
int chain_load(struct spec *spec, const char *path, struct error *error);

extern const struct workload chain_workload;
