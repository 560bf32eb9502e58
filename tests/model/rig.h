/* A node on a virtual clock, with closed-loop clients and a record of its events. */
#pragma once

#include "tests/unit.h"

#include "common/random.h"
#include "model/insulator.h"

/* The device of the worked values: 4 KiB at random take 8.068 ms. */
#define WORKED "device=custom device.position=8ms device.bandwidth=60MB "
#define WORKED_NS(bytes) (8e6 + (double)(bytes) / 0.06)

#define RIG_CLIENTS 64
#define RIG_TENANTS 16

/* Sends one request at a time. Tenant n is called "a" + n. */
struct client {
    uint32_t tenant;
    unsigned flags;
    uint64_t file, start, span; /* it works on `span` bytes from `start` on, round and round */
    uint64_t size;
    double jumps;        /* the fraction of requests that go to a random place */
    double writes;       /* the fraction that write */
    uint64_t file_bytes; /* if not 0, the span is cut into files of this size */
    uint64_t sync_every; /* if not 0, an fsync follows that many requests, and is not counted */
    int64_t think;       /* ns between requests, on top of the rig's turnaround */

    uint64_t position, requests, unsynced;
    int64_t next, sent, slowest;
    uint64_t hit_blocks, miss_blocks;
    struct node_request request;
};

struct rig {
    struct node *node;
    struct insulator *insulator; /* once `insulate` has been on */
    int64_t now;
    struct random random;
    bool live; /* clients come back after 20 to 150 us, and now and then milliseconds; else at once
                */
    uint64_t crumbs, submitted, completed;
    struct client clients[RIG_CLIENTS];
    size_t client_count;
    struct node_result last; /* of the last request that was not a client's */

    uint64_t events[EVENT_KIND_COUNT], event_bytes[EVENT_KIND_COUNT][RIG_TENANTS];
    int64_t busy[RESOURCE_COUNT][RIG_TENANTS], waited[RESOURCE_COUNT][RIG_TENANTS];
    void (*watch)(struct rig *rig, const struct event *event); /* optional */
};

/* `text` is KEY=VALUE words. */
struct settings rig_settings(const char *text);
struct rig *rig_create(const char *text);
void rig_destroy(struct rig **rig);
#define AUTO_RIG CLEANUP(rig_destroy)
void rig_configure(struct rig *rig, const char *text);

struct client *rig_add(struct rig *rig, struct client client);
void rig_stop(struct client *client);
/* Runs the clients, after setting their counts to 0. */
void rig_run(struct rig *rig, double seconds);

/* Returns whether it was done at once. */
bool rig_submit(struct rig *rig, struct node_request request);
/* Waits for the request, and returns how long it took. */
int64_t rig_do(struct rig *rig, struct node_request request);
int64_t rig_read(struct rig *rig, uint32_t tenant, uint64_t file, uint64_t offset, uint64_t size);
int64_t rig_write(struct rig *rig, uint32_t tenant, uint64_t file, uint64_t offset, uint64_t size);

struct node_tenant_state rig_state(const struct rig *rig, uint32_t tenant);

static inline struct client random_reader(uint32_t tenant, uint64_t span)
{
    return (struct client){tenant, .file = 100 + tenant, .span = span, .size = 4 * KIB, .jumps = 1};
}

static inline struct client stream_reader(uint32_t tenant, uint64_t span)
{
    return (struct client){tenant, .file = 100 + tenant, .span = span, .size = 64 * KIB};
}
