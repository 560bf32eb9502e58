/* The thread that empties the ring. It runs requests through the node when that delays nothing,
 * keeps the detail that insttop shows, and writes the trace. */
#pragma once

#include "trace/writer.h"

/* Takes over the writer, which is NULL when tracing is off. */
int collector_start(struct trace_writer *trace);

/* Takes what is left, lets the node finish, and completes the trace or removes it. */
int collector_stop(bool keep_trace, struct error *error);

/* Waits, for a second or so at most, until all that has been recorded is collected; and, with
 * `to_files`, until it is in the trace's files. Returns whether it was. */
bool collector_catch_up(bool to_files);

/* True, with the cause, once tracing has stopped. */
bool collector_failure(struct error *error);
