/* What one tenant used: the sums from which a report is made. */
#pragma once

#include "common/histogram.h"
#include "common/op.h"

/* Zeroed is empty. */
struct usage {
    uint64_t ops[OP_COUNT];
    uint64_t errors;
    uint64_t read_bytes, write_bytes;
    uint64_t hit_blocks, miss_blocks; /* of reads */
    uint64_t overruns;
    int64_t demand_ns[RESOURCE_COUNT];
    int64_t wait_ns[RESOURCE_COUNT]; /* its requests' time in each queue */
    int64_t first_ns, last_ns;       /* first arrival and last reply; valid once it has a request */
    struct histogram latency;
};

void usage_subtract(struct usage *from, const struct usage *earlier);
uint64_t usage_ops(const struct usage *usage); /* of all kinds */
