#include "fs/gate/prefetch.h"

#include <fcntl.h>

#include "fs/gate/partitions.h"
#include "fs/gate/queue.h"
#include "fs/kernel/workers.h"
#include "fs/measure/meter.h"
#include "fs/measure/recorder.h"

/* Fetched in one go, so that other tenants get between. Also the depth, unless one is set. */
#define SLICE_BYTES MIB

static pthread_mutex_t lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
static struct streams streams;

static _Thread_local struct {
    struct stream *stream; /* NULL if nothing is planned */
    struct page_range range;
    struct node_terms terms;
    uint32_t tenant;
    uint64_t cause;
    int fd; /* a copy, as the reader may close the file once it has its answer */
} planned;

/* Half a partition at most, because one range is read while the next one arrives. */
static uint64_t depth_of(const struct node_terms *terms)
{
    uint64_t depth = terms->allotment.prefetch;
    if (!terms->own_prefetch)
        depth = MAX(depth, SLICE_BYTES);
    return terms->tenure == CACHE_SHARED ? depth : MIN(depth, terms->allotment.cache / 2);
}

void prefetch_plan(const struct op_record *read, const struct page_range *range, int fd,
                   const struct node_terms *terms)
{
    struct stream_read seen = {read->tenant,    read->file,  read->offset,  record_bytes(read),
                               read->file_size, read->crumb, read->start_ns};
    pthread_mutex_lock(&lock);
    struct stream *stream = streams_see(&streams, &seen);
    if (stream && stream_advance(stream, depth_of(terms))) {
        stream->loading++;
        planned.stream = stream;
        planned.range = (struct page_range){range->key, range->file, stream->window,
                                            MIN(stream->ahead, read->file_size)};
    }
    pthread_mutex_unlock(&lock);
    if (!planned.stream)
        return;
    planned.terms = *terms;
    planned.tenant = read->tenant;
    planned.cause = read->crumb;
    planned.fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    if (planned.fd >= 0)
        partitions_use(read->tenant, USE_PREFETCH, &planned.range, fd);
}

static void fetch(uint64_t offset, uint64_t end)
{
    struct passage passage = {.work = {.kind = EVENT_PREFETCH,
                                       .tenant = planned.tenant,
                                       .time_ns = meter_now(),
                                       .crumb = meter_next_crumb(),
                                       .file = planned.range.file,
                                       .offset = offset,
                                       .bytes = end - offset}};
    const struct event *work = &passage.work;
    recorder_event(work);
    recorder_event(&(struct event){.kind = EVENT_STITCH,
                                   .tenant = work->tenant,
                                   .time_ns = work->time_ns,
                                   .crumb = work->crumb,
                                   .cause = planned.cause,
                                   .bytes = work->bytes});
    workers_may_block();
    queue_enter(&passage, &planned.terms);
    pages_load(planned.fd, offset, end);
    queue_leave(&passage);
    meter_note_sleep(meter_now() - passage.turn.arrival);
}

void prefetch_run(void)
{
    if (!planned.stream)
        return;
    AUTO_CLOSE int fd = planned.fd;
    for (uint64_t at = planned.range.offset; fd >= 0 && at < planned.range.end; at += SLICE_BYTES) {
        uint64_t end = MIN(at + SLICE_BYTES, planned.range.end);
        if (pages_residence(fd, at, end) != PAGES_PRESENT)
            fetch(at, end);
    }
    pthread_mutex_lock(&lock);
    TAKE(planned.stream)->loading--;
    pthread_mutex_unlock(&lock);
}
