#include "tests/model/rig.h"

#include <string.h>

struct settings rig_settings(const char *text)
{
    struct settings settings;
    struct error error;
    settings_init(&settings);
    AUTO_FREE char *copy = strdup(text);
    for (char *rest = copy, *word; (word = strsep(&rest, " "));)
        if (*word && settings_assign(&settings, word, &error) < 0)
            fail_msg("%s", error.text);
    return settings;
}

static int64_t turnaround(struct rig *rig)
{
    if (!rig->live)
        return 0;
    if (!random_below(&rig->random, 2000))
        return (int64_t)random_below(&rig->random, 5 * NS_PER_MS);
    return 20 * NS_PER_US + (int64_t)random_below(&rig->random, 130 * NS_PER_US);
}

static void done(void *context, void *cookie, const struct node_result *result)
{
    struct rig *rig = context;
    struct client *client = cookie;
    rig->completed++;
    if (client && rig->insulator)
        insulator_observe(rig->insulator, &client->request);
    if (!client) {
        rig->last = *result;
        return;
    }
    client->requests += client->request.op != OP_FSYNC;
    client->hit_blocks += result->hit_blocks;
    client->miss_blocks += result->miss_blocks;
    client->slowest = MAX(client->slowest, result->done_ns - client->sent);
    /* The clock must move even when everything hits. */
    int64_t pause = client->think + turnaround(rig);
    if (client->size)
        client->next = MAX(result->done_ns + pause, client->sent + NS_PER_US);
}

static void record(void *context, const struct event *event)
{
    struct rig *rig = context;
    rig->events[event->kind]++;
    rig->event_bytes[event->kind][event->tenant] += event->bytes;
    enum resource resource = event->kind == EVENT_DISK ? RESOURCE_DISK : RESOURCE_LINK;
    rig->busy[resource][event->tenant] += event->busy_ns;
    rig->waited[resource][event->tenant] += event->wait_ns;
    if (rig->watch)
        rig->watch(rig, event);
}

static uint64_t next_crumb(void *context)
{
    return ++((struct rig *)context)->crumbs;
}

static void insulate_if_asked(struct rig *rig, const struct settings *settings)
{
    if (settings->insulate > 0 && !rig->insulator)
        rig->insulator = insulator_create(settings);
}

struct rig *rig_create(const char *text)
{
    struct rig *rig = calloc(1, sizeof(*rig));
    assert_non_null(rig);
    random_seed(&rig->random, 1, 0);
    CLEANUP(settings_free) struct settings settings = rig_settings(text);
    struct node_observer observer = {rig, done, record, next_crumb};
    assert_int_equal(node_create(&settings, &observer, &rig->node), 0);
    for (uint32_t tenant = 0; tenant < RIG_TENANTS; tenant++)
        assert_int_equal(node_add_tenant(rig->node, tenant, (char[]){(char)('a' + tenant), 0}), 0);
    insulate_if_asked(rig, &settings);
    return rig;
}

void rig_destroy(struct rig **rig)
{
    node_destroy((*rig)->node);
    insulator_destroy((*rig)->insulator);
    free(*rig);
}

void rig_configure(struct rig *rig, const char *text)
{
    CLEANUP(settings_free) struct settings settings = rig_settings(text);
    assert_int_equal(node_configure(rig->node, rig->now, &settings), 0);
    insulate_if_asked(rig, &settings);
}

struct client *rig_add(struct rig *rig, struct client client)
{
    assert_true(rig->client_count < RIG_CLIENTS);
    client.next = rig->now;
    rig->clients[rig->client_count] = client;
    return &rig->clients[rig->client_count++];
}

void rig_stop(struct client *client)
{
    client->size = 0;
    client->next = TIME_NEVER;
}

static bool submit(struct rig *rig, struct node_request *request, struct client *client)
{
    struct node_result result;
    request->crumb = next_crumb(rig);
    if (!request->file_size)
        request->file_size = UINT64_MAX;
    rig->submitted++;
    if (rig->insulator) {
        if (!client)
            insulator_observe(rig->insulator, request);
        insulator_step(rig->insulator, rig->node, rig->now, NULL);
    }
    if (!node_submit(rig->node, rig->now, request, client, &result))
        return false;
    done(rig, client, &result);
    return true;
}

static void choose_transfer(struct rig *rig, struct client *client)
{
    uint64_t places = client->span / client->size;
    if (random_uniform(&rig->random) < client->jumps)
        client->position = random_below(&rig->random, places);
    client->request = (struct node_request){
        .tenant = client->tenant,
        .op = random_uniform(&rig->random) < client->writes ? OP_WRITE : OP_READ,
        .flags = client->flags,
        .file = client->file,
        .offset = client->start + client->position++ % places * client->size,
        .size = client->size,
        .file_size = client->start + client->span,
    };
    if (client->file_bytes) {
        client->request.file += client->request.offset / client->file_bytes << 16;
        client->request.offset %= client->file_bytes;
        client->request.file_size = client->file_bytes;
    }
}

static void send_next(struct rig *rig, struct client *client)
{
    if (client->sync_every && client->unsynced++ == client->sync_every) {
        client->unsynced = 0;
        client->request.op = OP_FSYNC;
    } else {
        choose_transfer(rig, client);
    }
    client->sent = rig->now;
    client->next = TIME_NEVER;
    submit(rig, &client->request, client);
}

void rig_run(struct rig *rig, double seconds)
{
    int64_t end = rig->now + (int64_t)(seconds * 1e9);
    struct client *clients = rig->clients, *past = clients + rig->client_count;
    for (struct client *client = clients; client < past; client++) {
        client->requests = client->hit_blocks = client->miss_blocks = 0;
        client->slowest = 0;
    }
    while (rig->now < end) {
        int64_t next = MIN(node_next_event(rig->node), end);
        for (struct client *client = clients; client < past; client++)
            next = MIN(next, client->next);
        rig->now = MAX(rig->now, next);
        node_advance(rig->node, rig->now);
        for (struct client *client = clients; client < past; client++)
            if (client->next <= rig->now)
                send_next(rig, client);
    }
}

bool rig_submit(struct rig *rig, struct node_request request)
{
    return submit(rig, &request, NULL);
}

int64_t rig_do(struct rig *rig, struct node_request request)
{
    int64_t start = rig->now;
    rig_submit(rig, request);
    while (rig->completed < rig->submitted) {
        rig->now = node_next_event(rig->node);
        assert_int_not_equal(rig->now, TIME_NEVER);
        node_advance(rig->node, rig->now);
    }
    return rig->last.done_ns - start;
}

int64_t rig_read(struct rig *rig, uint32_t tenant, uint64_t file, uint64_t offset, uint64_t size)
{
    return rig_do(rig, (struct node_request){0, tenant, OP_READ, 0, file, offset, .size = size});
}

int64_t rig_write(struct rig *rig, uint32_t tenant, uint64_t file, uint64_t offset, uint64_t size)
{
    return rig_do(rig, (struct node_request){0, tenant, OP_WRITE, 0, file, offset, .size = size});
}

struct node_tenant_state rig_state(const struct rig *rig, uint32_t tenant)
{
    struct node_tenant_state state;
    node_tenant_state(rig->node, tenant, &state);
    return state;
}
