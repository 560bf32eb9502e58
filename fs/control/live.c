#include "fs/control/live.h"

#include <string.h>

#include "fs/gate/gate.h"
#include "fs/measure/collector.h"
#include "fs/measure/recorder.h"
#include "fs/ops/ops.h"
#include "fs/sim/simulation.h"
#include "fs/tenant/caller.h"

static struct settings current;
static struct mount_info mounted;
static const char *trace_directory = "";
static double capacities[RESOURCE_COUNT];

/* All that can fail comes before anything changes. */
static int apply(struct settings *next, bool node_too, struct error *error)
{
    AUTO_FREE char *text = settings_to_text(next);
    if (!text)
        return error_set(error, -ENOMEM, "out of memory");
    struct rules *rules;
    int status = rules_create(next, &rules, error);
    if (status < 0)
        return status;
    status = node_too ? simulation_configure(next) : 0;
    if (status < 0) {
        rules_put(rules);
        return error_set(error, status, "cannot simulate these settings: %s", strerror(-status));
    }

    callers_set_rules(rules);
    ops_configure(next);
    gate_configure(next);
    recorder_note(RECORD_SETTINGS, RECORD_NO_TENANT, text);
    for (enum resource resource = RESOURCE_DISK; resource <= RESOURCE_LINK; resource++) {
        double capacity = node_capacity_of(next, resource);
        capacities[resource] = capacity > 0 ? capacity : capacities[resource];
    }
    *next = TAKE_LEAVING(current, *next);
    return 0;
}

int live_start(const struct settings *settings, struct error *error)
{
    struct settings copy;
    settings_init(&current);
    if (settings_copy(&copy, settings) < 0)
        return error_set(error, -ENOMEM, "out of memory");
    int status = apply(&copy, false, error);
    settings_free(&copy);
    return status;
}

int live_change(struct settings *next, struct error *error)
{
    int status = settings_check(next, error);
    if (status == 0)
        status = settings_check_live(&current, next, error);
    if (status < 0)
        return status;
    /* What is already over belongs under the old settings. */
    collector_catch_up(false);
    return apply(next, true, error);
}

void live_set_mount(const struct mount_info *mount, const char *directory)
{
    mounted = *mount;
    trace_directory = directory;
}

void live_stop(void)
{
    callers_set_rules(NULL);
    settings_free(&current);
}

const struct settings *live_settings(void)
{
    return &current;
}

const struct mount_info *live_mount(void)
{
    return &mounted;
}

const char *live_trace_directory(void)
{
    return trace_directory;
}

double live_latest_capacity(enum resource resource)
{
    return capacities[resource];
}
