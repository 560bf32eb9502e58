/* What each tenant's requests looked like, and what they demanded of the measured resources, in
 * windows of time. Windows double in length as needed to keep their number bounded. */
#pragma once

#include "common/error.h"
#include "model/tree.h"
#include "trace/format/bytes.h"
#include "trace/reader.h"

#define MEASURED_RESOURCES (RESOURCE_BACKING + 1)
#define WINDOWS_LENGTH_NS (100 * NS_PER_MS)

/* Kinds of request whose costs have nothing to do with each other. */
enum work_kind {
    WORK_TRANSFER,
    WORK_SYNC,
    WORK_CHANGE,
    WORK_QUERY,
    WORK_KINDS,
};

enum work_kind work_kind_of(enum op op, unsigned flags);
const char *work_kind_name(enum work_kind kind);

/* One tenant's requests of one kind, in one window. Figures are means over the requests. */
struct window {
    int64_t origin_ns; /* the wall clock at the start of its trace, which tells traces apart */
    int64_t start_ns, length_ns; /* within the trace */
    uint32_t tenant;
    enum work_kind kind;
    uint64_t requests;
    double features[TREE_FEATURES];
    double demand_ns[MEASURED_RESOURCES];
};

/* Set `length_ns` and `limit`, and leave the rest zero. */
struct windows {
    int64_t length_ns;
    size_t limit;
    struct buffer all; /* of struct window; in order of time once they are finished */
    struct buffer watches;
};

void windows_free(struct windows *windows);

/* In order of arrival, from one trace. Set-up is left out. */
int windows_add(struct windows *windows, const struct op_record *op, uint32_t tenant,
                struct error *error);
/* Adds each of the selected requests, under its own tenant. */
int windows_read(struct windows *windows, struct trace *trace, const struct trace_filter *filter,
                 struct error *error);
void windows_finish(struct windows *windows, int64_t origin_ns);

static inline size_t windows_count(const struct buffer *all)
{
    return BUFFER_COUNT(*all, struct window);
}

static inline struct window *windows_at(const struct buffer *all, size_t index)
{
    return &BUFFER_ITEMS(*all, struct window)[index];
}
