/* What the parts of the reader share: where a trace's segments are. */
#pragma once

#include "trace/reader.h"
#include "trace/store/series.h"

struct trace_file {
    struct series_name name;
    int fd; /* or -1, to be opened when it is needed */
};

struct trace_entry {
    struct segment segment;
    uint32_t file;
    bool damaged;
    bool stands_in; /* of totals */
    uint64_t offset;
};

struct trace {
    struct trace_info info;
    char *path;
    int directory;
    struct buffer files;          /* of struct trace_file */
    struct buffer detail, totals; /* of struct trace_entry, as written */
    struct buffer notes;          /* of struct record, each with a text of its own */
    struct buffer origin;         /* holds the origin's strings */
    char *names[TENANT_LIMIT];
    char first_damage[64]; /* the file that it is in */
};

/* Fills in a trace that has its path, and a directory or one file. */
int index_build(struct trace *trace, struct error *error);

/* Returns 1 with the payload, 0 if the segment is damaged, which is noted, or -ENOMEM. */
int index_load(struct trace *trace, struct trace_entry *entry, struct unpacker *unpacker,
               struct span *payload);

/* For a payload that turns out to be malformed. */
void index_note_damage(struct trace *trace, struct trace_entry *entry);

/* Whether any of the segment's time is selected. */
bool index_overlaps(const struct trace_entry *entry, const struct trace_filter *filter);

const struct trace_filter *filter_or_all(const struct trace_filter *filter);
