/* Joins records by breadcrumb into the way that each request, or piece of background work, went. */
#pragma once

#include "trace/reader.h"

enum stage {
    STAGE_CPU,
    STAGE_BACKING,
    STAGE_LIMITED,
    STAGE_HIT,
    STAGE_MISS,
    STAGE_PREFETCH_WAIT,
    STAGE_WRITEBACK_WAIT,
    STAGE_DISK_QUEUE,
    STAGE_DISK,
    STAGE_LINK_QUEUE,
    STAGE_LINK,
    STAGE_REPLY,
    /* Of background work. */
    STAGE_PREFETCH,
    STAGE_PREFETCH_QUEUE,
    STAGE_PREFETCH_DISK,
    STAGE_WRITEBACK,
    STAGE_WRITEBACK_QUEUE,
    STAGE_WRITEBACK_DISK,
    STAGE_COUNT,
};

struct journey {
    uint64_t crumb;
    bool is_request;
    uint32_t tenant;
    enum op op; /* of work: read or write */
    int64_t latency_ns;
    unsigned stages; /* a bit for each that it passed */
    int64_t ns[STAGE_COUNT];
};

typedef void journey_visitor(void *context, const struct journey *journey);

/* Visits, in no order, what began in the filter's period. A benchmark's set-up is left out. Work
 * that was done for several tenants has the time that was billed to those selected. */
int journeys_walk(struct trace *trace, const struct trace_filter *filter, journey_visitor *visit,
                  void *context, struct error *error);

/* A request's latency without its waits in queues and at limits. */
int64_t journey_service_ns(const struct journey *journey);
