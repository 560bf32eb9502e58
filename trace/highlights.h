/* What stands out in a part of a trace, in the form of `detail` in docs/control.md. */
#pragma once

#include "trace/reader.h"

#define HIGHLIGHT_LIMIT 32

/* Gives a new object with "histogram", and with "processes", "files" and "slowest", each of at most
 * HIGHLIGHT_LIMIT rows. A slow request also has "tenant" and "start_s"; its "age_s" counts to the
 * filter's end. A trace has no names of programs, so a process has no "command". */
int highlights_make(struct trace *trace, const struct trace_filter *filter, json_t **result,
                    struct error *error);
