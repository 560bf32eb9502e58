#include "model/node/state.h"

/* Unless write.dirty is set, this part of a tenant's cache space may be dirty. */
#define DIRTY_DIVISOR 4
/* A smaller write counts as this many bytes against the limit, which bounds our own memory. */
#define LEAST_WRITE 512
/* Under insulation a limit that falls takes this part of what is flushed, until it is reached.
 * At once, it would stop a writer of scattered blocks for many seconds. */
#define GRACE_DIVISOR 64

static bool has_partition(const struct tenant *tenant)
{
    return tenant->own_cache != SETTING_UNSET;
}

uint64_t node_common_dirty(const struct settings *settings, uint64_t common_cache)
{
    int64_t given = settings->write_dirty;
    return given == SETTING_UNSET ? common_cache / DIRTY_DIVISOR : (uint64_t)given;
}

static uint64_t common_limit(const struct node *node)
{
    return node_common_dirty(&node->settings, node->common_bytes);
}

/* Writers without a partition divide the common limit by their shares. */
uint64_t write_dirty_limit(const struct node *node, const struct tenant *tenant)
{
    int64_t given = node->settings.write_dirty;
    if (has_partition(tenant))
        return (uint64_t)(given == SETTING_UNSET ? tenant->own_cache / DIRTY_DIVISOR
                                                 : MIN(given, tenant->own_cache));
    double shares = node->common_dirty_shares + (tenant->dirty_bytes ? 0 : tenant->share);
    uint64_t part = (uint64_t)((double)common_limit(node) * MIN(tenant->share / shares, 1));
    return given == SETTING_UNSET ? MAX(part, tenant->allotment.dirty) : part;
}

uint64_t write_backlog(const struct tenant *tenant)
{
    return MAX(tenant->unflushed_bytes, tenant->unflushed_count * LEAST_WRITE);
}

void write_count_dirty(struct node *node, struct tenant *tenant, int64_t change)
{
    bool had_any = tenant->dirty_bytes;
    tenant->dirty_bytes += (uint64_t)change;
    if (!tenant->dirty_bytes || node->settings.insulate <= 0)
        tenant->dirty_grace = 0;
    else if (change < 0)
        tenant->dirty_grace -= MIN((uint64_t)-change / GRACE_DIVISOR, tenant->dirty_grace);
    if (has_partition(tenant))
        return;
    node->common_dirty += (uint64_t)change;
    if (!node->common_dirty)
        node->common_dirty_shares = 0; /* so that rounding errors do not add up */
    else if (had_any != (tenant->dirty_bytes > 0))
        node->common_dirty_shares += had_any ? -tenant->share : tenant->share;
}

void write_recount(struct node *node)
{
    node->common_dirty = 0;
    node->common_dirty_shares = 0;
    for (uint32_t number = 0; number < node->tenant_end; number++) {
        struct tenant *tenant = node->tenants[number];
        if (!tenant)
            continue;
        tenant->dirty_grace = 0;
        write_count_dirty(node, tenant, (int64_t)TAKE_LEAVING(tenant->dirty_bytes, 0));
    }
}

static struct dirty *dirty_of(struct extent *extent)
{
    return OWNER_OF(extent, struct dirty, extent);
}

/* Lists a copy of `pattern` after `older`, or as the newest. */
static void add_dirty(struct node *node, const struct dirty *pattern, struct dirty *older)
{
    struct dirty *dirty = pool_take(&node->dirties);
    if (!dirty)
        return;
    *dirty = *pattern;
    struct tenant *tenant = dirty->tenant;
    uint64_t bytes = dirty->extent.end - dirty->extent.offset;
    extents_add(&node->dirty, &dirty->extent);
    if (older)
        TAILQ_INSERT_AFTER(&tenant->unflushed, older, dirty, by_age);
    else
        TAILQ_INSERT_TAIL(&tenant->unflushed, dirty, by_age);
    tenant->unflushed_count++;
    tenant->unflushed_bytes += bytes;
    write_count_dirty(node, tenant, (int64_t)bytes);
}

void write_unlist(struct node *node, struct dirty *dirty)
{
    struct tenant *tenant = dirty->tenant;
    tenant->unflushed_count--;
    tenant->unflushed_bytes -= dirty->extent.end - dirty->extent.offset;
    TAILQ_REMOVE(&tenant->unflushed, dirty, by_age);
    extents_remove(&node->dirty, &dirty->extent);
    pool_give(&node->dirties, dirty);
}

static void shorten(struct node *node, struct dirty *dirty, uint64_t offset, uint64_t end)
{
    uint64_t lost = (dirty->extent.end - dirty->extent.offset) - (end - offset);
    dirty->extent.offset = offset;
    dirty->extent.end = end;
    dirty->tenant->unflushed_bytes -= lost;
    write_count_dirty(node, dirty->tenant, -(int64_t)lost);
}

/* A writer that is blocked has a flush in progress, and is looked at again when that ends. */
void write_discard(struct node *node, uint64_t file, uint64_t offset, uint64_t end)
{
    struct extent *next = extents_find(&node->dirty, file, offset);
    while (next && next->file == file && next->offset < end) {
        struct dirty *dirty = dirty_of(next), was = *dirty;
        next = next->next;
        if (was.extent.offset < offset) {
            shorten(node, dirty, was.extent.offset, offset);
            was.extent.offset = end;
            if (was.extent.end > end)
                add_dirty(node, &was, dirty);
        } else if (was.extent.end > end) {
            shorten(node, dirty, end, was.extent.end);
        } else {
            write_count_dirty(node, was.tenant, -(int64_t)(was.extent.end - was.extent.offset));
            write_unlist(node, dirty);
        }
    }
}

bool write_is_dirty(const struct node *node, uint64_t file, uint64_t block)
{
    const struct extent *extent = extents_find(&node->dirty, file, block * BLOCK_BYTES);
    return extent && extent->offset <= block * BLOCK_BYTES &&
           extent->end >= (block + 1) * BLOCK_BYTES;
}

/* The same write again takes over the old one's place, and its age: so a block that is rewritten
 * all the time still reaches the device. */
static bool rewrite(struct node *node, const struct request *request)
{
    const struct node_request *asked = &request->asked;
    struct extent *old = extents_find(&node->dirty, asked->file, asked->offset);
    if (!old || old->offset != asked->offset || old->end != asked->offset + asked->size ||
        dirty_of(old)->tenant != request->tenant)
        return false;
    dirty_of(old)->crumb = asked->crumb;
    return true;
}

static void make_dirty(struct node *node, const struct request *request)
{
    const struct node_request *asked = &request->asked;
    struct dirty dirty = {
        .extent = {.file = asked->file,
                   .offset = asked->offset,
                   .end = asked->offset + asked->size},
        .tenant = request->tenant,
        .crumb = asked->crumb,
        .since = node->now,
    };
    write_discard(node, asked->file, dirty.extent.offset, dirty.extent.end);
    add_dirty(node, &dirty, NULL);
}

/* A tenant with nothing dirty always has room, so no writer waits for another's flush. Under
 * insulation neither does it wait for the others to come down to their parts of the limit. */
static bool has_room(const struct node *node, const struct tenant *tenant, uint64_t size)
{
    if (!tenant->dirty_bytes)
        return true;
    uint64_t limit = MAX(write_dirty_limit(node, tenant), tenant->dirty_grace);
    if (MAX(tenant->dirty_bytes, write_backlog(tenant)) + size > limit)
        return false;
    return has_partition(tenant) || node->settings.insulate > 0 ||
           node->common_dirty + size <= common_limit(node);
}

void write_admit_blocked(struct node *node, struct tenant *tenant)
{
    while (!STAILQ_EMPTY(&tenant->blocked)) {
        struct request *request = STAILQ_FIRST(&tenant->blocked);
        if (!has_room(node, tenant, request->asked.size))
            break;
        STAILQ_REMOVE_HEAD(&tenant->blocked, link);
        make_dirty(node, request);
        tenant->dirty_grace = MAX(tenant->dirty_grace, tenant->dirty_bytes);
        request_release(node, request);
    }
    flush_if_due(node, tenant);
}

void write_serve(struct node *node, struct request *request)
{
    const struct node_request *asked = &request->asked;
    struct tenant *tenant = request->tenant;
    uint64_t end = asked->offset + asked->size;
    for (uint64_t block = asked->offset / BLOCK_BYTES; block < cache_blocks_to(end); block++)
        cache_use(node->cache, asked->tenant, asked->file, block);
    if (asked->flags & OP_FLAG_SETUP || !node_has(node, STATION_DISK))
        return;

    if (node->settings.write == WRITE_THROUGH || asked->flags & OP_FLAG_SYNC ||
        asked->size > write_dirty_limit(node, tenant)) {
        write_discard(node, asked->file, asked->offset, end);
        request_start_job(node, request, STATION_DISK, JOB_WRITE, asked->size);
    } else if (!rewrite(node, request)) {
        request->awaited++;
        STAILQ_INSERT_TAIL(&tenant->blocked, request, link);
        write_admit_blocked(node, tenant);
    }
}
