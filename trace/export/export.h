/* Writes a trace in another tool's format. */
#pragma once

#include "trace/table.h"

struct export_job {
    struct trace *trace;
    const struct trace_filter *filter;
    struct kinds kinds;
    const char *directory; /* fio: where its files are; NULL for the default */
    bool create;           /* fio: make those that are missing */
    FILE *out;
    json_t *warnings;
};

struct export_format {
    const char *name, *about;
    bool requests_only; /* unless other kinds are asked for */
    bool binary;
    int (*write)(const struct export_job *job, struct error *error);
};

extern const struct export_format *const export_formats[]; /* ends with NULL */
extern const struct export_format export_fio, export_perfetto, export_csv, export_jsonl,
    export_oracle;

/* Visits the job's records in order of arrival, until the output fails. */
int export_walk(const struct export_job *job, trace_visitor *visit, void *context,
                struct error *error);
