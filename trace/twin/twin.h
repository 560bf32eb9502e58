/* Workload files that make instbench behave like a traced tenant. They hold no names and no data.
 */
#pragma once

#include "trace/portrait/portrait.h"

enum twin_kind {
    TWIN_AUTO,
    TWIN_STEADY, /* a mix of operations, from any number of processes */
    TWIN_CHAIN,  /* a Markov chain of steps, one at a time */
};

struct twin {
    struct trace *trace;
    struct trace_filter filter; /* of one tenant */
    struct portrait *portrait;
    enum twin_kind kind;
};

/* An outfile_writer, whose context is a struct twin. */
int twin_write(FILE *out, void *context, struct error *error);

void twin_write_header(FILE *out, const char *kind);
void twin_write_steady(FILE *out, const struct twin *twin);
/* -E2BIG, with nothing written, if the tenant does too many different things. */
int twin_write_chain(FILE *out, const struct twin *twin, struct error *error);
