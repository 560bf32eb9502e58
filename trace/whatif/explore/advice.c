/* Tries upgrades one at a time, and ranks them for each tenant. */
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "common/member.h"
#include "common/table.h"
#include "common/text.h"
#include "model/device.h"
#include "trace/whatif/explore/explore.h"

#define LEAST_GAIN 0.02
#define SHOWN 8
#define OWN_UPGRADE_LIMIT 8 /* tenants whose own settings are tried, one forecast each */

/* Settings are separated by newlines. */
static void PRINTF(2, 3) propose(json_t *upgrades, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    json_array_append_new(upgrades, json_string_nocheck(text));
}

static struct units_text size_text(int64_t bytes)
{
    return units_exact_size((uint64_t)bytes);
}

static void propose_devices(json_t *upgrades, const struct settings *now)
{
    static const struct {
        enum device_kind kind;
        const char *name;
    } profiles[] = {{DEVICE_CHEETAH, "cheetah"},
                    {DEVICE_HDD, "hdd"},
                    {DEVICE_GP3, "gp3"},
                    {DEVICE_SATA_SSD, "sata-ssd"},
                    {DEVICE_NVME, "nvme"}};
    char resets[512] = "";
    for (size_t i = 0; i < settings_key_count(); i++) {
        const char *key = settings_key(i)->key;
        if (strncmp(key, "device.", 7) == 0 && settings_given(now, key))
            snprintf(resets + strlen(resets), sizeof(resets) - strlen(resets), "\n%s=default", key);
    }
    for (size_t i = 0; i < ARRAY_SIZE(profiles); i++)
        if (profiles[i].kind != now->device || *resets)
            propose(upgrades, "device=%s%s", profiles[i].name, resets);
    int64_t channels = device_disk(now).channels;
    if (channels)
        propose(upgrades, "device.channels=%" PRId64, 2 * channels);
}

static void propose_cache(json_t *upgrades, const struct settings *now)
{
    static const char *const policies[] = {
        [POLICY_LRU] = "lru", [POLICY_MRU] = "mru", [POLICY_S3FIFO] = "s3fifo"};
    for (int64_t factor = 2; factor <= 4; factor *= 2)
        propose(upgrades, "cache=%s",
                size_text(factor * (now->cache ? now->cache : 64 * (int64_t)MIB)).text);
    for (enum cache_policy policy = 0; now->cache && policy < ARRAY_SIZE(policies); policy++)
        if (policies[policy] && policy != now->cache_policy)
            propose(upgrades, "cache.policy=%s", policies[policy]);
    if (now->cache)
        propose(upgrades, "prefetch=%s", size_text(MAX(8 * now->prefetch, (int64_t)MIB)).text);
    if (now->write == WRITE_THROUGH)
        propose(upgrades, "write=back");
}

static void propose_own(json_t *upgrades, const struct settings *now, const char *name, bool shared)
{
    const struct tenant_settings *own = settings_tenant(now, name);
    if (own && own->cache > 0)
        propose(upgrades, "cache=%s\ntenant.%s.cache=%s", size_text(now->cache + own->cache).text,
                name, size_text(2 * own->cache).text);
    if (own && own->limit_iops > 0)
        propose(upgrades, "tenant.%s.limit.iops=%g", name, 2 * own->limit_iops);
    if (own && own->limit_bandwidth)
        propose(upgrades, "tenant.%s.limit.bandwidth=%s", name,
                size_text(2 * own->limit_bandwidth).text);
    if (shared)
        propose(upgrades, "%stenant.%s.share=%g",
                now->scheduler == SCHEDULER_FIFO ? "scheduler=quanta\n" : "", name,
                2 * (own ? own->share : 1));
}

static json_t *propose_all(const struct study *study, const struct settings *now)
{
    json_t *upgrades = json_array();
    bool has_disk = node_capacity_of(now, RESOURCE_DISK) > 0;
    uint32_t count = script_tenant_count(&study->script), active = 0, tried = 0;
    for (uint32_t i = 0; i < count; i++)
        active += script_tenant(&study->script, i)->steps && !study_is_bystander(study, i);
    if (has_disk || study->question->without_backing)
        propose_devices(upgrades, now);
    if (has_disk)
        propose_cache(upgrades, now);
    if (now->link)
        propose(upgrades, "link=%s", size_text(2 * now->link).text);
    if (now->link_latency)
        propose(upgrades, "link.latency=%s", units_exact_time(now->link_latency / 2).text);
    if (now->encoding.n > now->encoding.m)
        propose(upgrades, "encoding=none");
    if (has_disk && active > 1 && now->scheduler == SCHEDULER_FIFO && now->insulate <= 0)
        propose(upgrades, "scheduler=quanta");
    if (has_disk && active > 1 && now->insulate <= 0)
        propose(upgrades, "insulate=0.9");
    for (uint32_t i = 0; i < count && tried < OWN_UPGRADE_LIMIT; i++) {
        const struct script_tenant *tenant = script_tenant(&study->script, i);
        if (!tenant->dropped && study_shows(study, i) && !study_is_bystander(study, i)) {
            propose_own(upgrades, now, tenant->name, has_disk && active > 1);
            tried++;
        }
    }
    return upgrades;
}

/* Throughput for a closed loop. One that keeps to its own times gains by waiting less. */
static double gain_of(const json_t *before, const json_t *after)
{
    bool closed = strcmp(member_text(before, "loop"), "closed") == 0;
    double more =
        closed ? member_number(after, "ops_per_s") : output_number(before, "latency_s/mean");
    double less =
        closed ? member_number(before, "ops_per_s") : output_number(after, "latency_s/mean");
    return less > 0 ? more / less - 1 : 0;
}

static json_t *describe_upgrade(const json_t *forecast, size_t own_changes, const json_t *before,
                                const json_t *after)
{
    static const char *const kept[] = {"ops_per_s", "bytes_per_s", "latency_s",   "bottleneck",
                                       "interval",  "unsure",      "observations"};
    json_t *changes = json_copy(json_object_get(forecast, "changes"));
    while (own_changes--)
        json_array_remove(changes, 0);
    json_t *upgrade = json_pack("{so}", "changes", changes);
    output_set_number(upgrade, "gain", gain_of(before, after));
    for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
        json_object_set(upgrade, kept[i], json_object_get(after, kept[i]));
    return upgrade;
}

static bool is_for_another(const json_t *upgrade, const json_t *tenant)
{
    const json_t *changes = json_object_get(upgrade, "changes");
    const char *last = json_string_value(json_array_get(changes, json_array_size(changes) - 1));
    char own[2 * TENANT_NAME_SIZE];
    snprintf(own, sizeof(own), "tenant.%s.", member_text(tenant, "name"));
    return strncmp(last, own, strlen("tenant.")) == 0 && strncmp(last, own, strlen(own)) != 0;
}

/* Keeps each tenant's "advice" in order of falling gain. */
static void rank(json_t *base, const json_t *forecast, size_t own_changes)
{
    const json_t *befores = json_object_get(base, "tenants");
    const json_t *afters = json_object_get(forecast, "tenants");
    if (json_array_size(befores) != json_array_size(afters))
        return;
    size_t i, j;
    json_t *before, *other;
    json_array_foreach(befores, i, before) {
        if (is_for_another(forecast, before))
            continue;
        json_t *upgrade =
            describe_upgrade(forecast, own_changes, before, json_array_get(afters, i));
        double worst = 0;
        json_array_foreach(befores, j, other)
            worst = i == j ? worst : MIN(worst, gain_of(other, json_array_get(afters, j)));
        if (json_array_size(befores) > 1)
            output_set_number(upgrade, "worst_for_others", worst);
        json_t *advice = json_object_get(before, "advice");
        size_t place = 0;
        while (place < json_array_size(advice) &&
               member_number(json_array_get(advice, place), "gain") >=
                   member_number(upgrade, "gain"))
            place++;
        json_array_insert_new(advice, place, upgrade);
    }
}

int advice_run(const struct study *study, json_t **result, struct error *error)
{
    const struct changes *changes = &study->question->changes;
    AUTO_SETTINGS struct settings now;
    int status = study_settings(study, changes, &now, error);
    if (status < 0 || (status = explore_forecast(study, "", result, error)) < 0)
        return status;
    size_t i;
    json_t *item;
    json_array_foreach(json_object_get(*result, "tenants"), i, item)
        json_object_set_new(item, "advice", json_array());
    if (node_capacity_of(&now, RESOURCE_DISK) <= 0 && !study->question->without_backing)
        study_say(
            json_object_get(*result, "warnings"),
            "there is no simulated device to upgrade: describe yours, as in --set device=hdd, "
            "or compare the real storage with the profiles by --without-backing");
    AUTO_JSON json_t *upgrades = propose_all(study, &now);
    json_array_foreach(upgrades, i, item) {
        AUTO_JSON json_t *forecast = NULL;
        status = explore_forecast(study, json_string_value(item), &forecast, error);
        if (status == -EINVAL) /* an upgrade past a setting's range is not one to offer */
            continue;
        if (status < 0)
            return status;
        rank(*result, forecast, changes->count);
        explore_keep_caveats(*result, forecast);
    }
    return 0;
}

static json_t *advice_row(json_t *upgrade)
{
    char text[512] = "";
    size_t i;
    const json_t *change;
    json_array_foreach(json_object_get(upgrade, "changes"), i, change)
        snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s%s", i ? " " : "",
                 json_string_value(change));
    json_t *row = json_copy(upgrade);
    json_object_set_new(row, "text", text_json(text));
    double gain = member_number(upgrade, "gain"),
           worst = member_number(upgrade, "worst_for_others");
    json_object_set_new(row, "gain",
                        gain < 1 ? json_sprintf("+%.0f%%", 100 * gain)
                                 : json_sprintf("x%s", units_count(gain + 1).text));
    if (json_object_get(row, "worst_for_others"))
        json_object_set_new(row, "worst_for_others",
                            worst > -LEAST_GAIN ? json_null()
                                                : json_sprintf("%.0f%%", 100 * worst));
    return row;
}

static void print_tenant(FILE *out, const json_t *tenant)
{
    static const struct column columns[] = {
        {"gain", "GAIN", COLUMN_NUMBER},
        {"ops_per_s", "OPS/S", COLUMN_COUNT},
        {"latency_s/mean", "MEAN", COLUMN_SECONDS},
        {"bottleneck", "BOTTLENECK", COLUMN_TEXT},
        {"worst_for_others", "OTHERS", COLUMN_NUMBER},
        {"text", "UPGRADE", COLUMN_TEXT},
        {0},
    };
    AUTO_JSON json_t *rows = json_array();
    size_t i;
    json_t *upgrade;
    json_array_foreach(json_object_get(tenant, "advice"), i, upgrade)
        if (i < SHOWN && member_number(upgrade, "gain") >= LEAST_GAIN)
            json_array_append_new(rows, advice_row(upgrade));
    text_print(out, member_text(tenant, "name"));
    fprintf(out, ": %s ops/s at a mean of %s, limited by %s. ",
            units_count(member_number(tenant, "ops_per_s")).text,
            units_time(output_number(tenant, "latency_s/mean")).text,
            member_text(tenant, "bottleneck"));
    if (!json_array_size(rows)) {
        fprintf(out, "None of %zu upgrades would help.\n",
                json_array_size(json_object_get(tenant, "advice")));
        return;
    }
    fprintf(out, "Upgrades, by their gain in %s:\n",
            strcmp(member_text(tenant, "loop"), "closed") == 0 ? "throughput" : "response");
    output_table(out, columns, rows);
}

void advice_print(FILE *out, const json_t *result)
{
    size_t i;
    const json_t *tenant;
    json_array_foreach(json_object_get(result, "tenants"), i, tenant) {
        if (i)
            fputc('\n', out);
        print_tenant(out, tenant);
    }
    forecast_print_caveats(out, result);
}
