#include "model/node/state.h"

/* With no device, an eviction event stands for this many blocks or more: a cache that only
 * observes must not fill the trace. */
#define QUIET_EVICTIONS 1024
/* Later times count as this one, so that adding a cost to a time cannot overflow. */
#define END_OF_TIME (TIME_NEVER / 2)

void node_book(struct node *node, struct appointment *appointment, int64_t time)
{
    agenda_book(&node->agenda, appointment, MIN(time, END_OF_TIME));
}

void node_emit(const struct node *node, const struct event *event)
{
    if (node->observer.event)
        node->observer.event(node->observer.context, event);
}

static void note_eviction(void *context, uint32_t owner, UNUSED uint64_t file,
                          UNUSED uint64_t block)
{
    struct node *node = context;
    struct tenant *tenant = node->tenants[owner];
    if ((++tenant->evicted >= QUIET_EVICTIONS || node_has(node, STATION_DISK)) && !tenant->noted) {
        tenant->noted = true;
        SLIST_INSERT_HEAD(&node->victims, tenant, as_victim);
    }
}

static void tell_evicted(struct node *node, struct tenant *tenant, uint64_t crumb)
{
    if (tenant->evicted)
        node_emit(node, &(struct event){.kind = EVENT_EVICT,
                                        .tenant = tenant->number,
                                        .time_ns = node->now,
                                        .crumb = crumb,
                                        .bytes = tenant->evicted * BLOCK_BYTES});
    tenant->evicted = 0;
}

void node_tell_evictions(struct node *node, uint64_t crumb)
{
    while (!SLIST_EMPTY(&node->victims)) {
        struct tenant *tenant = SLIST_FIRST(&node->victims);
        SLIST_REMOVE_HEAD(&node->victims, as_victim);
        tenant->noted = false;
        tell_evicted(node, tenant, crumb);
    }
}

int node_create(const struct settings *settings, const struct node_observer *observer,
                struct node **created)
{
    struct node *node = calloc(1, sizeof(*node));
    if (!node)
        return -ENOMEM;
    settings_init(&node->settings);
    node->observer = *observer;
    node->requests.size = sizeof(struct request);
    node->jobs.size = sizeof(struct job);
    node->waiters.size = sizeof(struct waiter);
    node->portions.size = sizeof(struct portion);
    node->dirties.size = sizeof(struct dirty);
    server_init(&node->servers[STATION_DISK], STATION_DISK);
    server_init(&node->servers[STATION_LINK], STATION_LINK);
    node->cache = cache_create(TENANT_LIMIT, settings->cache_policy, 0,
                               &(struct cache_observer){node, note_eviction});
    if (!node->cache || node_configure(node, 0, settings) < 0) {
        node_destroy(node);
        return -ENOMEM;
    }
    *created = node;
    return 0;
}

void node_destroy(struct node *node)
{
    if (!node)
        return;
    for (uint32_t number = 0; number < node->tenant_end; number++)
        free(node->tenants[number]);
    pool_free(&node->requests);
    pool_free(&node->jobs);
    pool_free(&node->waiters);
    pool_free(&node->portions);
    pool_free(&node->dirties);
    table_free(&node->reads);
    cache_destroy(node->cache);
    settings_free(&node->settings);
    free(node);
}

int node_add_tenant(struct node *node, uint32_t number, const char *name)
{
    if (number >= TENANT_LIMIT)
        return -ERANGE;
    if (node->tenants[number])
        return 0;
    struct tenant *tenant = calloc(1, sizeof(*tenant));
    if (!tenant)
        return -ENOMEM;
    tenant->number = number;
    snprintf(tenant->name, sizeof(tenant->name), "%s", name);
    for (enum station station = 0; station < STATION_COUNT; station++)
        scheduler_init_lane(&tenant->lanes[station]);
    request_init_tenant(tenant);
    flush_init_tenant(tenant);
    node->tenants[number] = tenant;
    node->tenant_end = MAX(node->tenant_end, number + 1);
    configure_newcomer(node, tenant);
    return 0;
}

bool node_delays(const struct node *node)
{
    return node->delays;
}

int64_t node_next_event(const struct node *node)
{
    return agenda_next(&node->agenda);
}

void node_run_next(struct node *node)
{
    struct appointment *appointment = node->agenda.first;
    agenda_cancel(&node->agenda, appointment);
    appointment->run(node, appointment);
}

void node_advance(struct node *node, int64_t now)
{
    now = MIN(now, END_OF_TIME);
    while (agenda_next(&node->agenda) <= MAX(now, node->now)) {
        node->now = MAX(node->now, agenda_next(&node->agenda));
        node_run_next(node);
    }
    node->now = MAX(node->now, now);
}

bool node_submit(struct node *node, int64_t now, const struct node_request *asked, void *cookie,
                 struct node_result *result)
{
    node_advance(node, now);
    struct tenant *tenant = asked->tenant < TENANT_LIMIT ? node->tenants[asked->tenant] : NULL;
    struct request *request = tenant ? pool_take(&node->requests) : NULL;
    if (!request) {
        *result = (struct node_result){.done_ns = node->now};
        return true;
    }
    request->asked = *asked;
    request->result = (struct node_result){0};
    request->tenant = tenant;
    request->cookie = cookie;
    request->stage = STAGE_LIMIT;
    request->asked.offset = MIN(asked->offset, INT64_MAX);
    request->asked.size = MIN(asked->size, INT64_MAX - request->asked.offset);

    node->submitting = request;
    request_proceed(node, request);
    if (TAKE(node->submitting))
        return false;
    *result = request->result;
    pool_give(&node->requests, request);
    return true;
}

int64_t node_drain(struct node *node)
{
    node->draining = true;
    for (uint32_t number = 0; number < node->tenant_end; number++)
        if (node->tenants[number])
            flush_if_due(node, node->tenants[number]);
    while (node->agenda.first)
        node_advance(node, agenda_next(&node->agenda));
    node->draining = false;
    for (uint32_t number = 0; number < node->tenant_end; number++)
        if (node->tenants[number])
            tell_evicted(node, node->tenants[number], 0);
    return node->now;
}

double node_capacity_of(const struct settings *settings, enum resource resource)
{
    if (resource == RESOURCE_DISK)
        return settings->device == DEVICE_BACKING ? 1 : (double)device_disk(settings).channels;
    return resource == RESOURCE_LINK ? (double)device_link(settings).channels : 0;
}

double node_capacity(const struct node *node, enum resource resource)
{
    return node_capacity_of(&node->settings, resource);
}

void node_tenant_state(const struct node *node, uint32_t number, struct node_tenant_state *state)
{
    const struct tenant *tenant = number < TENANT_LIMIT ? node->tenants[number] : NULL;
    *state = (struct node_tenant_state){.share = 1};
    if (!tenant)
        return;
    for (enum station station = 0; station < STATION_COUNT; station++) {
        enum resource resource = station == STATION_DISK ? RESOURCE_DISK : RESOURCE_LINK;
        state->demand_ns[resource] =
            tenant->demand_ns[station] + server_unbilled(node, &node->servers[station], tenant);
        state->wait_ns[resource] = tenant->wait_ns[station];
    }
    state->cache_bytes = cache_held(node->cache, number) * BLOCK_BYTES;
    state->dirty_bytes = tenant->dirty_bytes;
    state->share = tenant->share;
}
