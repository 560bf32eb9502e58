/* The last resort of retention, for when totals alone fill trace.limit. */
#pragma once

#include "trace/store/series.h"

/* Rewrites a finished file of the journal, with the totals of detail files before `first_volume`
 * merged into periods of `period_ns`. On failure the file stays as it was. */
int coarsen_file(struct series *journal, struct series_output *output, uint32_t number,
                 uint32_t first_volume, int64_t period_ns);
