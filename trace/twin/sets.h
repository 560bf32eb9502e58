/* Sorts a tenant's files into sets, and follows each, to say what a request does to it. */
#pragma once

#include "trace/names.h"
#include "trace/reader.h"
#include "trace/twin/steps.h"

struct step {
    enum step_action action;
    unsigned set;
    enum step_file file;
    enum step_place place;
    bool sync;
};

struct file_set {
    uint64_t count; /* of the files that were there before */
    double size_sum;
    uint64_t read_bytes;
    uint64_t fresh_blocks, fetched_blocks; /* read for the first time; brought from the device */
    uint64_t current[3];                   /* the file last read, written, and used at all */
};

struct file_sets {
    struct file_set sets[CHAIN_SET_LIMIT];
    unsigned count;
    struct names paths;
    struct buffer facts; /* about each path */
    struct map files, blocks;
    uint64_t serial;
};

/* Learns the sets in a first pass. Free them even after a failure. */
int file_sets_make(struct file_sets *sets, struct trace *trace, const struct trace_filter *filter,
                   struct error *error);
void file_sets_free(struct file_sets *sets);

/* Takes the requests in order. Returns 1 with a step, 0 for a request that is none, or -ENOMEM. */
int file_sets_follow(struct file_sets *sets, const struct op_record *op, struct step *step);
void file_sets_prefetched(struct file_sets *sets, const struct event *event);
