#include "model/node/state.h"

static void serve_next(struct node *node, struct server *server);

static bool writes(const struct job *job)
{
    return job->kind != JOB_READ;
}

/* Wakes the requests that wait for nothing past `reached`. */
static void wake_waiters(struct node *node, struct job *job, uint64_t reached)
{
    STAILQ_HEAD(, waiter) all = STAILQ_HEAD_INITIALIZER(all);
    STAILQ_CONCAT(&all, &job->waiters);
    for (struct waiter *waiter = STAILQ_FIRST(&all), *next; waiter; waiter = next) {
        next = STAILQ_NEXT(waiter, link);
        if (waiter->end > reached) {
            STAILQ_INSERT_TAIL(&job->waiters, waiter, link);
            continue;
        }
        struct request *request = waiter->request;
        pool_give(&node->waiters, waiter);
        request_release(node, request);
    }
}

static void finish(void *context, struct appointment *end)
{
    struct node *node = context;
    struct job *job = OWNER_OF(end, struct job, end);
    if (job->ticket)
        read_finished(node, job);
    else if (job->kind == JOB_FLUSH)
        flush_finished(node, job);
    wake_waiters(node, job, UINT64_MAX);
    for (struct portion *portion = job->payer.next, *next; portion; portion = next) {
        next = portion->next;
        pool_give(&node->portions, portion);
    }
    pool_give(&node->jobs, job);
}

struct job *job_create(struct node *node, enum job_kind kind, struct tenant *tenant, uint64_t crumb,
                       uint64_t file, uint64_t offset)
{
    struct job *job = pool_take(&node->jobs);
    if (!job)
        return NULL;
    /* Clearing the whole job would cost more than serving it. The lists that it joins set the
     * rest. */
    job->end = (struct appointment){.run = finish};
    job->kind = kind;
    job->crumb = crumb;
    job->file = file;
    job->offset = offset;
    job->bytes = 0;
    job->payer = (struct portion){.tenant = tenant, .weight = 1};
    job->weight = 1;
    job->ticket = 0;
    job->stream = NULL;
    STAILQ_INIT(&job->waiters);
    return job;
}

void job_await(struct node *node, struct job *job, struct request *request, uint64_t end)
{
    struct waiter *waiter = pool_take(&node->waiters);
    if (!waiter)
        return;
    *waiter = (struct waiter){.request = request, .end = end};
    STAILQ_INSERT_TAIL(&job->waiters, waiter, link);
    request->awaited++;
}

/* The part of `whole` for a portion that follows others of weight `before`. Parts sum exactly. */
static int64_t part_of(const struct job *job, const struct portion *portion, uint64_t before,
                       int64_t whole)
{
    if (portion->weight == job->weight)
        return whole;
    unsigned __int128 wide = (uint64_t)whole;
    return (int64_t)(wide * (before + portion->weight) / job->weight - wide * before / job->weight);
}

/* In channel time, so that a device is full at as many seconds a second as it has channels. */
static int64_t busy_so_far(const struct node *node, const struct server *server)
{
    return MIN(node->now - server->serving.start, server->serving.cost.occupancy) *
           server->serving.channels;
}

int64_t server_unbilled(const struct node *node, const struct server *server,
                        const struct tenant *tenant)
{
    const struct job *job = server->serving.job;
    uint64_t before = 0;
    for (const struct portion *portion = job ? &job->payer : NULL; portion;
         portion = portion->next) {
        if (portion->tenant == tenant)
            return part_of(job, portion, before, busy_so_far(node, server));
        before += portion->weight;
    }
    return 0;
}

static void bill(struct node *node, const struct server *server)
{
    const struct job *job = server->serving.job;
    int64_t busy = busy_so_far(node, server);
    int64_t wait = server->serving.start - job->queued_at + server->device.latency;
    uint64_t before = 0;
    for (const struct portion *portion = &job->payer; portion; portion = portion->next) {
        struct event event = {
            .kind = server->station == STATION_DISK ? EVENT_DISK : EVENT_LINK,
            .tenant = portion->tenant->number,
            .time_ns = server->serving.start,
            .crumb = job->crumb,
            .file = job->file,
            .offset = job->offset,
            .bytes = (uint64_t)part_of(job, portion, before, (int64_t)server->serving.bytes),
            .wait_ns = part_of(job, portion, before, wait),
            .busy_ns = part_of(job, portion, before, busy),
            .write = writes(job),
        };
        portion->tenant->demand_ns[server->station] += event.busy_ns;
        portion->tenant->wait_ns[server->station] += event.wait_ns;
        node_emit(node, &event);
        before += portion->weight;
    }
}

/* The server stays marked busy meanwhile, so that the work which this sets off is all queued
 * before the next choice. */
static void end_service(struct node *node, struct server *server)
{
    struct job *job = server->serving.job;
    uint64_t bytes = server->serving.bytes;
    int64_t done = server->serving.start + server->serving.cost.span;
    if (server->serving.channels)
        bill(node, server);

    if (bytes < job->bytes) {
        if (job->kind == JOB_FLUSH)
            flush_progressed(node, job, bytes);
        job->offset += bytes;
        job->bytes -= bytes;
        job->queued_at = node->now;
        wake_waiters(node, job, job->offset);
    } else if (done > node->now && server->device.channels) {
        node_book(node, &job->end, done);
    } else {
        finish(node, &job->end);
    }
    server->serving.job = NULL;
}

static void wake(void *context, struct appointment *appointment)
{
    struct server *server = OWNER_OF(appointment, struct server, wake);
    if (server->serving.job)
        end_service(context, server);
    serve_next(context, server);
}

static bool starts_at(const struct job *job, const struct head *head)
{
    return head->known && head->file == job->file && head->offset == job->offset;
}

static void begin_service(struct node *node, struct server *server, struct job *job)
{
    const struct device *device = &server->device;
    struct head *own_head = &job->payer.tenant->heads[server->station];
    bool transfers = job->kind != JOB_METADATA;
    bool sequential = transfers && starts_at(job, own_head);
    bool moved = !starts_at(job, &server->head);
    /* A last slice is never much shorter than the others. */
    uint64_t bytes = job->bytes / 3 * 2 > server->slice ? server->slice : job->bytes;
    struct device_cost cost = transfers ? device_transfer(device, writes(job), bytes, moved)
                                        : device_change_metadata(device);
    struct scheduler_bill charge = {
        .cost = cost.occupancy,
        .end = node->now + cost.occupancy,
        .sequential = sequential,
    };
    if (sequential && moved)
        charge.switching =
            cost.occupancy - device_transfer(device, writes(job), bytes, false).occupancy;
    if (bytes == job->bytes)
        scheduler_remove(&server->scheduler, &job->place);
    scheduler_charge(&server->scheduler, job->place.lane, &charge);

    struct head head = {job->file, job->offset + bytes, transfers};
    server->head = head;
    *own_head = head;
    server->serving.job = job;
    server->serving.bytes = bytes;
    server->serving.start = node->now;
    server->serving.channels = device->channels;
    server->serving.cost = cost;
    node_book(node, &server->wake, charge.end);
}

static void serve_next(struct node *node, struct server *server)
{
    int64_t retry;
    struct scheduled *next = scheduler_next(&server->scheduler, node->now, &retry);
    if (next)
        begin_service(node, server, OWNER_OF(next, struct job, place));
    else if (retry != TIME_NEVER)
        node_book(node, &server->wake, retry);
}

void server_add(struct node *node, enum station station, struct job *job)
{
    struct server *server = &node->servers[station];
    job->queued_at = node->now;
    scheduler_add(&server->scheduler, &job->payer.tenant->lanes[station], &job->place, node->now);
    if (!server->serving.job)
        serve_next(node, server);
}

void server_reconsider(struct node *node, struct server *server)
{
    if (!server->serving.job)
        serve_next(node, server);
    else if (!server->device.channels)
        node_book(node, &server->wake, node->now);
}

void server_init(struct server *server, enum station station)
{
    *server = (struct server){.station = station, .wake.run = wake};
    scheduler_init(&server->scheduler);
}
