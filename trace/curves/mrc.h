/* Each tenant's miss-ratio curve, from a trace: what a cache of its own would miss at each size. */
#pragma once

#include "common/chart.h"
#include "trace/reader.h"

#define MRC_SIZE_LIMIT 256

/* Zeroed asks for sampled LRU curves, at sizes that span the largest footprint. */
struct mrc_question {
    enum cache_policy policy;
    bool exact;
    bool reads_only; /* writes only warm the cache */
    bool together;   /* one curve, of a cache that the tenants share */
    size_t size_count;
    uint64_t sizes[MRC_SIZE_LIMIT]; /* bytes, in any order */
};

/* Gives a new object with "tenants", as `insttrace mrc --json` prints it. */
int mrc_make(struct trace *trace, const struct trace_filter *filter,
             const struct mrc_question *question, json_t **result, struct error *error);

void mrc_print(FILE *out, const json_t *result);
struct chart *mrc_chart(const json_t *result);
