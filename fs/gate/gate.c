#include "fs/gate/gate.h"

#include <fcntl.h>

#include "fs/gate/backlog.h"
#include "fs/gate/partitions.h"
#include "fs/gate/prefetch.h"
#include "fs/gate/queue.h"
#include "fs/gate/terms.h"
#include "fs/kernel/request.h"
#include "fs/kernel/workers.h"
#include "fs/measure/meter.h"

/* This part of a partition may be dirty, so that what is evicted is clean by then. */
#define DIRTY_DIVISOR 4

_Atomic bool gate_is_on;
static _Thread_local struct passage passage;

void gate_configure(const struct settings *settings)
{
    terms_expire();
    partitions_configure(settings);
    gate_is_on = settings->device == DEVICE_BACKING;
    queue_configure(MAX(settings->device_channels, 0));
}

void gate_suspend(bool suspended)
{
    queue_open(suspended);
}

void gate_stop(void)
{
    queue_stop();
    partitions_stop();
    backlog_stop();
    pages_stop();
}

static struct node_terms terms_for(const struct op_record *record)
{
    return terms_of(record->tenant, record->start_ns);
}

/* The kernel's own read-ahead knows no turns or partitions, but is left to a tenant that has
 * neither to keep to. */
static void place_readahead(struct handle *handle, const struct op_record *record)
{
    bool take = false;
    if (gate_is_on) {
        struct node_terms terms = terms_for(record);
        take = terms.own_prefetch || terms.tenure != CACHE_SHARED ||
               queue_contended(record->tenant, &terms, false);
    }
    if (handle->lacks_readahead != take && atomic_exchange(&handle->lacks_readahead, take) != take)
        posix_fadvise(handle->fd, 0, 0, take ? POSIX_FADV_RANDOM : POSIX_FADV_NORMAL);
}

enum residence gate_look(struct handle *handle, const struct op_record *record)
{
    place_readahead(handle, record);
    return pages_residence(handle->fd, record->offset,
                           MIN(record->offset + record->size, record->file_size));
}

static uint64_t crumb_of(struct op_record *record)
{
    if (!record->crumb)
        record->crumb = meter_next_crumb();
    return record->crumb;
}

static void enter(struct op_record *record, uint64_t offset, uint64_t bytes)
{
    struct node_terms terms = terms_for(record);
    passage.unique = request->header->unique;
    passage.pid = record->pid;
    passage.tid = record->tid;
    passage.work = (struct event){.tenant = record->tenant,
                                  .crumb = crumb_of(record),
                                  .file = record->file,
                                  .offset = offset,
                                  .bytes = bytes,
                                  .write = record->op != OP_READ};
    workers_may_block();
    meter_leave_backing(meter_now());
    int64_t waited = queue_enter(&passage, &terms);
    meter_enter_backing(meter_now());
    meter_note_sleep(waited);
    request->queued_ns += waited;
}

void gate_enter(struct op_record *record)
{
    if (gate_is_on)
        enter(record, record->offset, record->size);
}

void gate_leave(void)
{
    queue_leave(&passage);
    passage.started = false;
}

static void write_behind(struct op_record *record, const struct page_range *range)
{
    struct node_terms terms = terms_for(record);
    uint64_t enough = terms.allotment.write_back;
    bool contended = queue_contended(record->tenant, &terms, true);
    if (terms.tenure != CACHE_SHARED)
        enough = MIN(enough, terms.allotment.cache / DIRTY_DIVISOR);
    else if (!contended)
        return;
    AUTO_FREE struct backlog *backlog = backlog_add(record->tenant, range, enough);
    if (backlog) {
        enter(record, backlog->ranges[0].offset, backlog->bytes);
        backlog_write(backlog);
        gate_leave();
    }
}

void gate_used_cache(struct handle *handle, struct op_record *record)
{
    if (!gate_is_on || record->result <= 0)
        return;
    bool reads = record->op == OP_READ;
    struct page_range range = {handle->inode->key, handle->file, record->offset,
                               record->offset + record_bytes(record)};
    if (!reads && !(record->flags & OP_FLAG_SYNC))
        write_behind(record, &range);
    partitions_use(record->tenant, reads ? USE_READ : USE_WRITE, &range, handle->fd);
    if (reads && handle->lacks_readahead && !(record->flags & OP_FLAG_COPY)) {
        struct node_terms terms = terms_for(record);
        crumb_of(record);
        prefetch_plan(record, &range, handle->fd, &terms);
    }
}

void gate_follow_up(void)
{
    prefetch_run();
}

int gate_take_failure(const struct handle *handle)
{
    return pages_take_failure(handle->file);
}

void gate_interrupt(uint64_t unique)
{
    if (gate_is_on)
        queue_interrupt(unique);
}

void gate_add_usage(uint32_t tenant, struct node_tenant_state *state)
{
    queue_add_usage(tenant, state);
}
