/* Puts a forecast into JSON, beside what was measured, with its bounds and its doubts. */
#include "trace/whatif/forecast/forecast.h"

#include <math.h>
#include <string.h>

#include "common/member.h"
#include "common/table.h"
#include "common/text.h"

/* From this part of a tenant's time on, the measured resources matter to its prediction. */
#define HOST_MATTERS 0.15
#define NOVELTY_ERROR 3.0
#define DEPTH_ERROR 3.0

void forecast_free(struct forecast *forecast)
{
    report_free(&forecast->report);
    free(TAKE(forecast->figures));
    json_decref(TAKE(forecast->doubts));
}

static void set_range(json_t *object, const char *key, double value, struct interval factors)
{
    json_t *range = json_object();
    output_set_number(range, "low", value * factors.low);
    output_set_number(range, "high", value * factors.high);
    json_object_set_new(object, key, range);
}

/* A tenant that keeps to its own times has no number of threads to be bounded by. */
static json_t *describe_bounds(const struct figures *figures)
{
    struct laws_class class = figures->class;
    bool closed = figures->loop == LOOP_CLOSED;
    struct laws_bounds bounds = laws_bounds(&class);
    double capacity = 1 / class.demand[bounds.bottleneck];
    json_t *json = json_object();
    output_set_number(json, "ops_per_s_max", closed ? bounds.throughput_high : capacity);
    output_set_number(json, "saturation_ops_per_s", capacity);
    json_object_set_new(json, "resource", json_string(resource_name(bounds.bottleneck)));
    output_set_number(json, "n_star", closed ? bounds.knee : NAN);
    class.customers = closed ? class.customers : 0;
    output_set_number(json, "latency_s_min", MAX(laws_bounds(&class).response_low, 0));
    return json;
}

static json_t *doubts_about(const struct study *study, struct figures *figures)
{
    json_t *doubts = json_array();
    const char *name = figures->row.name;
    if (figures->observations < STUDY_FEW_REQUESTS)
        study_say(doubts, "%s: there are only %u requests to go by", name,
                  (unsigned)figures->observations);
    if (figures->tenant == SCRIPT_NO_TENANT)
        return doubts;
    unsigned depth = script_tenant(&study->script, figures->tenant)->guessed_depth;
    if (depth && figures->host_share < 0.5) {
        study_say(doubts,
                  "%s: its queue was at least %u deep, but a mount that holds no replies hides the "
                  "rest; if it is deeper, say so with --concurrency",
                  name, depth);
        figures->latency.high *= DEPTH_ERROR;
    }
    const struct evidence *evidence = &study->evidence[figures->tenant];
    if (*evidence->novelty && figures->host_share > HOST_MATTERS) {
        study_say(doubts, "%s: %s, and %s of its time depends on this machine", name,
                  evidence->novelty, units_percent(figures->host_share).text);
        double widening = pow(NOVELTY_ERROR, figures->host_share);
        figures->throughput.low /= widening;
        figures->throughput.high *= widening;
        figures->latency.low /= widening;
        figures->latency.high *= widening;
    }
    return doubts;
}

static json_t *row_named(const json_t *report, const char *name)
{
    AUTO_JSON json_t *wanted = text_json(name);
    size_t i;
    json_t *row;
    json_array_foreach(json_object_get(report, "tenants"), i, row)
        if (json_equal(json_object_get(row, "name"), wanted))
            return row;
    return NULL;
}

static void annotate(const struct study *study, const struct forecast *forecast,
                     struct figures *figures, json_t *result)
{
    json_t *row = row_named(result, figures->row.name), *interval = json_object();
    const json_t *measured = json_object_get(result, "measured");
    bool is_tenant = figures->tenant != SCRIPT_NO_TENANT;
    json_t *doubts = doubts_about(study, figures);
    bool bystander = is_tenant && study_is_bystander(study, figures->tenant);
    json_object_set_new(row, "bystander", json_boolean(bystander));
    if (!bystander)
        json_array_extend(json_object_get(result, "unsure"), doubts);
    json_array_extend(doubts, study->doubts);
    json_array_extend(doubts, forecast->doubts);

    output_set_number(interval, "confidence", FORECAST_CONFIDENCE);
    set_range(interval, "ops_per_s", member_number(row, "ops_per_s"), figures->throughput);
    set_range(interval, "bytes_per_s", member_number(row, "bytes_per_s"), figures->throughput);
    set_range(interval, "latency_s", output_number(row, "latency_s/mean"), figures->latency);
    json_object_set_new(row, "interval", interval);
    output_set_count(row, "observations", figures->observations);
    output_set_count(row, "windows", is_tenant ? study->evidence[figures->tenant].windows : 0);
    json_object_set_new(row, "unsure", doubts);
    json_object_set_new(row, "bounds", describe_bounds(figures));
    json_object_set_new(row, "loop", json_string(study_loop_name(figures->loop)));
    output_set_number(row, "concurrency",
                      figures->loop == LOOP_CLOSED ? figures->class.customers : NAN);
    output_set_number(row, "think_s", figures->loop == LOOP_CLOSED ? figures->class.think : NAN);
    json_t *before = is_tenant ? row_named(measured, figures->row.name) : NULL;
    json_object_set(row, "measured", before ? before : json_null());

    const char *key;
    json_t *value, *latency = json_object_get(row, "latency_s");
    if (strcmp(forecast->method, "laws") == 0)
        json_object_foreach(latency, key, value)
            if (strcmp(key, "mean") != 0)
                json_object_set_new(latency, key, json_null());
}

static void hide_unselected(const struct study *study, json_t *report)
{
    json_t *rows = json_object_get(report, "tenants");
    for (uint32_t i = 0;
         study->question->filter.by_tenant && i < script_tenant_count(&study->script); i++) {
        const json_t *row = row_named(report, script_tenant(&study->script, i)->name);
        for (size_t at = 0; row && !study_shows(study, i) && at < json_array_size(rows); at++)
            if (json_array_get(rows, at) == row)
                json_array_remove(rows, at);
    }
}

static bool changes_key(const struct changes *changes, const char *key)
{
    AUTO_SETTINGS struct settings only;
    settings_init(&only);
    bool named = false;
    for (size_t i = 0; i < changes->count; i++) {
        settings_assign(&only, changes->items[i], &(struct error){0});
        named |= strncasecmp(changes->items[i], key, strlen(key)) == 0 &&
                 changes->items[i][strlen(key)] == '=';
    }
    return named || settings_given(&only, key);
}

static void review_tenant_keys(const struct study *study, const struct settings *before,
                               const struct settings *after, struct forecast *forecast)
{
    for (size_t i = 0; i < after->tenant_count; i++) {
        const struct tenant_settings *own = &after->tenants[i];
        const struct tenant_settings *old = settings_tenant(before, own->name);
        if (own->rule_count != (old ? old->rule_count : 0))
            study_say(forecast->doubts,
                      "requests keep the tenants that they were recorded with, whatever the rules "
                      "of %s match",
                      own->name);
        else if (!old && script_find(&study->script, own->name) == SCRIPT_NO_TENANT)
            report_warn(&forecast->report, "there are settings for %s, but no such tenant",
                        own->name);
        if (own->share != (old ? old->share : 1) && after->scheduler == SCHEDULER_FIFO &&
            after->insulate <= 0)
            report_warn(&forecast->report,
                        "the share of %s divides the disk's time only with scheduler=quanta",
                        own->name);
    }
}

/* Says where the settings do not mean what they seem to. */
static void review(const struct study *study, const struct changes *changes,
                   const struct settings *after, struct forecast *forecast)
{
    AUTO_SETTINGS struct settings before;
    study_settings(study, &(struct changes){0}, &before, &(struct error){0});
    if (before.kernel_cache != after->kernel_cache || before.attr_timeout != after->attr_timeout)
        study_say(forecast->doubts,
                  "kernel-cache and attr-timeout change which requests the kernel "
                  "sends, and these are the recorded ones");
    if (before.naming != after->naming)
        study_say(forecast->doubts, "requests keep the tenants that they were recorded with");
    if (after->device == DEVICE_BACKING)
        study_say(forecast->doubts,
                  "how real storage takes turns is not simulated; describe it with the settings "
                  "that instbench calibrate prints");
    else if (changes->count && after->device == DEVICE_NONE && before.cache != after->cache)
        report_warn(&forecast->report, "with device=none a miss costs no time, so only hit ratios "
                                       "change; set a device too");
    review_tenant_keys(study, &before, after, forecast);

    bool new_profile = before.device != after->device && after->device != DEVICE_NONE &&
                       after->device != DEVICE_CUSTOM;
    for (size_t i = 0; new_profile && i < settings_key_count(); i++) {
        const char *key = settings_key(i)->key;
        if (strncmp(key, "device.", 7) == 0 && settings_given(after, key) &&
            !changes_key(changes, key))
            report_warn(&forecast->report,
                        "the recorded %s still overrides the profile; add --set %s=default", key,
                        key);
    }
}

static json_t *describe(const struct study *study, const struct changes *changes,
                        const struct settings *settings, struct forecast *forecast)
{
    forecast->report.dropped = study->measured.dropped;
    json_array_extend(forecast->report.warnings, study->measured.warnings);
    json_t *result = report_to_json(&forecast->report), *asked = json_array();
    for (size_t i = 0; i < changes->count; i++)
        json_array_append_new(asked, text_json(changes->items[i]));
    json_t *doubts = json_copy(study->doubts);
    json_array_extend(doubts, forecast->doubts);
    json_object_update_new(result, json_pack("{ss so so so so}", "method", forecast->method,
                                             "changes", asked, "unsure", doubts, "settings",
                                             settings_to_json(settings), "measured",
                                             report_to_json(&study->measured)));
    for (size_t i = 0; i < forecast->count; i++)
        if (forecast->figures[i].tenant == SCRIPT_NO_TENANT ||
            study_shows(study, forecast->figures[i].tenant))
            annotate(study, forecast, &forecast->figures[i], result);
    if (!study->question->population.count)
        hide_unselected(study, result);
    hide_unselected(study, json_object_get(result, "measured"));
    return result;
}

void forecast_drop_bystanders(json_t *result)
{
    json_t *rows = json_object_get(result, "tenants");
    for (size_t i = json_array_size(rows); i-- > 0 && json_array_size(rows) > 1;)
        if (json_is_true(json_object_get(json_array_get(rows, i), "bystander")))
            json_array_remove(rows, i);
}

int forecast_make(const struct study *study, const struct changes *changes, json_t **result,
                  struct error *error)
{
    AUTO_SETTINGS struct settings settings;
    CLEANUP(forecast_free) struct forecast forecast = {0};
    int status = study_settings(study, changes, &settings, error);
    if (status < 0)
        return -EINVAL;
    status = (study->by_laws ? forecast_by_totals : forecast_by_replay)(study, changes, &forecast,
                                                                        error);
    if (status == 0 && study->question->population.count)
        status = forecast_population(study, &forecast, error);
    if (status < 0)
        return status;
    review(study, changes, &settings, &forecast);
    *result = describe(study, changes, &settings, &forecast);
    return *result ? 0 : error_set(error, -ENOMEM, "cannot predict: out of memory");
}
