/* The report of a trace, or of a part of it. */
#pragma once

#include "common/report.h"
#include "trace/reader.h"

enum summary_span {
    SUMMARY_ACTIVE, /* from the first request to the last work; each tenant's rates over its own */
    SUMMARY_WINDOW, /* everything over the filter's whole period, as a live display would show it */
};

/* Initializes `report` on success, with its warnings. Resources and the bottleneck are those of
 * the whole mount, whichever tenants are selected. Only the segments of the filter's period are
 * read, so a short one is quick in a long trace. */
int summary_make(struct trace *trace, const struct trace_filter *filter, enum summary_span span,
                 struct report *report, struct error *error);

/* For a prediction or a summary: adds the tenant that a tally sums up, with rates over its own
 * span, or over `seconds` if that is not 0. NULL if out of memory. */
struct report_tenant *summary_add_tenant(struct report *report, const char *name,
                                         const struct tally *tally, double seconds);
