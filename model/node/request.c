#include "model/node/state.h"

static bool takes_time(const struct node_request *asked)
{
    return !(asked->flags & OP_FLAG_SETUP);
}

/* Closing and forgetting are the client's own affair. */
static bool uses_link(const struct node *node, const struct node_request *asked)
{
    return node_has(node, STATION_LINK) && takes_time(asked) && asked->op != OP_FLUSH &&
           asked->op != OP_RELEASE && asked->op != OP_RELEASEDIR && asked->op != OP_FORGET;
}

void request_start_job(struct node *node, struct request *request, enum station station,
                       enum job_kind kind, uint64_t bytes)
{
    const struct node_request *asked = &request->asked;
    struct job *job = job_create(node, kind, request->tenant, asked->crumb, asked->file,
                                 bytes ? asked->offset : 0);
    if (!job)
        return;
    job->bytes = bytes;
    job_await(node, job, request, UINT64_MAX);
    server_add(node, station, job);
}

void request_pass_limited(struct node *node, struct tenant *tenant)
{
    while (!STAILQ_EMPTY(&tenant->limited)) {
        struct request *request = STAILQ_FIRST(&tenant->limited);
        int64_t due = limit_due(&tenant->limit, request->asked.size);
        if (due > node->now) {
            node_book(node, &tenant->limit_due, due);
            return;
        }
        STAILQ_REMOVE_HEAD(&tenant->limited, link);
        limit_pay(&tenant->limit, node->now, request->asked.size);
        request_release(node, request);
    }
    agenda_cancel(&node->agenda, &tenant->limit_due);
}

static void limit_is_due(void *context, struct appointment *appointment)
{
    request_pass_limited(context, OWNER_OF(appointment, struct tenant, limit_due));
}

void request_init_tenant(struct tenant *tenant)
{
    STAILQ_INIT(&tenant->limited);
    tenant->limit_due.run = limit_is_due;
}

static void pass_limit(struct node *node, struct request *request)
{
    struct tenant *tenant = request->tenant;
    if (!limit_applies(&tenant->limit) || !node_request_moves_data(&request->asked) ||
        !takes_time(&request->asked))
        return;
    request->awaited++;
    STAILQ_INSERT_TAIL(&tenant->limited, request, link);
    if (STAILQ_FIRST(&tenant->limited) == request)
        request_pass_limited(node, tenant);
}

/* A request crosses the link once: a write with its data on the way in, any other on the way out.
 */
static void cross_link(struct node *node, struct request *request, bool inward)
{
    const struct node_request *asked = &request->asked;
    if (inward == (asked->op == OP_WRITE) && uses_link(node, asked))
        request_start_job(node, request, STATION_LINK, inward ? JOB_WRITE : JOB_READ,
                          node_request_moves_data(asked) ? asked->size : 0);
}

/* Blocks that keep some of their data stay. */
static void discard(struct node *node, const struct node_request *asked)
{
    uint64_t end = asked->size ? asked->offset + asked->size : UINT64_MAX;
    uint64_t first = cache_blocks_to(asked->offset);
    if (first < end / BLOCK_BYTES)
        cache_drop(node->cache, asked->file, first, end / BLOCK_BYTES - 1);
    write_discard(node, asked->file, asked->offset, end);
}

static void serve(struct node *node, struct request *request)
{
    const struct node_request *asked = &request->asked;
    if (asked->failed)
        return;
    if (asked->flags & OP_FLAG_DISCARD)
        discard(node, asked);
    if (node_request_moves_data(asked)) {
        (asked->op == OP_READ ? read_serve : write_serve)(node, request);
        node_tell_evictions(node, asked->crumb);
    } else if (asked->op == OP_FSYNC) {
        if (takes_time(asked))
            flush_file(node, request);
        else
            write_discard(node, asked->file, 0, UINT64_MAX);
    } else if (takes_time(asked) && node->servers[STATION_DISK].device.metadata &&
               op_changes_metadata(asked->op)) {
        request_start_job(node, request, STATION_DISK, JOB_METADATA, 0);
    }
}

void request_proceed(struct node *node, struct request *request)
{
    while (request->stage != STAGE_DONE) {
        enum stage stage = request->stage++;
        /* The stage holds it too, so that nothing which ends early can move it on meanwhile. */
        request->awaited = 1;
        if (stage == STAGE_LIMIT)
            pass_limit(node, request);
        else if (stage == STAGE_SERVE)
            serve(node, request);
        else
            cross_link(node, request, stage == STAGE_SEND);
        if (--request->awaited)
            return;
    }
    request->result.done_ns = node->now;
    if (request == node->submitting) {
        node->submitting = NULL;
        return;
    }
    node->observer.done(node->observer.context, request->cookie, &request->result);
    pool_give(&node->requests, request);
}

void request_release(struct node *node, struct request *request)
{
    if (!--request->awaited)
        request_proceed(node, request);
}
