/* A tenant's ceilings on requests and on bytes a second: two token buckets. */
#pragma once

#include "common/base.h"

/* Zeroed has no ceilings. */
struct limit {
    double iops, bandwidth; /* 0 for none */
    int64_t ops_paid_until, bytes_paid_until;
};

/* A ceiling that changes starts with an empty bucket. */
void limit_set(struct limit *limit, int64_t now, double iops, double bandwidth);
/* When a request that is next in line may go. */
int64_t limit_due(const struct limit *limit, uint64_t bytes);
/* Pays for a request that goes now. */
void limit_pay(struct limit *limit, int64_t now, uint64_t bytes);

static inline bool limit_applies(const struct limit *limit)
{
    return limit->iops > 0 || limit->bandwidth > 0;
}
