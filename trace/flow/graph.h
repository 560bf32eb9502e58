/* The average flow graph of many requests: an edge for each stage, with the time spent on it. */
#pragma once

#include "common/stats.h"
#include "trace/flow/journey.h"

enum edge_nature {
    EDGE_MEASURED,  /* service on the real machine */
    EDGE_SIMULATED, /* service that the settings decide */
    EDGE_WAIT,      /* for something else to be served */
    EDGE_PASSAGE,   /* takes no time */
};

struct edge {
    const char *name;
    const char *to; /* the point that it leads to */
    int after;      /* the stage before it, or -1 */
    enum edge_nature nature;
    const char *resource;
};

extern const struct edge flow_edges[STAGE_COUNT];

struct flow {
    struct moments latency;            /* of each request, in seconds */
    struct moments times[STAGE_COUNT]; /* of each visit */
    bool from_totals;                  /* the period has no detail left */
};

/* `ops` has a bit for each enum op to include. Prefetch goes with reads, and write-back with writes
 * and syncs. */
int flow_make(struct trace *trace, const struct trace_filter *filter, uint64_t ops,
              struct flow *flow, struct error *error);
void flow_add(struct flow *flow, const struct journey *journey);

double flow_time(const struct flow *flow, enum stage stage);   /* seconds a request */
double flow_visits(const struct flow *flow, enum stage stage); /* a request */

/* {"requests", "latency_s", "edges": [{"name", "from", "to", "per_request_s", "share"...}]} */
json_t *flow_to_json(const struct flow *flow);
/* The start of an edge's row. `visited` has a bit for each stage in the graph. */
json_t *flow_edge_json(enum stage stage, unsigned visited);
unsigned flow_visited(const struct flow *flow);

/* Both graphs as "before" and "after", their "edges" side by side, each with a "status", and the
 * names of those that "changed". */
json_t *flow_diff(const struct flow *before, const struct flow *after);

/* Each takes what flow_to_json or flow_diff gave. */
void flow_print(FILE *out, const json_t *graph);
void flow_print_dot(FILE *out, const json_t *graph);
