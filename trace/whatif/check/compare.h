/* The two sides of a check, for each resource and window. */
#pragma once

#include "trace/whatif/check/check.h"

struct comparison {
    int64_t start_ns;
    double expected_ns, observed_ns;
    bool parts;
};

/* Each appends a struct comparison for every window that it can judge, in order of time. */
int compare_measured(const struct check_plan *plan, const struct windows *windows,
                     enum resource resource, struct buffer *comparisons, struct error *error);
/* Fills comparisons[RESOURCE_DISK] and comparisons[RESOURCE_LINK]. */
int compare_simulated(const struct check_plan *plan, int64_t window_ns,
                      struct buffer comparisons[RESOURCE_COUNT], struct error *error);
