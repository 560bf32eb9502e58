#include "model/node/state.h"

#define FLUSH_AGE_NS NS_PER_S

/* Less than a block apart, they are written as one. */
static bool adjoin(const struct extent *first, const struct extent *second)
{
    return first && second && first->file == second->file &&
           second->offset - first->end < BLOCK_BYTES;
}

/* Without the memory for another portion, the first payer stands in. */
static struct portion *portion_of(struct node *node, struct job *job, struct tenant *tenant)
{
    for (struct portion *portion = &job->payer; portion; portion = portion->next)
        if (portion->tenant == tenant)
            return portion;
    struct portion *portion = pool_take(&node->portions);
    if (!portion)
        return &job->payer;
    *portion = (struct portion){.next = job->payer.next, .tenant = tenant};
    return job->payer.next = portion;
}

static void take_in(struct node *node, struct job *job, struct dirty *dirty)
{
    uint64_t bytes = dirty->extent.end - dirty->extent.offset;
    struct portion *portion = portion_of(node, job, dirty->tenant);
    portion->weight += bytes;
    job->weight += bytes;
    if (portion->tenant == dirty->tenant)
        portion->dirty += bytes;
    else
        write_count_dirty(node, dirty->tenant, -(int64_t)bytes);
    node_emit(node, &(struct event){.kind = EVENT_STITCH,
                                    .tenant = dirty->tenant->number,
                                    .time_ns = node->now,
                                    .crumb = job->crumb,
                                    .cause = dirty->crumb,
                                    .bytes = bytes,
                                    .write = true});
    write_unlist(node, dirty);
}

/* Writes `seed` back with the dirty data on both sides of it, whoever wrote that. */
static void flush_around(struct node *node, struct dirty *seed)
{
    struct tenant *tenant = seed->tenant;
    uint64_t most = tenant->allotment.write_back;
    struct extent *first = &seed->extent, *last = first;
    while (adjoin(last, last->next) && last->next->end - first->offset <= most)
        last = last->next;
    while (adjoin(first->previous, first) && last->end - first->previous->offset <= most)
        first = first->previous;

    uint64_t crumb = node->observer.next_crumb(node->observer.context);
    struct job *job = job_create(node, JOB_FLUSH, tenant, crumb, first->file, first->offset);
    if (!job) {
        write_discard(node, seed->extent.file, seed->extent.offset, seed->extent.end);
        return;
    }
    job->bytes = last->end - first->offset;
    job->weight = job->payer.weight = 0;
    node_emit(node, &(struct event){.kind = EVENT_FLUSH,
                                    .tenant = tenant->number,
                                    .time_ns = node->now,
                                    .crumb = crumb,
                                    .file = job->file,
                                    .offset = job->offset,
                                    .bytes = job->bytes,
                                    .write = true});
    for (struct extent *end = last->next, *next; first != end; first = next) {
        next = first->next;
        take_in(node, job, OWNER_OF(first, struct dirty, extent));
    }
    tenant->flushes++;
    LIST_INSERT_HEAD(&node->flushes[job->file % FLUSH_BUCKETS], job, link);
    server_add(node, STATION_DISK, job);
}

/* A tenant keeps as many flushes going as the device has channels, so that readers get between. */
void flush_if_due(struct node *node, struct tenant *tenant)
{
    int64_t depth = MAX(node->servers[STATION_DISK].device.channels, 1);
    while (!TAILQ_EMPTY(&tenant->unflushed) && tenant->flushes < depth) {
        struct dirty *oldest = TAILQ_FIRST(&tenant->unflushed);
        int64_t due = oldest->since + FLUSH_AGE_NS;
        bool pressed = node->draining || !node_has(node, STATION_DISK) ||
                       !STAILQ_EMPTY(&tenant->blocked) ||
                       write_backlog(tenant) > write_dirty_limit(node, tenant) / 2;
        if (!pressed && due > node->now) {
            if (!tenant->flush_due.serial)
                node_book(node, &tenant->flush_due, due);
            return;
        }
        flush_around(node, oldest);
    }
    agenda_cancel(&node->agenda, &tenant->flush_due);
}

static void flush_is_due(void *context, struct appointment *appointment)
{
    flush_if_due(context, OWNER_OF(appointment, struct tenant, flush_due));
}

void flush_init_tenant(struct tenant *tenant)
{
    TAILQ_INIT(&tenant->unflushed);
    STAILQ_INIT(&tenant->blocked);
    tenant->flush_due.run = flush_is_due;
}

void flush_file(struct node *node, struct request *request)
{
    uint64_t file = request->asked.file;
    for (;;) {
        struct extent *first = extents_find(&node->dirty, file, 0);
        if (!first)
            break;
        flush_around(node, OWNER_OF(first, struct dirty, extent));
    }
    struct job *job;
    LIST_FOREACH(job, &node->flushes[file % FLUSH_BUCKETS], link)
        if (job->file == file)
            job_await(node, job, request, UINT64_MAX);
}

void flush_progressed(struct node *node, struct job *job, uint64_t bytes)
{
    for (struct portion *portion = &job->payer; portion; portion = portion->next) {
        uint64_t clean = (uint64_t)((unsigned __int128)portion->dirty * bytes / job->bytes);
        portion->dirty -= clean;
        write_count_dirty(node, portion->tenant, -(int64_t)clean);
    }
    for (struct portion *portion = &job->payer; portion; portion = portion->next)
        write_admit_blocked(node, portion->tenant);
}

void flush_finished(struct node *node, struct job *job)
{
    LIST_REMOVE(job, link);
    job->payer.tenant->flushes--;
    flush_progressed(node, job, job->bytes);
}
