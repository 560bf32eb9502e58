/* The simulated storage node: limits, link, cache, scheduler and device. It is an event machine
 * with no clock, threads or I/O, and holds no data: it only says when each request is done.
 * A `now` that is earlier than one it has seen counts as that one. */
#pragma once

#include "common/settings.h"
#include "model/event.h"

struct node_request {
    uint64_t crumb;
    uint32_t tenant;
    enum op op;
    unsigned flags;        /* enum op_flag */
    uint64_t file;         /* the same under every name, for as long as the file exists */
    uint64_t offset, size; /* of a read or write: the bytes really moved */
    uint64_t file_size;    /* prefetch stops here; UINT64_MAX if unknown */
    bool failed;           /* it had no effect */
};

static inline bool node_request_moves_data(const struct node_request *request)
{
    return (request->op == OP_READ || request->op == OP_WRITE) && !request->failed && request->size;
}

struct node_result {
    int64_t done_ns;                  /* on the node's timeline */
    uint32_t hit_blocks, miss_blocks; /* of a read */
};

/* The callbacks must not call the node. */
struct node_observer {
    void *context;
    void (*done)(void *context, void *cookie, const struct node_result *result);
    void (*event)(void *context, const struct event *event); /* optional */
    uint64_t (*next_crumb)(void *context);                   /* for prefetch and write-back */
};

struct node;

int node_create(const struct settings *settings, const struct node_observer *observer,
                struct node **created);
void node_destroy(struct node *node); /* takes NULL; calls nothing back */

/* Copies the settings, and keeps the cached blocks that still fit. Requests in progress still
 * complete, at once if nothing is left to delay them. On failure nothing changes. */
int node_configure(struct node *node, int64_t now, const struct settings *settings);

/* Before a tenant's first request. The name selects its settings. Numbers may have gaps. */
int node_add_tenant(struct node *node, uint32_t number, const char *name);

/* False when every request is done as it arrives, so that the node can run off the request path.
 * It still keeps its cache, prefetch included. */
bool node_delays(const struct node *node);

/* Advances to `now`, then takes a request of any kind. Returns true, with *result, if it is done
 * at once. Otherwise `done` is called with `cookie` from a later call. Never fails: without the
 * memory to follow a request, it is done at once. */
bool node_submit(struct node *node, int64_t now, const struct node_request *asked, void *cookie,
                 struct node_result *result);

int64_t node_next_event(const struct node *node); /* TIME_NEVER when it has nothing to do */
void node_advance(struct node *node, int64_t now);

/* Finishes everything, write-back included, on the node's own timeline, so that all work is
 * billed. Returns the time at which that ends. */
int64_t node_drain(struct node *node);

/* Requests served at once by RESOURCE_DISK or RESOURCE_LINK; 0 when there is none. The time of
 * real storage is shared out among its requests, so that counts as 1. */
double node_capacity(const struct node *node, enum resource resource);

/* The same for any settings. */
double node_capacity_of(const struct settings *settings, enum resource resource);

struct node_tenant_state {
    int64_t demand_ns[RESOURCE_COUNT]; /* up to the node's present, service in progress included */
    int64_t wait_ns[RESOURCE_COUNT];
    uint64_t cache_bytes, dirty_bytes;
    double share;
};

void node_tenant_state(const struct node *node, uint32_t number, struct node_tenant_state *state);
