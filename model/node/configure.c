#include "model/node/state.h"

/* Turns on the link are short, because changing tenant costs nothing there. */
#define LINK_QUANTUM_NS NS_PER_MS
/* A client that does nothing between requests is back well within this. */
#define BRIEF_NS NS_PER_MS
/* Until there is a plan, an insulated tenant is sure of this part of the common space. */
#define UNPLANNED_DIVISOR 16
#define LEAST_SLICE (256 * KIB)

uint64_t node_common_cache(const struct settings *settings)
{
    int64_t bytes = settings->cache;
    for (size_t i = 0; i < settings->tenant_count; i++)
        bytes -= MAX(settings->tenants[i].cache, 0);
    return (uint64_t)MAX(bytes, 0);
}

/* A slice takes about as long as positioning does. A device with channels is not sliced: nobody
 * is waited for there, and a slice would count against its ceiling on requests. */
uint64_t node_slice_bytes(const struct settings *settings)
{
    struct device disk = device_disk(settings);
    if (disk.channels != 1 || disk.read.iops > 0)
        return UINT64_MAX;
    uint64_t bytes = (uint64_t)MIN(device_seek_bytes(&disk, false), (double)GIB);
    return cache_blocks_to(bytes ? bytes : LEAST_SLICE) * BLOCK_BYTES;
}

bool node_bounds_cache(const struct settings *settings)
{
    return settings->device != DEVICE_BACKING || settings_given(settings, "cache");
}

/* With no device there is nothing to plan for, and the cache stays shared. */
static bool insulates(const struct node *node)
{
    return node->settings.insulate > 0 && node->settings.device != DEVICE_NONE;
}

static void allot(struct node *node, struct tenant *tenant, const struct node_allotment *allotment)
{
    enum cache_tenure tenure = insulates(node) ? CACHE_ELASTIC : CACHE_SHARED;
    tenant->allotment = *allotment;
    if (tenant->own_cache != SETTING_UNSET) {
        tenure = CACHE_FIXED;
        tenant->allotment.cache = (uint64_t)tenant->own_cache;
    }
    if (tenant->own_prefetch != SETTING_UNSET)
        tenant->allotment.prefetch = (uint64_t)tenant->own_prefetch;
    tenant->allotment.write_back =
        MAX(allotment->write_back, MAX(tenant->allotment.prefetch, NODE_WRITE_BACK));
    tenant->lanes[STATION_DISK].patience = allotment->patience;
    cache_assign(node->cache, tenant->number, tenure,
                 (uint32_t)(tenant->allotment.cache / BLOCK_BYTES));
}

static void configure_tenant(struct node *node, struct tenant *tenant)
{
    static const struct tenant_settings plain = {
        .cache = SETTING_UNSET, .prefetch = SETTING_UNSET, .quantum = SETTING_UNSET, .share = 1};
    const struct settings *settings = &node->settings;
    const struct tenant_settings *own = settings_tenant(settings, tenant->name);
    if (!own)
        own = &plain;

    tenant->share = own->share;
    tenant->own_cache = own->cache;
    tenant->own_prefetch = own->prefetch;
    if (own->prefetch == SETTING_UNSET && settings_given(settings, "prefetch"))
        tenant->own_prefetch = settings->prefetch;
    for (enum station station = 0; station < STATION_COUNT; station++)
        tenant->lanes[station].share = own->share;
    tenant->lanes[STATION_DISK].quantum = MAX(own->quantum, 0);
    limit_set(&tenant->limit, node->now, own->limit_iops, (double)own->limit_bandwidth);
    allot(node, tenant,
          &(struct node_allotment){.cache = node->common_bytes / UNPLANNED_DIVISOR,
                                   .prefetch = (uint64_t)settings->prefetch});
}

static void arrange_cache(struct node *node)
{
    cache_arrange(node->cache, node->settings.cache_policy,
                  (uint32_t)(node->common_bytes / BLOCK_BYTES));
    node_tell_evictions(node, 0);
}

void configure_newcomer(struct node *node, struct tenant *tenant)
{
    configure_tenant(node, tenant);
    arrange_cache(node);
}

static bool takes_turns(const struct settings *settings)
{
    return settings->scheduler == SCHEDULER_QUANTA ||
           (settings->insulate > 0 && !settings_given(settings, "scheduler"));
}

static void configure_servers(struct node *node)
{
    const struct settings *settings = &node->settings;
    struct server *disk = &node->servers[STATION_DISK], *link = &node->servers[STATION_LINK];
    disk->device = device_disk(settings);
    disk->slice = takes_turns(settings) ? node_slice_bytes(settings) : UINT64_MAX;
    struct scheduler_rules rules = {
        .turns = takes_turns(settings) && disk->device.channels,
        .quantum = settings->quantum,
        .brief = BRIEF_NS,
    };
    if (disk->device.channels == 1)
        rules.position =
            MAX(device_round_ns(MAX(disk->device.read.position, disk->device.write.position)), 1);
    scheduler_configure(&disk->scheduler, &rules);

    /* Waiting for a tenant at both stations would leave each idle for the other's sake. */
    link->device = device_link(settings);
    link->slice = UINT64_MAX;
    rules = (struct scheduler_rules){
        .turns = takes_turns(settings) && link->device.channels,
        .quantum = disk->device.channels ? LINK_QUANTUM_NS : settings->quantum,
        .position = !disk->device.channels,
        .brief = BRIEF_NS,
    };
    scheduler_configure(&link->scheduler, &rules);
}

static bool has_limits(const struct settings *settings)
{
    for (size_t i = 0; i < settings->tenant_count; i++)
        if (settings->tenants[i].limit_iops > 0 || settings->tenants[i].limit_bandwidth > 0)
            return true;
    return false;
}

/* Whatever waits is looked at again under the new settings. */
static void reconsider(struct node *node)
{
    for (uint32_t number = 0; number < node->tenant_end; number++) {
        if (node->tenants[number]) {
            request_pass_limited(node, node->tenants[number]);
            write_admit_blocked(node, node->tenants[number]);
        }
    }
    for (enum station station = 0; station < STATION_COUNT; station++)
        server_reconsider(node, &node->servers[station]);
    node_advance(node, node->now);
    while (!node->delays && node->agenda.first)
        node_run_next(node);
}

int node_configure(struct node *node, int64_t now, const struct settings *settings)
{
    struct settings copy;
    int result = settings_copy(&copy, settings);
    if (result < 0)
        return result;
    node_advance(node, now);
    settings_free(&node->settings);
    node->settings = copy;
    node->generation++;
    node->common_bytes = node_common_cache(&copy);

    configure_servers(node);
    node->delays =
        node_has(node, STATION_DISK) || node_has(node, STATION_LINK) || has_limits(&copy);
    for (uint32_t number = 0; number < node->tenant_end; number++)
        if (node->tenants[number])
            configure_tenant(node, node->tenants[number]);
    arrange_cache(node);
    write_recount(node);
    reconsider(node);
    return 0;
}

const struct settings *node_settings(const struct node *node)
{
    return &node->settings;
}

uint64_t node_generation(const struct node *node)
{
    return node->generation;
}

uint32_t node_tenant_end(const struct node *node)
{
    return node->tenant_end;
}

const char *node_tenant_name(const struct node *node, uint32_t tenant)
{
    return node->tenants[tenant] ? node->tenants[tenant]->name : NULL;
}

struct node_terms node_terms(const struct node *node, uint32_t number)
{
    const struct tenant *tenant = node->tenants[number];
    struct node_terms terms = {.rules = node->servers[STATION_DISK].scheduler.rules, .share = 1};
    terms.rules.turns = takes_turns(&node->settings);
    if (!tenant)
        return terms;
    terms.share = tenant->share;
    terms.quantum = tenant->lanes[STATION_DISK].quantum;
    terms.allotment = tenant->allotment;
    terms.own_prefetch = tenant->own_prefetch != SETTING_UNSET;
    if (tenant->own_cache != SETTING_UNSET)
        terms.tenure = CACHE_FIXED;
    else if (insulates(node) && node_bounds_cache(&node->settings))
        terms.tenure = CACHE_ELASTIC;
    return terms;
}

uint64_t node_streamed_bytes(const struct node *node, uint32_t tenant)
{
    return node->tenants[tenant] ? node->tenants[tenant]->streamed_bytes : 0;
}

void node_count_streams(struct node *node, struct stream_census *census, uint32_t count)
{
    streams_count(&node->streams, node->now, census, count);
}

/* Only the size of an elastic partition changes, which needs no arranging. */
void node_allot(struct node *node, uint32_t tenant, const struct node_allotment *allotment)
{
    if (insulates(node) && node->tenants[tenant])
        allot(node, node->tenants[tenant], allotment);
}

void node_set_round(struct node *node, int64_t round, double shares)
{
    struct scheduler *scheduler = &node->servers[STATION_DISK].scheduler;
    if (insulates(node) && !settings_given(&node->settings, "quantum")) {
        scheduler->rules.round = round;
        scheduler->rules.round_shares = shares;
    }
}
