/* Walks the segments of one file, and steps over what is not one. */
#pragma once

#include "trace/format/segment.h"

struct scan {
    int fd;
    uint64_t size;
    uint64_t offset; /* of the segment last found */
    uint64_t next;
    unsigned gaps; /* stretches of damage stepped over */
    bool torn;     /* the file ends within a segment */
};

int scan_start(struct scan *scan, int fd);

/* Returns 1 with the next header, 0 at the end, or -EPROTONOSUPPORT. Payloads are not checked. */
int scan_next(struct scan *scan, struct segment *segment);
