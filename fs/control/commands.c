#include "fs/control/commands.h"

#include <string.h>

#include "common/text.h"
#include "common/wire.h"
#include "fs/control/live.h"
#include "fs/control/status.h"
#include "fs/daemon/mount.h"
#include "fs/gate/gate.h"
#include "fs/measure/collector.h"
#include "fs/measure/meter.h"
#include "fs/measure/recorder.h"
#include "fs/sim/simulation.h"
#include "fs/tenant/caller.h"
#include "fs/tenant/registry.h"

#define UNMOUNT_PATIENCE_NS (2 * NS_PER_S)

struct call {
    struct peer *peer;
    const json_t *request;
    json_t *reply;
    struct error error;
};

static int take_text(struct call *call, const char *key, size_t limit, char **text)
{
    *text = wire_unpack_text(json_object_get(call->request, key));
    if (!*text)
        return error_set(&call->error, -EINVAL, "the request needs a string \"%s\"", key);
    if (strlen(*text) > limit)
        return error_set(&call->error, -EINVAL, "the %s is over the limit of %zu bytes; shorten it",
                         key, limit);
    return 0;
}

static bool says(const struct call *call, const char *key, const char *value)
{
    const char *given = json_string_value(json_object_get(call->request, key));
    return given && strcmp(given, value) == 0;
}

static int run_status(struct call *call)
{
    return status_report(call->peer, says(call, "since", "last"), call->reply, &call->error);
}

static int run_detail(struct call *call)
{
    AUTO_FREE char *name = NULL;
    int status = take_text(call, "tenant", 4 * TENANT_NAME_SIZE, &name);
    const char *only = json_string_value(json_object_get(call->request, "only"));
    return status < 0 ? status : status_detail(call->peer, name, only, call->reply, &call->error);
}

static int run_set(struct call *call)
{
    const json_t *list = json_object_get(call->request, "settings");
    if (!json_is_array(list))
        return error_set(&call->error, -EINVAL, "the request needs a list \"settings\"");
    struct settings next;
    if (settings_copy(&next, live_settings()) < 0)
        return error_set(&call->error, -ENOMEM, "out of memory");
    int status = 0;
    for (size_t i = 0; status == 0 && i < json_array_size(list); i++) {
        AUTO_FREE char *assignment = wire_unpack_text(json_array_get(list, i));
        status = assignment ? settings_assign(&next, assignment, &call->error)
                            : error_set(&call->error, -EINVAL, "a setting must be \"KEY=VALUE\"");
    }
    if (status == 0)
        status = live_change(&next, &call->error);
    settings_free(&next);
    return status;
}

static int run_tag(struct call *call)
{
    AUTO_FREE char *name = NULL;
    int status = take_text(call, "tenant", WIRE_REQUEST_LIMIT, &name);
    if (status == 0)
        status = settings_check_tenant_name(name, &call->error);
    if (status < 0)
        return status;
    enum claim claim = call->peer->is_owner ? CLAIM_AUTOMATIC : CLAIM_STRANGER;
    int tenant = registry_claim(name, claim);
    if (tenant < 0)
        return error_set(&call->error, tenant,
                         "the mount has reached its limit of %d tenants; use a name that exists",
                         claim);
    status_set_phase(call->peer, NULL);
    call->peer->tenant = tenant;
    callers_note_tag();
    return 0;
}

static int mark(const struct peer *peer, const char *text, const char *suffix, struct error *error)
{
    char whole[MARK_LIMIT + 16];
    snprintf(whole, sizeof(whole), "%s%s", text, suffix);
    /* After every request that the marker has had an answer to. */
    meter_settle();
    uint32_t tenant = peer->tenant >= 0 ? (uint32_t)peer->tenant : RECORD_NO_TENANT;
    int status = recorder_note(RECORD_MARK, tenant, whole);
    return status < 0 ? error_set(error, status, "the trace is too far behind to take a mark") : 0;
}

static int need_trace(struct error *error)
{
    if (!*live_trace_directory())
        return error_set(error, -ENOENT, "%s has no trace; mount it with --trace DIR",
                         live_mount()->point);
    return collector_failure(error) ? -EIO : 0;
}

static int run_mark(struct call *call)
{
    AUTO_FREE char *text = NULL;
    int status = take_text(call, "text", MARK_LIMIT, &text);
    if (status == 0)
        status = need_trace(&call->error);
    if (status == 0)
        status = mark(call->peer, text, "", &call->error);
    if (status == 0)
        status_set_mark(text);
    return status;
}

/* A stranger's phases are shown, but only the owner writes to the trace. */
static void change_phase(struct peer *peer, const char *name)
{
    struct error ignored;
    if (peer->has_phase && peer->is_owner)
        mark(peer, peer->phase, " end", &ignored);
    status_set_phase(peer, name);
    peer->has_phase = name;
    snprintf(peer->phase, sizeof(peer->phase), "%s", name ? name : "");
    if (name && peer->is_owner)
        mark(peer, name, " begin", &ignored);
}

static int run_phase(struct call *call)
{
    AUTO_FREE char *name = NULL;
    bool ends = json_is_null(json_object_get(call->request, "name"));
    int status = ends ? 0 : take_text(call, "name", TENANT_NAME_SIZE - 1, &name);
    if (status == 0)
        change_phase(call->peer, name);
    return status;
}

static int change_setup(struct peer *peer, bool on)
{
    int status = on == peer->in_setup ? 0 : callers_set_setup(peer->identity.pid, on);
    if (status == 0)
        peer->in_setup = on;
    return status;
}

static int run_setup(struct call *call)
{
    int status = change_setup(call->peer, json_is_true(json_object_get(call->request, "on")));
    if (status < 0)
        return error_set(&call->error, status, "%d processes are already in set-up; wait for one",
                         CALLERS_IN_SETUP_LIMIT);
    return 0;
}

static int run_flush(struct call *call)
{
    if (!collector_catch_up(true))
        return error_set(&call->error, -ETIMEDOUT, "the trace's disk is not keeping up; try again");
    return 0;
}

/* Programs that only wait for the simulation get the chance to finish. */
static int run_unmount(struct call *call)
{
    simulation_suspend(true);
    gate_suspend(true);
    int64_t deadline = meter_now() + UNMOUNT_PATIENCE_NS;
    int status = json_is_true(json_object_get(call->request, "force")) ? 0 : mount_end(false);
    for (useconds_t pause = 2000; status == -EBUSY && meter_now() < deadline;
         pause = MIN(2 * pause, 100000)) {
        usleep(pause);
        status = mount_end(false);
    }
    call->peer->awaits_end = status == 0;
    if (status == 0)
        return 0;
    simulation_suspend(false);
    gate_suspend(false);
    const char *point = live_mount()->point;
    if (status != -EBUSY)
        return error_set(&call->error, status, "cannot unmount %s: %s", point, strerror(-status));
    return error_set(&call->error, status,
                     "%s is busy; end the programs that use it (fuser -vm %s), or add --force",
                     point, point);
}

static const struct {
    const char *name;
    int (*run)(struct call *call);
    const char *owner_only; /* what a stranger is told that they may not do */
} commands[] = {
    {"status", run_status, NULL},
    {"detail", run_detail, NULL},
    {"tag", run_tag, NULL},
    {"phase", run_phase, NULL},
    {"set", run_set, "change its settings"},
    {"mark", run_mark, "mark its trace"},
    {"flush", run_flush, "read its trace"},
    {"setup", run_setup, "skip its simulation"},
    {"unmount", run_unmount, "unmount it"},
};

static int run(struct call *call)
{
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        if (!says(call, "command", commands[i].name))
            continue;
        if (commands[i].owner_only && !call->peer->is_owner)
            return error_set(&call->error, -EPERM,
                             "permission denied: only root and the user who mounted %s may %s",
                             live_mount()->point, commands[i].owner_only);
        return commands[i].run(call);
    }
    return error_set(&call->error, -EOPNOTSUPP,
                     "not a request that instfs " INSTFS_VERSION
                     " knows; send a JSON object with a \"command\"");
}

json_t *commands_refusal(int status, const struct error *error)
{
    return json_pack("{sosi}", "error", text_json(error->text), "errno", -status);
}

json_t *commands_run(struct peer *peer, const char *text, size_t length)
{
    json_auto_t *request = json_loadb(text, length, 0, NULL);
    json_auto_t *reply = json_object();
    struct call call = {.peer = peer, .request = request, .reply = reply};
    int status = run(&call);
    return status < 0 ? commands_refusal(status, &call.error) : TAKE(reply);
}

void commands_end_peer(struct peer *peer)
{
    change_phase(peer, NULL);
    change_setup(peer, false);
    status_end_peer(peer);
}
