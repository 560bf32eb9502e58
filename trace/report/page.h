/* The HTML page about a trace. */
#pragma once

#include "common/html.h"
#include "trace/report/timeline.h"

/* An outfile_writer, whose context is a struct selection. */
int trace_page_write(FILE *out, void *context, struct error *error);

/* What the sections draw from. */
struct trace_page {
    FILE *out;
    struct trace *trace;
    const struct trace_filter *filter;
    struct report report;
    struct timeline *timeline;
};

/* A mark, or a change of settings, in words that the caller frees; NULL for any other note. */
char *trace_page_note(const struct trace_page *page, const struct record *note);

void trace_page_timelines(const struct trace_page *page);
void trace_page_latency(const struct trace_page *page);
int trace_page_curves(const struct trace_page *page, struct error *error);
int trace_page_flow(const struct trace_page *page, struct error *error);

#define FOR_EACH_LANE(timeline, lane)                                                              \
    for (const struct lane *(lane) = (timeline)->lanes;                                            \
         (lane) < (timeline)->lanes + (timeline)->lane_count; (lane)++)
