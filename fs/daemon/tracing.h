/* Where a mount's trace goes. */
#pragma once

#include "common/settings.h"
#include "fs/daemon/places.h"
#include "trace/writer.h"

struct tracing {
    char directory[PATH_MAX]; /* "" when tracing is off */
    char earlier[PATH_MAX];   /* where a trace that was in the way has gone, or "" */
};

/* *writer is NULL when tracing is off. */
int tracing_open(struct tracing *tracing, const struct settings *settings,
                 const struct places *places, struct trace_writer **writer, struct error *error);

/* After a failed start, once the new trace is gone: puts the earlier one back. */
void tracing_undo(struct tracing *tracing);
