/* Writes a trace: a directory of versioned, checksummed zstd segments. One thread at a time. */
#pragma once

#include "common/error.h"
#include "trace/record.h"

struct trace_origin {
    int64_t start_unix_ns; /* the wall clock at time 0 */
    const char *mount, *backing;
    unsigned cpus;      /* the capacity of the cpu resource; 0 if none was measured */
    const char *source; /* the format that it was imported from; NULL for a mount */
    /* The traced machine, which the writer fills in for a mount; else "" and 0. */
    const char *host, *kernel;
    uint64_t memory_bytes;
};

/* Whether the directory holds a trace, whole or not, and nothing else. */
bool trace_is_trace(const char *directory);

struct trace_writer;

/* Creates the directory, private to its owner, with its parents. An empty one will do; one that
 * holds anything is refused with -EEXIST. From then on the writer uses only its descriptor of
 * the directory, so a mount may cover the path. */
int trace_writer_open(const char *directory, const struct trace_origin *origin,
                      struct trace_writer **writer, struct error *error);

/* Copies the record. Records come roughly in the order of their ends. trace.limit and
 * trace.filter are taken from RECORD_SETTINGS; before the first, everything is kept. */
void trace_writer_append(struct trace_writer *writer, const struct record *record);

/* Call at least every 100 ms while records flow, and once more 500 ms after the last: that puts
 * every record in a file within a second. Returns the writer's first failure, such as a full
 * disk, after which it ignores records and the trace so far stays readable. */
int trace_writer_tick(struct trace_writer *writer, int64_t now, struct error *error);

/* Puts every record so far in the files. Fails as trace_writer_tick does. */
int trace_writer_flush(struct trace_writer *writer, int64_t now, struct error *error);

/* Marks the trace complete, and frees the writer. */
int trace_writer_close(struct trace_writer *writer, int64_t now, struct error *error);

/* Frees the writer and removes everything that it made. */
void trace_writer_discard(struct trace_writer *writer);
