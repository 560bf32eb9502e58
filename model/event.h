/* What the node tells its observer. Traces store these numbers: append. */
#pragma once

#include "common/op.h"

enum event_kind {
    EVENT_PREFETCH, /* work `crumb` reads a range ahead */
    EVENT_FLUSH,    /* work `crumb` writes a range back */
    EVENT_EVICT,    /* `crumb` pushed out `bytes` that `tenant` held; no file or offset */
    EVENT_DISK,     /* service of `crumb`, billed to `tenant`; shared work gives one to each */
    EVENT_LINK,     /* likewise */
    EVENT_STITCH,   /* `bytes` of work `crumb` were caused by request `cause` of `tenant` */
    EVENT_KIND_COUNT,
};

/* Fields that a kind does not use are 0. A tenant's demand is the sum of its `busy_ns`. */
struct event {
    enum event_kind kind;
    uint32_t tenant;
    int64_t time_ns; /* of service: when it began */
    uint64_t crumb, cause;
    uint64_t file, offset, bytes;
    int64_t wait_ns, busy_ns; /* in the queue, and in service */
    bool write;
};
