/* The two orders in which a cursor gets its detail. */
#pragma once

#include "trace/format/detail.h"
#include "trace/store/index.h"

/* Decodes one segment at a time. */
struct source {
    struct trace *trace;
    struct trace_filter filter;
    struct unpacker unpacker;
    struct detail_decoder *decoder;
};

/* Whether the segment may hold anything that the filter selects. */
bool source_wants(const struct source *source, const struct trace_entry *entry);

/* Whether the record's kind, tenant and time are selected. */
static inline bool source_selects(const struct source *source, const struct record *record)
{
    const struct trace_filter *filter = &source->filter;
    int64_t time = record_time(record);
    return (filter->kinds & TRACE_KIND(record->kind)) && time >= filter->from_ns &&
           time < filter->to_ns &&
           (!filter->by_tenant || trace_filter_has_tenant(filter, record_tenant(record)));
}

/* Starts the decoder on a segment. Returns 1, 0 if it is damaged, or -ENOMEM. */
int source_load(struct source *source, struct trace_entry *entry);

struct arrivals;

struct arrivals *arrivals_create(struct source *source);
void arrivals_destroy(struct arrivals *arrivals); /* takes NULL */

/* The selected records by their start. Returns as trace_cursor_next does. */
int arrivals_next(struct arrivals *arrivals, const struct record **record);
