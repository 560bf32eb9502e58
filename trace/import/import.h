/* Makes a trace from another tool's file. */
#pragma once

#include <signal.h>

#include "trace/record.h"

/* Zeroed leaves everything to the file. */
struct import_options {
    const char *format, *tenant;
    const char *columns;      /* "time=2,offset=lbn", or all in order: "-,time,op,size,offset" */
    const char *read, *write; /* what the op column calls them */
    int64_t time_unit_ns, latency_unit_ns;
    uint64_t offset_unit, size_unit;
    const volatile sig_atomic_t *stop; /* set to give up with -EINTR */
};

struct import_result {
    const char *format;
    uint64_t requests, reads, writes, read_bytes, write_bytes;
    size_t tenants, files;
    int64_t span_ns;
};

/* `in` is text, or that in zstd; `name` is for messages. After a failure no trace is left. */
int import_stream(FILE *in, const char *name, const char *directory,
                  const struct import_options *options, struct import_result *result,
                  struct error *error);

struct importer;

struct import_format {
    const char *name, *about;
    bool (*detect)(const char *line); /* the first that says anything */
    /* Gets that line, and takes the rest from importer_next_line. */
    int (*read)(struct importer *importer, char *line, struct error *error);
};

/* In the order in which they are tried; ends with NULL. */
extern const struct import_format *const import_formats[];
