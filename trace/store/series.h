/* A numbered series of files that segments are appended to. A trace has two: its detail, whose
 * oldest files are pruned, and its journal of notes and totals, which stays. */
#pragma once

#include "trace/format/segment.h"

#define SERIES_DETAIL "detail"
#define SERIES_JOURNAL "journal"

struct series_name {
    char text[32];
};

struct series_name series_file_name(const char *prefix, uint32_t number);
uint32_t series_file_number(const char *prefix, const char *name); /* 0 if it is not of them */

/* What both series write with. */
struct series_output {
    int directory;
    ZSTD_CCtx *compressor;
    struct buffer packed;
};

/* Packs a segment and appends it to `fd`. Returns its size on disk. */
ssize_t series_output_write(struct series_output *output, int fd, struct segment *segment,
                            struct payload *payload);

struct series {
    const char *prefix;
    int fd;               /* of the newest file, or -1 */
    uint32_t first, last; /* the files' numbers, from 1 */
    uint32_t sequence;    /* of the next segment */
    uint64_t file_bytes;  /* of the newest file */
    uint64_t bytes;       /* of all, in whole blocks but for the newest */
};

int series_start_file(struct series *series, struct series_output *output);

/* Numbers the segment. After a failure the file ends with the last whole one. */
int series_append(struct series *series, struct series_output *output, struct segment *segment,
                  struct payload *payload);

void series_remove_oldest(struct series *series, int directory);

/* The room that a file takes; 0 if it is gone. */
uint64_t series_file_room(const struct series *series, int directory, uint32_t number);
