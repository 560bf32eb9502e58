/* Holds each resource's observed demand against what its model expects, window by window. */
#pragma once

#include "trace/reader.h"
#include "trace/whatif/learn/demands.h"

struct check_plan {
    struct trace *trace;
    const struct trace_filter *filter;
    int64_t window_ns;
    const struct demands *model; /* NULL to learn what is normal from the trace, as it goes */
};

/* Gives the result as JSON; the caller owns it. */
int check_run(const struct check_plan *plan, json_t **result, struct error *error);
void check_print(FILE *out, const json_t *result);
