/* The smallest cache or share that meets a goal: a ladder of rising values, and then bisection
 * below the first rung that does. */
#include <math.h>
#include <string.h>

#include "common/member.h"
#include "common/table.h"
#include "common/text.h"
#include "trace/whatif/explore/explore.h"

#define RUNG 4.0
#define PRECISION 1.01
#define LEAST_CACHE (64.0 * KIB)
#define LEAST_SHARE 0.01
#define MOST_SHARE 1000.0

struct figure {
    const char *name, *alias, *path;
    enum column_kind kind;
};

static const struct figure figures[] = {
    {"ops_per_s", "iops", "ops_per_s", COLUMN_COUNT},
    {"bytes_per_s", "bandwidth", "bytes_per_s", COLUMN_BYTES_PER_S},
    {"latency", "mean", "latency_s/mean", COLUMN_SECONDS},
    {"p50", "median", "latency_s/p50", COLUMN_SECONDS},
    {"p90", "p90", "latency_s/p90", COLUMN_SECONDS},
    {"p99", "p99", "latency_s/p99", COLUMN_SECONDS},
};

struct search {
    const struct study *study;
    struct settings now;
    const char *tenant; /* NULL for every one that is shown */
    const struct figure *figure;
    double goal;
    bool of_share;
};

static const struct figure *find_figure(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
        if (strcasecmp(name, figures[i].name) == 0 || strcasecmp(name, figures[i].alias) == 0)
            return &figures[i];
    return NULL;
}

static int parse_goal(struct search *search, const char *value, struct error *error)
{
    uint64_t rate = 0;
    int64_t time = 0;
    if (search->figure->kind == COLUMN_COUNT)
        return units_parse_number(value, &search->goal, error);
    int status = search->figure->kind == COLUMN_SECONDS ? units_parse_time(value, &time, error)
                                                        : units_parse_rate(value, &rate, error);
    search->goal = (double)rate + (double)time / 1e9;
    return status;
}

static int parse_target(struct search *search, const char *text, struct error *error)
{
    const char *colon = strrchr(text, ':');
    char name[TENANT_NAME_SIZE];
    const char *value = study_split(colon ? colon + 1 : text, name);
    if (!value || !(search->figure = find_figure(name)))
        return error_set(error, -EINVAL,
                         "--target '%s' must be [TENANT:]FIGURE=VALUE, with a figure of iops, "
                         "bandwidth, latency, p50, p90 or p99",
                         text);
    if (parse_goal(search, value, error) < 0)
        return error_set(error, -EINVAL, "--target: %s", error->text);
    if (search->goal <= 0)
        return error_set(error, -EINVAL, "--target '%s' needs a value above 0", text);
    if (!colon)
        return 0;
    snprintf(name, sizeof(name), "%.*s", (int)(colon - text), text);
    int number = study_find(search->study, name, error);
    if (number >= 0)
        search->tenant = script_tenant(&search->study->script, (uint32_t)number)->name;
    return MIN(number, 0);
}

/* The tenant that is furthest from the goal. */
static const json_t *laggard(const struct search *search, const json_t *forecast)
{
    AUTO_JSON json_t *name = search->tenant ? text_json(search->tenant) : NULL;
    const char *path = search->figure->path;
    double sign = search->figure->kind == COLUMN_SECONDS ? -1 : 1;
    const json_t *worst = NULL, *row;
    size_t i;
    json_array_foreach(json_object_get(forecast, "tenants"), i, row)
        if ((!name || json_equal(name, json_object_get(row, "name"))) &&
            (!worst || sign * output_number(row, path) < sign * output_number(worst, path)))
            worst = row;
    return worst;
}

/* How many times over the goal is met: 1 or more if it is. */
static double score(const struct search *search, const json_t *forecast)
{
    double value = output_number(laggard(search, forecast), search->figure->path);
    return search->figure->kind == COLUMN_SECONDS ? search->goal / value : value / search->goal;
}

/* The partitions of the others, and the tenant's own if it has one. */
static int64_t partitions(const struct search *search, const struct tenant_settings **own)
{
    int64_t others = 0;
    *own = NULL;
    for (size_t i = 0; i < search->now.tenant_count; i++) {
        const struct tenant_settings *tenant = &search->now.tenants[i];
        if (tenant->cache != SETTING_UNSET && search->tenant &&
            !strcmp(tenant->name, search->tenant))
            *own = tenant;
        else
            others += MAX(tenant->cache, 0);
    }
    return others;
}

/* A partition grows with the whole cache, so that the others keep what they have. Sizes are rounded
 * up to what people would write. */
static void write_settings(const struct search *search, double value, char *text, size_t size)
{
    if (search->of_share) {
        snprintf(text, size, "%stenant.%s.share=%.3g",
                 search->now.scheduler == SCHEDULER_FIFO ? "scheduler=quanta\n" : "",
                 search->tenant, value);
        return;
    }
    double unit = value >= 64.0 * MIB ? MIB : value >= 4.0 * MIB ? 64 * KIB : BLOCK_BYTES;
    uint64_t bytes = (uint64_t)(ceil(value / unit) * unit);
    const struct tenant_settings *own;
    uint64_t others = (uint64_t)partitions(search, &own);
    if (own)
        snprintf(text, size, "cache=%s\ntenant.%s.cache=%s",
                 units_exact_size((uint64_t)(search->now.cache - own->cache) + bytes).text,
                 search->tenant, units_exact_size(bytes).text);
    else
        snprintf(text, size, "cache=%s", units_exact_size(others + bytes).text);
}

/* Keeps the latest forecast that meets the goal, or until one does, the nearest. Returns whether
 * this one does, or an error. */
static int try_value(const struct search *search, double value, json_t **best, struct error *error)
{
    char settings[512];
    write_settings(search, value, settings, sizeof(settings));
    AUTO_JSON json_t *forecast = NULL;
    int status = explore_forecast(search->study, settings, &forecast, error);
    if (status < 0)
        return status;
    bool meets = score(search, forecast) >= 1;
    if (meets || !*best || score(search, forecast) > PRECISION * score(search, *best)) {
        json_decref(*best);
        *best = TAKE(forecast);
    }
    return meets;
}

/* More than this changes nothing: all that was ever moved fits, and may stay dirty. */
static double most_cache(const struct search *search)
{
    const struct report *measured = &search->study->measured;
    double bytes = 64.0 * MIB;
    for (size_t i = 0; i < measured->tenant_count; i++) {
        const struct report_tenant *row = &measured->tenants[i];
        bytes += 8 * (double)(row->read_bytes + row->write_bytes + row->ops * BLOCK_BYTES);
    }
    if (search->study->script.warm_up.first)
        bytes = INFINITY;
    return MAX(MIN(bytes, (double)(SETTINGS_CACHE_LIMIT - (uint64_t)search->now.cache)),
               LEAST_CACHE);
}

static int find_least(const struct search *search, json_t **best, struct error *error)
{
    double high = search->of_share ? LEAST_SHARE : LEAST_CACHE, low = 0;
    double most = search->of_share ? MOST_SHARE : most_cache(search);
    int meets = search->of_share ? 0 : try_value(search, 0, best, error);
    if (meets)
        return meets;
    while (!(meets = try_value(search, high, best, error)) && high < most)
        low = TAKE_LEAVING(high, MIN(high * RUNG, most));
    while (meets > 0 && low > 0 && high > low * PRECISION) {
        double middle = sqrt(low * high);
        int status = try_value(search, middle, best, error);
        if (status < 0)
            return status;
        *(status ? &high : &low) = middle;
    }
    return meets;
}

static int answer(const struct search *search, json_t *result, struct error *error)
{
    AUTO_JSON json_t *best = NULL;
    int meets = find_least(search, &best, error);
    if (meets < 0)
        return meets;
    json_t *changes = json_copy(json_object_get(best, "changes"));
    for (size_t i = 0; i < search->study->question->changes.count; i++)
        json_array_remove(changes, 0);
    const json_t *row = laggard(search, best);
    explore_keep_caveats(result, best);
    json_array_append_new(json_object_get(result, "answers"),
                          json_pack("{ss sb so sO sO sO}", "vary",
                                    search->of_share ? "share" : "cache", "met", meets, "changes",
                                    changes, "tenant", json_object_get(row, "name"), "value",
                                    output_get(row, search->figure->path), "prediction", best));
    return 0;
}

static bool has_company(const struct study *study)
{
    unsigned working = 0;
    for (uint32_t i = 0; i < script_tenant_count(&study->script); i++)
        working += !script_tenant(&study->script, i)->dropped && !study_is_bystander(study, i);
    return working > 1;
}

static int search_all(struct search *search, const char *vary, json_t **result, struct error *error)
{
    AUTO_JSON json_t *base = NULL;
    int status = explore_forecast(search->study, "", &base, error);
    if (status < 0)
        return status;
    const json_t *row = laggard(search, base);
    if (!json_is_number(output_get(row, search->figure->path)))
        return error_set(error, -EINVAL, "--target has nothing to go by: %s",
                         row ? "the queueing laws give no percentiles; aim at latency"
                             : "its tenant is dropped, idle or not shown; choose another");
    if (node_capacity_of(&search->now, RESOURCE_DISK) <= 0)
        return error_set(error, -EINVAL,
                         "cache and shares change no speed without a simulated device; add one, "
                         "as in --set device=hdd");
    bool by_share =
        vary ? strcmp(vary, "share") == 0 : search->tenant && has_company(search->study);
    if (by_share && !search->tenant)
        return error_set(error, -EINVAL,
                         "a share belongs to one tenant; write --target TENANT:...");

    *result = explore_result();
    json_object_update_new(*result, json_pack("{ss sf sO s[]}", "figure", search->figure->name,
                                              "goal", search->goal, "now",
                                              output_get(row, search->figure->path), "answers"));
    if (!vary || !by_share)
        status = answer(search, *result, error);
    search->of_share = true;
    return status == 0 && by_share ? answer(search, *result, error) : status;
}

int target_run(const struct study *study, const char *text, const char *vary, json_t **result,
               struct error *error)
{
    struct search search = {.study = study};
    int status = study_settings(study, &study->question->changes, &search.now, error);
    if (status == 0)
        status = parse_target(&search, text, error);
    if (status == 0)
        status = search_all(&search, vary, result, error);
    settings_free(&search.now);
    return status;
}

void target_print(FILE *out, const json_t *result)
{
    const struct figure *figure = find_figure(member_text(result, "figure"));
    struct units_text goal, now;
    fprintf(out, "Target: %s of %s or %s; it is %s now.\n", figure->name,
            output_cell(json_object_get(result, "goal"), figure->kind, &goal),
            figure->kind == COLUMN_SECONDS ? "less" : "more",
            output_cell(json_object_get(result, "now"), figure->kind, &now));
    size_t i, j;
    const json_t *found, *change;
    json_array_foreach(json_object_get(result, "answers"), i, found) {
        bool met = json_is_true(json_object_get(found, "met"));
        fprintf(out, met ? "The smallest %s that meets it:" : "No %s meets it. The nearest:",
                member_text(found, "vary"));
        json_array_foreach(json_object_get(found, "changes"), j, change) {
            fputc(' ', out);
            text_print(out, json_string_value(change));
        }
        fputs(", which gives ", out);
        text_print(out, member_text(found, "tenant"));
        fprintf(out, " %s\n", output_cell(json_object_get(found, "value"), figure->kind, &now));
    }
    json_array_foreach(json_object_get(result, "answers"), i, found) {
        if (json_is_true(json_object_get(found, "met"))) {
            fputc('\n', out);
            AUTO_JSON json_t *shown = json_copy(json_object_get(found, "prediction"));
            json_object_update_existing(shown, (json_t *)result); /* the caveats of every answer */
            forecast_print(out, shown);
            return;
        }
    }
    forecast_print_caveats(out, result);
}
