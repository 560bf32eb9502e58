#include "model/node/state.h"

/* Gathers the missing blocks of one read or prefetch, in rising order, into as few jobs as pays:
 * a gap that is quicker to read through than to position past is read through. */
struct fetch {
    struct node *node;
    struct tenant *tenant;
    uint64_t file;
    struct request *request; /* or */
    struct stream *stream;
    bool timed;
    uint64_t crumb, first, end; /* the run of blocks so far; empty if `end` is 0 */
    struct job *job;            /* for that run, if it is timed */
};

static void tell_prefetch(const struct fetch *fetch)
{
    struct event event = {
        .kind = EVENT_PREFETCH,
        .tenant = fetch->tenant->number,
        .time_ns = fetch->node->now,
        .crumb = fetch->crumb,
        .file = fetch->file,
        .offset = fetch->first * BLOCK_BYTES,
        .bytes = (fetch->end - fetch->first) * BLOCK_BYTES,
    };
    node_emit(fetch->node, &event);
    node_emit(fetch->node, &(struct event){.kind = EVENT_STITCH,
                                           .tenant = event.tenant,
                                           .time_ns = event.time_ns,
                                           .crumb = event.crumb,
                                           .cause = fetch->stream->crumb,
                                           .bytes = event.bytes});
}

static void end_run(struct fetch *fetch)
{
    /* On real storage, whoever really fetches tells of it. */
    if (fetch->end && fetch->stream && fetch->node->settings.device != DEVICE_BACKING)
        tell_prefetch(fetch);
    struct job *job = TAKE(fetch->job);
    if (job) {
        job->bytes = (fetch->end - fetch->first) * BLOCK_BYTES;
        job->stream = fetch->stream;
        if (fetch->stream)
            fetch->stream->loading++;
        else
            job_await(fetch->node, job, fetch->request, UINT64_MAX);
        server_add(fetch->node, STATION_DISK, job);
    }
    fetch->end = 0;
}

static void begin_run(struct fetch *fetch, uint64_t block)
{
    struct node *node = fetch->node;
    fetch->first = block;
    fetch->crumb = fetch->stream ? node->observer.next_crumb(node->observer.context)
                                 : fetch->request->asked.crumb;
    if (!fetch->timed)
        return;
    struct job *job =
        job_create(node, JOB_READ, fetch->tenant, fetch->crumb, fetch->file, block * BLOCK_BYTES);
    if (!job)
        return;
    job->ticket = node->last_ticket = node->last_ticket % UINT32_MAX + 1;
    if (table_put(&node->reads, job->ticket, (uintptr_t)job) < 0)
        pool_give(&node->jobs, job);
    else
        fetch->job = job;
}

static void fetch_block(struct fetch *fetch, uint64_t block, uint32_t *ticket)
{
    if (fetch->end && block > fetch->end &&
        (double)((block - fetch->end) * BLOCK_BYTES) >
            device_seek_bytes(&fetch->node->servers[STATION_DISK].device, false))
        end_run(fetch);
    if (!fetch->end)
        begin_run(fetch, block);
    fetch->end = block + 1;
    if (ticket && fetch->job)
        *ticket = fetch->job->ticket;
}

/* Half the space at most, because one range is read while the next one arrives. */
static void prefetch(struct node *node, struct tenant *tenant, struct stream *stream)
{
    uint64_t room = cache_room(node->cache, tenant->number) / 2 * BLOCK_BYTES;
    if (!stream_advance(stream, MIN(tenant->allotment.prefetch, room)))
        return;
    struct fetch fetch = {node, tenant, stream->file, .stream = stream,
                          .timed = node_has(node, STATION_DISK)};
    for (uint64_t block = stream->window / BLOCK_BYTES; block < stream->ahead / BLOCK_BYTES;
         block++) {
        struct cache_answer answer = cache_prefetch(node->cache, tenant->number, fetch.file, block);
        if (!answer.found && answer.ticket)
            fetch_block(&fetch, block, answer.ticket);
    }
    end_run(&fetch);
    if (fetch.crumb)
        node_tell_evictions(node, fetch.crumb);
}

/* A reader that is not waiting, and has asked for something else, may have left the stream. If not,
 * its next read sets the prefetch going again. */
void read_finished(struct node *node, struct job *job)
{
    struct tenant *tenant = job->payer.tenant;
    table_remove(&node->reads, job->ticket);
    if (!job->stream)
        return;
    job->stream->loading--;
    if (!STAILQ_EMPTY(&job->waiters) || TAILQ_EMPTY(&tenant->lanes[STATION_DISK].queue))
        prefetch(node, tenant, job->stream);
}

/* The job that has yet to bring a cached block, or NULL. A ticket outlives its job, so that
 * nothing has to visit the blocks when a job ends. */
static struct job *bringer_of(const struct node *node, uint32_t *ticket, uint64_t file,
                              uint64_t block)
{
    if (!*ticket)
        return NULL;
    struct job *job = (struct job *)table_get(&node->reads, *ticket);
    if (job && job->file == file && block * BLOCK_BYTES >= job->offset)
        return job;
    *ticket = 0;
    return NULL;
}

static void read_blocks(struct node *node, struct request *request, bool timed)
{
    const struct node_request *asked = &request->asked;
    struct fetch fetch = {node, request->tenant, asked->file, request, .timed = timed};
    bool has_cache = cache_room(node->cache, asked->tenant) > 0;
    const struct job *awaited = NULL;
    uint64_t first = asked->offset / BLOCK_BYTES;
    uint64_t end = cache_blocks_to(asked->offset + asked->size);

    for (uint64_t block = first; block < end; block++) {
        struct cache_answer answer = cache_use(node->cache, asked->tenant, asked->file, block);
        struct job *job = answer.found ? bringer_of(node, answer.ticket, asked->file, block) : NULL;
        if (answer.found ? !job : timed && write_is_dirty(node, asked->file, block)) {
            request->result.hit_blocks++;
            continue;
        }
        request->result.miss_blocks++;
        if (!job)
            fetch_block(&fetch, block, answer.ticket);
        else if (job != awaited && timed)
            job_await(node, job, request, end * BLOCK_BYTES);
        awaited = job ? job : awaited;
    }

    /* With nowhere to keep the rest of a block, the device reads just what was asked. */
    if (!has_cache && fetch.job && fetch.first == first && fetch.end == end) {
        table_remove(&node->reads, fetch.job->ticket);
        pool_give(&node->jobs, TAKE(fetch.job));
        request_start_job(node, request, STATION_DISK, JOB_READ, asked->size);
    }
    end_run(&fetch);
}

void read_serve(struct node *node, struct request *request)
{
    const struct node_request *asked = &request->asked;
    bool setup = asked->flags & OP_FLAG_SETUP;
    read_blocks(node, request, !setup && node_has(node, STATION_DISK));
    if (setup || (!request->tenant->allotment.prefetch && node->settings.insulate <= 0))
        return;

    struct stream_read read = {
        .tenant = asked->tenant,
        .file = asked->file,
        .offset = asked->offset,
        .size = asked->size,
        .file_size = asked->file_size,
        .crumb = asked->crumb,
        .time = node->now,
    };
    struct stream *stream = streams_see(&node->streams, &read);
    if (stream) {
        request->tenant->streamed_bytes += asked->size;
        node_tell_evictions(node, asked->crumb);
        prefetch(node, request->tenant, stream);
    }
}
