/* The inside of the node, shared by its parts:
 *   node.c       time and tenants
 *   configure.c  settings and plans
 *   request.c    the stages of a request
 *   server.c     service and billing, on the disk and on the link
 *   read.c       hits, misses and prefetch
 *   write.c      dirty data, and the writers that wait for room
 *   flush.c      write-back and fsync */
#pragma once

#include "model/cache/cache.h"
#include "model/device.h"
#include "model/limit.h"
#include "model/node/control.h"
#include "model/scheduler.h"
#include "model/store/agenda.h"
#include "model/store/extents.h"
#include "model/store/pool.h"
#include "model/store/table.h"

enum station {
    STATION_DISK,
    STATION_LINK,
    STATION_COUNT,
};

enum stage {
    STAGE_LIMIT,
    STAGE_SEND,
    STAGE_SERVE,
    STAGE_RETURN,
    STAGE_DONE,
};

struct request {
    struct node_request asked;
    struct node_result result;
    struct tenant *tenant;
    void *cookie;
    enum stage stage;           /* the next one */
    uint32_t awaited;           /* things that must happen before it moves on */
    STAILQ_ENTRY(request) link; /* while its tenant's limit or dirty limit holds it */
};
STAILQ_HEAD(request_list, request);

/* A request that waits for a job to get as far as `end`. */
struct waiter {
    STAILQ_ENTRY(waiter) link;
    struct request *request;
    uint64_t end;
};

/* One tenant's part in a job. */
struct portion {
    struct portion *next;
    struct tenant *tenant;
    uint64_t weight;
    uint64_t dirty; /* bytes of its that the job has yet to write */
};

enum job_kind {
    JOB_READ,
    JOB_WRITE,
    JOB_FLUSH,
    JOB_METADATA,
};

/* Work for the disk or the link. */
struct job {
    struct scheduled place;
    struct appointment end; /* when it is done later than it leaves the device */
    enum job_kind kind;
    uint64_t crumb;
    uint64_t file, offset, bytes; /* what is left to do */
    int64_t queued_at;
    struct portion payer; /* the first, in whose turn it is served */
    uint64_t weight;      /* of all portions */
    STAILQ_HEAD(, waiter) waiters;
    uint32_t ticket;       /* of a read: marks its blocks in the cache */
    struct stream *stream; /* of a prefetch */
    LIST_ENTRY(job) link;  /* of a flush: in its bucket of node.flushes */
};

/* Where a transfer ended. */
struct head {
    uint64_t file, offset;
    bool known;
};

struct server {
    enum station station;
    struct device device;
    struct scheduler scheduler;
    struct appointment wake;
    struct head head;
    uint64_t slice; /* the most bytes of one job that are served without a new choice */
    struct {
        struct job *job; /* NULL when idle */
        uint64_t bytes;
        int64_t start, channels;
        struct device_cost cost;
    } serving;
};

/* What one write left to be written back. */
struct dirty {
    struct extent extent;
    TAILQ_ENTRY(dirty) by_age;
    struct tenant *tenant;
    uint64_t crumb;
    int64_t since;
};

struct tenant {
    uint32_t number;
    char name[TENANT_NAME_SIZE];
    double share;
    int64_t own_cache, own_prefetch; /* set by hand, or SETTING_UNSET */
    struct node_allotment allotment; /* in force */

    struct lane lanes[STATION_COUNT];
    struct head heads[STATION_COUNT];
    int64_t demand_ns[STATION_COUNT], wait_ns[STATION_COUNT];
    uint64_t streamed_bytes;

    struct limit limit;
    struct request_list limited;
    struct appointment limit_due;

    TAILQ_HEAD(, dirty) unflushed; /* oldest first */
    uint64_t unflushed_bytes, unflushed_count;
    uint64_t dirty_bytes; /* those being flushed too */
    uint64_t dirty_grace; /* what is left of a higher limit that it had */
    int64_t flushes;      /* in progress */
    struct request_list blocked;
    struct appointment flush_due;

    uint64_t evicted; /* blocks that no event has told of yet */
    bool noted;       /* it is in node.victims */
    SLIST_ENTRY(tenant) as_victim;
};

#define FLUSH_BUCKETS 256

struct node {
    struct settings settings;
    struct node_observer observer;
    uint64_t generation;
    int64_t now;
    bool delays;
    bool draining; /* dirty data does not wait for its age */
    struct agenda agenda;
    struct server servers[STATION_COUNT];
    struct pool requests, jobs, waiters, portions, dirties;
    struct request *submitting;

    struct cache *cache;
    uint64_t common_bytes; /* the cache, less the partitions that were set by hand */
    SLIST_HEAD(, tenant) victims;
    struct table reads; /* jobs by ticket */
    uint32_t last_ticket;

    struct extents dirty;
    uint64_t common_dirty;                   /* bytes, of tenants without a partition set by hand */
    double common_dirty_shares;              /* of those of them that have any */
    LIST_HEAD(, job) flushes[FLUSH_BUCKETS]; /* in progress, by file */

    uint32_t tenant_end; /* past the highest number */
    struct tenant *tenants[TENANT_LIMIT];
    struct streams streams;
};

static inline bool node_has(const struct node *node, enum station station)
{
    return node->servers[station].device.channels > 0;
}

/* node.c */
void node_book(struct node *node, struct appointment *appointment, int64_t time);
void node_run_next(struct node *node); /* without moving the time */
void node_emit(const struct node *node, const struct event *event);
void node_tell_evictions(struct node *node, uint64_t crumb);

/* configure.c */
void configure_newcomer(struct node *node, struct tenant *tenant);

/* request.c */
void request_init_tenant(struct tenant *tenant);
void request_proceed(struct node *node, struct request *request);
void request_release(struct node *node, struct request *request); /* one awaited thing happened */
void request_pass_limited(struct node *node, struct tenant *tenant);
/* Gives a station a job for this request alone, and makes the request wait for it. */
void request_start_job(struct node *node, struct request *request, enum station station,
                       enum job_kind kind, uint64_t bytes);

/* server.c. Without the memory for a job or a waiter, the work or the wait is skipped. */
void server_init(struct server *server, enum station station);
struct job *job_create(struct node *node, enum job_kind kind, struct tenant *tenant, uint64_t crumb,
                       uint64_t file, uint64_t offset);
void job_await(struct node *node, struct job *job, struct request *request, uint64_t end);
void server_add(struct node *node, enum station station, struct job *job);
/* After a change of device or rules. */
void server_reconsider(struct node *node, struct server *server);
/* The tenant's part of the service in progress. */
int64_t server_unbilled(const struct node *node, const struct server *server,
                        const struct tenant *tenant);

/* read.c */
void read_serve(struct node *node, struct request *request);
void read_finished(struct node *node, struct job *job);

/* write.c */
void write_serve(struct node *node, struct request *request);
void write_discard(struct node *node, uint64_t file, uint64_t offset, uint64_t end);
bool write_is_dirty(const struct node *node, uint64_t file, uint64_t block);
uint64_t write_dirty_limit(const struct node *node, const struct tenant *tenant);
uint64_t write_backlog(const struct tenant *tenant);
void write_count_dirty(struct node *node, struct tenant *tenant, int64_t change);
void write_recount(struct node *node);                     /* after a change of settings */
void write_unlist(struct node *node, struct dirty *dirty); /* its bytes stay dirty */
void write_admit_blocked(struct node *node, struct tenant *tenant);

/* flush.c */
void flush_init_tenant(struct tenant *tenant);
void flush_if_due(struct node *node, struct tenant *tenant);
void flush_file(struct node *node, struct request *request);
void flush_progressed(struct node *node, struct job *job, uint64_t bytes);
void flush_finished(struct node *node, struct job *job);
