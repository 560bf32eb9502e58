/* All that a trace says about one breadcrumb. */
#pragma once

#include "trace/flow/graph.h"

struct story {
    uint64_t crumb;
    struct buffer records; /* of struct record, in order, with strings of their own */
    uint64_t left_out;     /* related requests and work past the limit */
    struct flow flow;
    int64_t ahead_ns[TENANT_LIMIT]; /* others' service on the disk while the request waited */
};

/* The breadcrumb's own records; the work that is stitched to it, or that it waited for; and for
 * work, the requests that caused it. Free it even after a failure. */
int story_make(struct trace *trace, uint64_t crumb, struct story *story, struct error *error);
void story_free(struct story *story);

/* The request with the longest latency, of those with a bit in `ops`; 0 if there is none. */
int story_find_slowest(struct trace *trace, const struct trace_filter *filter, uint64_t ops,
                       uint64_t *crumb, struct error *error);

json_t *story_to_json(struct trace *trace, const struct story *story);
void story_print(FILE *out, struct trace *trace, const struct story *story);
