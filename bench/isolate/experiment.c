#include "bench/isolate/experiment.h"

#include <math.h>
#include <string.h>

#include "bench/core/output.h"
#include "bench/core/progress.h"
#include "bench/isolate/tenant.h"
#include "bench/isolate/trial.h"
#include "common/clock.h"
#include "common/text.h"

#define LEAST_TIME_ALONE (4 * NS_PER_S)
#define DISK_BOUND 0.25
#define NOTABLE_OVERRUNS 0.05

struct experiment {
    const struct scenario *scenario;
    const struct experiment_options *options;
    json_t *result;
    struct mount mount;
    struct trial_result last;
    struct throughput alone[SCENARIO_TENANT_LIMIT];
    double disk_rates[SCENARIO_TENANT_LIMIT];
    bool by_ops[SCENARIO_TENANT_LIMIT]; /* it moves no data, so its requests are counted */
    struct report insulated;            /* has the plans; zeroed until that arm has run */
    json_t *arms[ARM_COUNT];
    struct error failure; /* of the first arm in which a tenant failed, or "" */
    int64_t time_left;
    unsigned disturbed_runs;
};

/* Alone, a tenant does in a part of the time what it does in all of it beside the others. */
static int64_t time_alone(const struct scenario *scenario)
{
    return MAX(scenario->time / (int64_t)scenario->tenant_count,
               MIN(scenario->time, LEAST_TIME_ALONE));
}

/* A scenario's `trace` is a directory for one trace of each run. */
static int direct_trace(struct settings *settings, const char *run, struct error *error)
{
    char path[SETTINGS_GLOB_LIMIT + 256] = "off";
    if (settings->trace && strcmp(settings->trace, "off") != 0)
        snprintf(path, sizeof path, "%s/%s", settings->trace, run);
    return settings_set(settings, "trace", path, error);
}

/* Runs all the tenants, or with a name in `only`, the one at `first`. */
static int run(struct experiment *experiment, enum arm arm, const char *only, size_t first,
               struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    struct trial trial = {
        .scenario = scenario,
        .mount = &experiment->mount,
        .first = first,
        .count = only ? 1 : scenario->tenant_count,
        .disk_rates = experiment->disk_rates,
        .time = only ? time_alone(scenario) : scenario->time,
        .confidence = experiment->options->confidence,
    };
    char name[TENANT_NAME_SIZE + 16];
    snprintf(name, sizeof name, "%s%s", only ? "alone-" : "", only ?: arm_names[arm]);
    progress_heading(clock_now() + experiment->time_left, "%s", name);
    experiment->time_left -= scenario->warmup + trial.time;
    CLEANUP(settings_free) struct settings settings;
    int result = arm_settings(scenario, arm, &experiment->insulated, &settings, error)
               ?: direct_trace(&settings, name, error)
               ?: trial_run(&trial, &settings, &experiment->last, error);
    experiment->disturbed_runs += result == 0 && experiment->last.disturbed;
    return result;
}

static const struct throughput *measured(const struct experiment *experiment, size_t tenant)
{
    return &(experiment->by_ops[tenant] ? experiment->last.ops : experiment->last.bytes)[tenant];
}

/* `where` is "alone", or such as "in the arm shared". */
static json_t *describe_tenant(const struct experiment *experiment, size_t tenant,
                               const char *where)
{
    static const struct report_tenant silent;
    const char *name = experiment->scenario->tenants[tenant].name;
    const struct report_tenant *row = report_find(&experiment->last.report, name) ?: &silent;
    json_t *json = json_pack("{soss}", "name", text_json(name), "measured_by",
                             experiment->by_ops[tenant] ? "ops" : "bytes");
    output_set_number(json, "bytes_per_s", experiment->last.bytes[tenant].rate);
    output_set_number(json, "ops_per_s", experiment->last.ops[tenant].rate);
    if (row->ops)
        output_set_latency(json, row->latency);
    if (row->hit_blocks + row->miss_blocks)
        output_set_number(json, "hit_ratio", row->hit_ratio);
    output_set_number(json, "disk_utilization", row->utilization[RESOURCE_DISK]);
    output_set_count(json, "errors", row->errors);
    output_set_count(json, "overruns", row->overruns);
    if (row->plan)
        json_object_set(json, "plan", row->plan);
    if (measured(experiment, tenant)->drifts)
        output_note(experiment->result,
                    "The throughput of %s had not settled %s; a longer --warmup would tell more.",
                    name, where);
    if ((double)row->overruns > NOTABLE_OVERRUNS * (double)row->ops)
        output_note(experiment->result,
                    "%s of the replies to %s left late %s, so this machine shows in its figures.",
                    units_percent((double)row->overruns / (double)row->ops).text, name, where);
    return json;
}

static int run_alone(struct experiment *experiment, size_t tenant, struct error *error)
{
    const char *name = experiment->scenario->tenants[tenant].name;
    int result = run(experiment, ARM_SHARED, name, tenant, error);
    if (result < 0)
        return result;
    experiment->by_ops[tenant] = experiment->last.bytes[tenant].rate <= 0;
    experiment->alone[tenant] = *measured(experiment, tenant);
    if (experiment->last.report.resources[RESOURCE_DISK].utilization > DISK_BOUND)
        experiment->disk_rates[tenant] = experiment->last.bytes[tenant].rate;
    if (experiment->alone[tenant].rate > 0)
        json_array_append_new(json_object_get(experiment->result, "alone"),
                              describe_tenant(experiment, tenant, "alone"));
    else
        result = error_set(error, -ENODATA,
                           "the tenant %s made no request on the mount; a command must use its "
                           "working directory, and keep at it",
                           name);
    report_free(&experiment->last.report);
    return result;
}

static void describe_arm(const struct experiment *experiment, enum arm arm, json_t *json)
{
    const struct scenario *scenario = experiment->scenario;
    const struct report *report = &experiment->last.report;
    double capped[SCENARIO_TENANT_LIMIT], least = INFINITY;
    char where[32];
    snprintf(where, sizeof where, "in the arm %s", arm_names[arm]);
    for (size_t i = 0; i < scenario->tenant_count; i++) {
        struct interval interval;
        double share = scenario_share(scenario, i);
        double efficiency =
            throughput_efficiency(measured(experiment, i), &experiment->alone[i], share, &interval);
        json_t *tenant = describe_tenant(experiment, i, where);
        output_set_number(tenant, "share", share);
        output_set_number(tenant, "efficiency", efficiency);
        output_set_interval(tenant, "efficiency_interval", interval);
        json_array_append_new(json_object_get(json, "tenants"), tenant);
        /* One that lives in the cache gets far more than its share, and at nobody's cost. */
        capped[i] = MIN(efficiency, 1);
        least = MIN(least, efficiency);
    }
    output_set_number(json, "fairness", stats_fairness(capped, scenario->tenant_count));
    output_set_number(json, "least_efficiency", least);
    json_object_set(json, "settings", json_object_get(report->extra, "settings"));
    size_t i;
    const json_t *warning;
    json_array_foreach(report->warnings, i, warning)
        output_note(experiment->result, "In the arm %s: %s", arm_names[arm],
                    json_string_value(warning));
}

/* The others had less to compete with, so their figures go too. */
static void describe_failure(const struct experiment *experiment, size_t culprit, const char *why,
                             json_t *json)
{
    const struct scenario *scenario = experiment->scenario;
    json_object_set_new(json, "error", text_json(why));
    for (size_t i = 0; i < scenario->tenant_count; i++)
        json_array_append_new(json_object_get(json, "tenants"),
                              json_pack("{sosnsb}", "name", text_json(scenario->tenants[i].name),
                                        "efficiency", "failed", i == culprit));
}

static int run_arm(struct experiment *experiment, enum arm arm, struct error *error)
{
    AUTO_JSON json_t *json = json_pack("{sss[]}", "name", arm_names[arm], "tenants");
    bool lacks_plan = (ARMS_FROM_PLAN & 1U << arm) && !experiment->insulated.tenants;
    int result = lacks_plan ? 0 : run(experiment, arm, NULL, 0, error);
    if (lacks_plan) {
        describe_failure(experiment, SIZE_MAX, "not run, as the insulated arm gave no plan", json);
    } else if (result == TRIAL_TENANT_FAILED) {
        describe_failure(experiment, experiment->last.culprit, error->text, json);
        if (!*experiment->failure.text)
            error_format(&experiment->failure, "in the arm %s, %s", arm_names[arm], error->text);
    } else if (result < 0) {
        return result;
    } else {
        if (experiment->options->arms & 1U << arm)
            describe_arm(experiment, arm, json);
        if (arm == ARM_INSULATED)
            experiment->insulated = experiment->last.report;
        else
            report_free(&experiment->last.report);
    }
    experiment->arms[arm] = TAKE(json);
    return 0;
}

static int run_all(struct experiment *experiment, struct error *error)
{
    static const enum arm order[] = {ARM_SHARED, ARM_INSULATED, ARM_PARTITIONS, ARM_PREFETCH,
                                     ARM_QUANTA};
    const struct scenario *scenario = experiment->scenario;
    unsigned arms = experiment->options->arms;
    arms |= arms & ARMS_FROM_PLAN ? 1U << ARM_INSULATED : 0;
    experiment->time_left =
        (int64_t)scenario->tenant_count * (scenario->warmup + time_alone(scenario)) +
        __builtin_popcount(arms) * (scenario->warmup + scenario->time);
    int result = trial_prepare(scenario, &experiment->mount, error);
    for (size_t i = 0; i < scenario->tenant_count && result == 0; i++)
        result = run_alone(experiment, i, error);
    for (size_t i = 0; i < ARRAY_SIZE(order) && result == 0; i++)
        if (arms & 1U << order[i])
            result = run_arm(experiment, order[i], error);
    if (result == 0 && *experiment->failure.text)
        return error_set(error, TRIAL_TENANT_FAILED, "%s", experiment->failure.text);
    return result;
}

int experiment_run(struct site *site, const struct scenario *scenario,
                   const struct experiment_options *options, json_t *result, struct error *error)
{
    AUTO_FREE struct experiment *experiment = calloc(1, sizeof *experiment);
    if (!experiment)
        return error_set(error, -ENOMEM, "out of memory");
    experiment->scenario = scenario;
    experiment->options = options;
    experiment->result = result;
    json_object_set_new(result, "alone", json_array());
    json_object_set_new(result, "arms", json_array());
    struct need need = {0};
    for (size_t i = 0; i < scenario->tenant_count; i++) {
        struct need own = tenant_need(&scenario->tenants[i], NULL);
        need.bytes += MIN(own.bytes, UINT64_MAX / SCENARIO_TENANT_LIMIT);
        need.files += own.files;
    }
    int status = site_make_folder(site, need, error)
                     ?: mount_init(&experiment->mount, site->folder, error)
                     ?: run_all(experiment, error);
    mount_unlock_backing(&experiment->mount);
    for (unsigned arm = 0; arm < ARM_COUNT; arm++) {
        if (experiment->arms[arm] && options->arms & 1U << arm)
            json_array_append(json_object_get(result, "arms"), experiment->arms[arm]);
        json_decref(experiment->arms[arm]);
    }
    if (experiment->disturbed_runs)
        output_note(
            result,
            "The machine's processors were busy in %u of the runs. That slows tenants down, "
            "alone and together, so efficiencies may be off either way.",
            experiment->disturbed_runs);
    report_free(&experiment->insulated);
    return status;
}
