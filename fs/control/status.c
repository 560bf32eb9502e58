#include "fs/control/status.h"

#include <string.h>

#include "common/clock.h"
#include "common/report.h"
#include "common/text.h"
#include "fs/backing/inode.h"
#include "fs/control/live.h"
#include "fs/gate/gate.h"
#include "fs/kernel/protocol.h"
#include "fs/kernel/workers.h"
#include "fs/measure/collector.h"
#include "fs/measure/meter.h"
#include "fs/measure/recent.h"
#include "fs/measure/recorder.h"
#include "fs/sim/insight.h"
#include "fs/sim/simulation.h"
#include "fs/tenant/registry.h"

/* Copies of a tenant's totals, of 19 KiB each, that all strangers together may make us keep. */
#define STRANGER_COPY_LIMIT (2 * TENANT_LIMIT)

/* Under this, the round trip through FUSE is a large part of what a program waits for. */
#define FAST_POSITION_NS (100 * NS_PER_US)

struct baseline {
    int64_t time_ns, backing_busy_ns;
    uint64_t dropped;
    struct usage *tenants[TENANT_LIMIT];
};

static struct {
    const struct peer *peer;
    char name[TENANT_NAME_SIZE];
} phases[TENANT_LIMIT];
static char latest_mark[MARK_LIMIT + 1];
static size_t stranger_copies;

void status_set_mark(const char *text)
{
    snprintf(latest_mark, sizeof(latest_mark), "%s", text);
}

void status_set_phase(const struct peer *peer, const char *name)
{
    if (peer->tenant < 0 || (!name && phases[peer->tenant].peer != peer))
        return;
    phases[peer->tenant].peer = peer;
    snprintf(phases[peer->tenant].name, TENANT_NAME_SIZE, "%s", name ? name : "");
}

void status_end_peer(struct peer *peer)
{
    for (size_t i = 0; peer->baseline && i < TENANT_LIMIT; i++) {
        stranger_copies -= !peer->is_owner && peer->baseline->tenants[i];
        free(peer->baseline->tenants[i]);
    }
    free(TAKE(peer->baseline));
}

/* Turns totals into the interval's, and keeps them for the next. */
static int take_interval(const struct peer *peer, uint32_t tenant, struct usage *usage)
{
    struct usage **kept = &peer->baseline->tenants[tenant];
    if (!*kept) {
        if (!peer->is_owner && stranger_copies == STRANGER_COPY_LIMIT)
            return -EUSERS;
        if (!(*kept = calloc(1, sizeof(**kept))))
            return -ENOMEM;
        stranger_copies += !peer->is_owner;
    }
    struct usage total = *usage;
    usage_subtract(usage, *kept);
    **kept = total;
    return 0;
}

struct sample {
    int64_t now;
    uint32_t tenant_count;
    struct node_tenant_state *states;
};

/* All at one instant, so that the tenants' parts of a resource add up. */
static int sample_node(struct sample *sample)
{
    sample->tenant_count = registry_count();
    sample->states = calloc(sample->tenant_count + 1, sizeof(*sample->states));
    if (!sample->states)
        return -ENOMEM;
    const struct node *node = simulation_lock();
    sample->now = meter_now();
    for (uint32_t tenant = 0; tenant < sample->tenant_count; tenant++)
        node_tenant_state(node, tenant, &sample->states[tenant]);
    simulation_unlock();
    for (uint32_t tenant = 0; tenant < sample->tenant_count; tenant++)
        gate_add_usage(tenant, &sample->states[tenant]);
    return 0;
}

static int add_tenant(struct report *report, const struct peer *interval_peer, uint32_t tenant,
                      const struct node_tenant_state *state)
{
    struct usage usage;
    if (!meter_read(tenant, &usage))
        return 0;
    for (enum resource resource = RESOURCE_DISK; resource <= RESOURCE_LINK; resource++) {
        usage.demand_ns[resource] = state->demand_ns[resource];
        usage.wait_ns[resource] = state->wait_ns[resource];
    }
    int status = interval_peer ? take_interval(interval_peer, tenant, &usage) : 0;
    if (status < 0)
        return status;
    struct report_tenant *row = report_add(report, registry_name(tenant), &usage, report->seconds);
    if (!row)
        return -ENOMEM;
    row->cache_bytes = state->cache_bytes;
    row->dirty_bytes = state->dirty_bytes;
    row->share = state->share;
    memcpy(row->phase, phases[tenant].name, sizeof(row->phase));
    insight_report(tenant, report, row);
    return 0;
}

static void set_capacities(struct report *report, int64_t backing_busy_ns)
{
    double demand[RESOURCE_COUNT] = {0};
    for (size_t i = 0; i < report->tenant_count; i++) {
        for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
            demand[resource] += report->tenants[i].demand_s[resource];
    }
    double busy = clock_seconds(backing_busy_ns);
    report->resources[RESOURCE_CPU].capacity = workers_cpus();
    report->resources[RESOURCE_BACKING].capacity =
        busy > 0 ? MAX(demand[RESOURCE_BACKING] / busy, 1) : 1;
    for (enum resource resource = RESOURCE_DISK; resource <= RESOURCE_LINK; resource++) {
        if (demand[resource] > 0 || node_capacity_of(live_settings(), resource) > 0)
            report->resources[resource].capacity = live_latest_capacity(resource);
    }
    report->resources[RESOURCE_DISK].measured = live_settings()->device == DEVICE_BACKING;
}

static bool device_is_too_fast(const struct settings *settings)
{
    int64_t position = settings->device_read.position != SETTING_UNSET
                           ? settings->device_read.position
                           : settings->device_both.position;
    if (position != SETTING_UNSET)
        return simulation_has_device() && position > 0 && position < FAST_POSITION_NS;
    return settings->device == DEVICE_SATA_SSD || settings->device == DEVICE_NVME;
}

/* The first setting that is in vain for want of a device, or NULL. A link has turns too. */
static const char *key_in_vain(const struct settings *settings)
{
    if (settings->device != DEVICE_NONE)
        return NULL;
    for (size_t i = 0; i < settings_key_count(); i++) {
        const char *key = settings_key(i)->key;
        if (strncmp(key, "device.", strlen("device.")) == 0 && settings_given(settings, key))
            return key;
    }
    if (node_capacity_of(settings, RESOURCE_LINK) > 0)
        return NULL;
    if (settings->insulate > 0)
        return "insulate";
    return settings->scheduler == SCHEDULER_QUANTA ? "scheduler" : NULL;
}

static void add_warnings(struct report *report, const struct peer *peer, bool caught_up)
{
    struct error failure;
    if (collector_failure(&failure))
        report_warn(report, "tracing has stopped: %s",
                    peer->is_owner ? failure.text : "its disk failed");
    else if (!caught_up)
        report_warn(report, "the trace is falling behind, so hit ratios may be out of date");
    if (registry_overflowed())
        report_warn(
            report,
            "there are too many tenants: the latest are counted as " REGISTRY_OVERFLOW_NAME);
    if (!protocol_maps_direct_files())
        report_warn(report, LIVE_OLD_KERNEL_WARNING);
    if (device_is_too_fast(live_settings()))
        report_warn(report,
                    "a live mount cannot keep up with a device this fast, as FUSE adds about "
                    "20 us to each request; insttrace whatif has no such limit");
    const char *key = key_in_vain(live_settings());
    if (key)
        report_warn(report,
                    "%s does nothing with device=none; set device=backing to divide the real "
                    "storage, or simulate one, as with device=hdd",
                    key);
}

static void add_description(json_t *extra, const struct peer *peer)
{
    json_object_set_new(extra, "mount", text_json(live_mount()->point));
    json_object_set_new(extra, "backing", text_json(live_mount()->backing));
    json_object_set_new(extra, "pid", json_integer(getpid()));
    json_object_set_new(extra, "timers", json_string(simulation_timers()));
    json_object_set_new(extra, "workers", json_integer(workers_count()));
    json_object_set_new(extra, "inodes", json_integer((json_int_t)inodes_count()));

    json_t *settings = settings_to_json(live_settings()), *value;
    const char *key;
    void *next;
    json_object_foreach_safe(settings, next, key, value) {
        const char *dot = strrchr(key, '.');
        if (!peer->is_owner && (strcmp(key, "trace") == 0 || (dot && strcmp(dot, ".match") == 0)))
            json_object_del(settings, key);
    }
    json_object_set_new(extra, "settings", settings);
    if (peer->is_owner && *latest_mark)
        json_object_set_new(extra, "mark", text_json(latest_mark));
    if (peer->is_owner && *live_trace_directory())
        json_object_set_new(extra, "trace", text_json(live_trace_directory()));
}

static int fill(struct report *report, struct peer *peer, bool interval)
{
    bool caught_up = collector_catch_up(false);
    struct sample sample;
    int status = sample_node(&sample);
    AUTO_FREE struct node_tenant_state *states = sample.states;
    if (status < 0 ||
        (interval && !peer->baseline && !(peer->baseline = calloc(1, sizeof(struct baseline)))))
        return -ENOMEM;

    int64_t elapsed = sample.now, busy = meter_backing_busy(sample.now);
    report->dropped = recorder_dropped();
    if (interval) {
        elapsed -= TAKE_LEAVING(peer->baseline->time_ns, elapsed);
        busy -= TAKE_LEAVING(peer->baseline->backing_busy_ns, busy);
        report->dropped -= TAKE_LEAVING(peer->baseline->dropped, report->dropped);
    }
    report->seconds = clock_seconds(elapsed);
    for (uint32_t tenant = 0; status == 0 && tenant < sample.tenant_count; tenant++)
        status = add_tenant(report, interval ? peer : NULL, tenant, &states[tenant]);
    set_capacities(report, busy);
    add_warnings(report, peer, caught_up);
    add_description(report->extra, peer);
    report_finish(report);
    return status;
}

int status_report(struct peer *peer, bool interval, json_t *reply, struct error *error)
{
    CLEANUP(report_free) struct report report;
    report_init(&report);
    int status = fill(&report, peer, interval);
    if (status == 0 && json_object_update_new(reply, report_to_json(&report)) < 0)
        status = -ENOMEM;
    return status < 0 ? error_set(error, status, "cannot make the report: %s", strerror(-status))
                      : 0;
}

/* By its name as a report gives it. Stray bytes are spelled out there, which can make the name
 * longer than a client keeps. */
static int find_tenant(const char *name)
{
    json_auto_t *wanted = text_json(name);
    int cut_short = -ENOENT;
    for (uint32_t tenant = 0; tenant < registry_count(); tenant++) {
        json_auto_t *shown = text_json(registry_name(tenant));
        if (json_equal(shown, wanted))
            return (int)tenant;
        if (shown && strncmp(json_string_value(shown), name, TENANT_NAME_SIZE - 1) == 0)
            cut_short = (int)tenant;
    }
    return cut_short;
}

static json_t *describe_histogram(uint32_t tenant)
{
    struct usage usage;
    return meter_read(tenant, &usage) ? histogram_to_json(&usage.latency) : json_array();
}

int status_detail(const struct peer *peer, const char *name, const char *only_or_null,
                  json_t *reply, struct error *error)
{
    int tenant = find_tenant(name);
    if (tenant < 0)
        return error_set(error, tenant, "there is no tenant %s; instctl status lists them", name);
    if (!only_or_null && peer->is_owner) {
        collector_catch_up(false);
        recent_describe(reply, (uint32_t)tenant, meter_now());
    }
    if (!only_or_null || strcmp(only_or_null, "histogram") == 0)
        json_object_set_new(reply, "histogram", describe_histogram((uint32_t)tenant));
    if (!only_or_null || strcmp(only_or_null, "curve") == 0)
        json_object_set_new(reply, "curve", insight_curve((uint32_t)tenant));
    return 0;
}
