/* The files of a chain at work, and the choice of a file and a place for each step. */
#pragma once

#include <sys/queue.h>

#include "bench/chain/chain.h"

#define CHAIN_OPEN_LIMIT 256
#define CHAIN_ANY_USE 2 /* after reading and writing */

struct chain_file {
    TAILQ_ENTRY(chain_file) link;
    struct data_file data;
    int fd;
    uint64_t size, cursors[2];
    bool used[3];
    uint32_t epoch;
    struct buffer stamps; /* of uint32_t: for each block 0, 1 once used, or `epoch` while dirty */
    struct buffer
        history[2]; /* of uint64_t: offsets of all transfers, and of writes since a sync */
};

struct live_set {
    TAILQ_HEAD(, chain_file) files; /* the oldest first */
    struct chain_file *current[3], *unused[3], *turn[3];
};

struct chain_files {
    struct job *job;
    struct live_set sets[CHAIN_SET_LIMIT + 1];
    struct chain_file *open[CHAIN_OPEN_LIMIT];
    uint64_t made, opened;
};

/* Makes those that are there at the start. Free them even after a failure. */
int chain_files_make(struct chain_files *files, struct job *job);
void chain_files_free(struct chain_files *files);

/* Returns the bytes moved. A step that finds no file to act on does nothing. */
int64_t chain_files_perform(struct chain_files *files, const struct chain_step *step);
