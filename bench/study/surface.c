#include "bench/study/surface.h"

#include <math.h>
#include <string.h>

#include "bench/core/json_file.h"
#include "bench/core/output.h"
#include "bench/core/progress.h"
#include "common/clock.h"
#include "common/random.h"
#include "common/settings.h"
#include "common/text.h"

#define ASSIGNMENT_LIMIT (FACTOR_LIMIT + ARRAY_SIZE((struct cli_list){0}.items))

/* What one point asks for: a workload, and settings of the mount. */
struct setting_up {
    struct spec spec;
    char *assignments[ASSIGNMENT_LIMIT];
    size_t count;
};

struct mapping {
    const struct surface *surface;
    struct site *site;
    json_t *result;
    struct surface_file file;
    uint8_t roles[GRID_LIMIT]; /* enum point_role */
    size_t size;
};

static void setting_up_free(struct setting_up *setting_up)
{
    while (setting_up->count)
        free(setting_up->assignments[--setting_up->count]);
}

static int assign(struct setting_up *setting_up, const char *key, const char *value,
                  struct error *error)
{
    if (asprintf(&setting_up->assignments[setting_up->count], "%s%s%s", key, value ? "=" : "",
                 value ?: "") < 0)
        return error_set(error, -ENOMEM, "out of memory");
    setting_up->count++;
    return 0;
}

static int describe_point(const struct surface *surface, size_t point,
                          struct setting_up *setting_up, struct error *error)
{
    int result = 0;
    setting_up->spec = surface->spec;
    for (size_t i = 0; i < surface->fixed.count && result == 0; i++)
        result = assign(setting_up, surface->fixed.items[i], NULL, error);
    for (size_t i = 0; i < surface->grid.factor_count && result == 0; i++) {
        const struct factor *factor = &surface->grid.factors[i];
        const char *level = factor->levels[grid_level(&surface->grid, point, i)];
        result = spec_find(factor->key) ? spec_set(&setting_up->spec, factor->key, level, error)
                                        : assign(setting_up, factor->key, level, error);
    }
    return result ?: peak_adapt(&setting_up->spec, error);
}

static int check_settings(const struct setting_up *setting_up, struct error *error)
{
    struct settings settings;
    int result = 0;
    settings_init(&settings);
    for (size_t i = 0; i < setting_up->count && result == 0; i++)
        result = settings_assign(&settings, setting_up->assignments[i], error);
    settings_free(&settings);
    return result;
}

int surface_check(const struct surface *surface, struct need *need, struct error *error)
{
    size_t size = grid_size(&surface->grid);
    struct quadratic quadratic;
    int result = 0;
    if (surface->checks && !surface->samples)
        return error_set(error, -EINVAL, "--validate tests a fit; give --samples too");
    if (surface->samples && surface->samples < size)
        result = quadratic_init(&quadratic, &surface->grid, surface->samples, error);
    *need = (struct need){0};
    for (size_t point = 0; point < size && result == 0; point++) {
        CLEANUP(setting_up_free) struct setting_up setting_up = {0};
        result = describe_point(surface, point, &setting_up, error)
                     ?: check_settings(&setting_up, error);
        struct need own = result == 0 ? load_need(&setting_up.spec) : *need;
        *need = (struct need){MAX(need->bytes, own.bytes), MAX(need->files, own.files)};
    }
    return result;
}

static json_t *row_of(const struct mapping *mapping, size_t point)
{
    return json_array_get(json_object_get(mapping->result, "points"), point);
}

static bool is_measured(const struct mapping *mapping, size_t point)
{
    return json_is_true(json_object_get(row_of(mapping, point), "measured"));
}

static void describe_grid(const struct surface *surface, json_t *result)
{
    const struct grid *grid = &surface->grid;
    json_t *factors = json_array(), *points = json_array(), *fixed = json_array();
    for (const struct factor *factor = grid->factors; factor < grid->factors + grid->factor_count;
         factor++) {
        json_t *levels = json_array();
        for (size_t i = 0; i < factor->count; i++)
            json_array_append_new(levels, text_json(factor->levels[i]));
        json_array_append_new(factors,
                              json_pack("{soso}", "key", text_json(factor->key), "levels", levels));
    }
    for (size_t point = 0; point < grid_size(grid); point++) {
        json_t *levels = json_object();
        for (size_t i = 0; i < grid->factor_count; i++)
            json_object_set_new(levels, grid->factors[i].key,
                                text_json(grid->factors[i].levels[grid_level(grid, point, i)]));
        json_array_append_new(points, json_pack("{sosb}", "levels", levels, "measured", false));
    }
    for (size_t i = 0; i < surface->fixed.count; i++)
        json_array_append_new(fixed, text_json(surface->fixed.items[i]));
    json_object_set_new(result, "factors", factors);
    json_object_set_new(result, "fixed", fixed);
    output_set_count(result, "samples", surface->samples ?: grid_size(grid));
    output_set_count(result, "checks", surface->checks);
    json_object_set_new(result, "points", points);
}

static int choose_points(struct mapping *mapping, struct error *error)
{
    const struct surface *surface = mapping->surface;
    bool chosen[GRID_LIMIT];
    struct quadratic quadratic;
    memset(mapping->roles, POINT_SAMPLE, mapping->size);
    if (!surface->samples || surface->samples >= mapping->size)
        return 0;
    if (quadratic_init(&quadratic, &surface->grid, surface->samples, error) < 0 ||
        quadratic_design(&quadratic, surface->samples, surface->spec.seed, chosen) < 0)
        return error_set(error, -ENOMEM, "out of memory");
    size_t others[GRID_LIMIT], count = 0;
    for (size_t point = 0; point < mapping->size; point++)
        if (!chosen[point])
            mapping->roles[others[count++] = point] = POINT_PREDICTED;
    struct random random;
    random_seed(&random, surface->spec.seed, 1);
    random_shuffle(&random, others, count, sizeof *others);
    for (size_t i = 0; i < MIN(count, surface->checks); i++)
        mapping->roles[others[i]] = POINT_CHECK;
    return 0;
}

/* The peak of the nearest point that has one, or 0. */
static double seed_for(const struct mapping *mapping, size_t point)
{
    double seed = 0, least = INFINITY;
    for (size_t other = 0; other < mapping->size; other++) {
        double peak = output_number(row_of(mapping, other), "peak_ops_per_s");
        double distance = grid_distance(&mapping->surface->grid, point, other);
        if (peak > 0 && distance <= least) {
            least = distance;
            seed = peak;
        }
    }
    return seed;
}

static int apply_settings(struct site *site, const struct setting_up *setting_up,
                          struct error *error)
{
    if (!setting_up->count)
        return 0;
    if (!site->control)
        return error_set(
            error, -ENOTSUP,
            "%s is a setting of instfs, and %s is not on such a mount; name one with --dir",
            setting_up->assignments[0], site->dir);
    return control_set(site->control, (const char *const *)setting_up->assignments,
                       setting_up->count, error);
}

/* A point where no rate meets the threshold has a peak of 0. */
static int measure_point(struct mapping *mapping, size_t point, struct error *error)
{
    CLEANUP(setting_up_free) struct setting_up setting_up = {0};
    AUTO_LOAD struct load *load = NULL;
    AUTO_JSON json_t *found = json_object();
    struct site *site = mapping->site;
    site_stage(site, STAGE_UNTIMED, mapping->surface->spec.name, "clean-up");
    int result = describe_point(mapping->surface, point, &setting_up, error)
                     ?: site_empty_folder(site, error) ?: apply_settings(site, &setting_up, error)
                     ?: load_new(site, &setting_up.spec, &load, error);
    if (result < 0)
        return result;
    result = peak_find(site, load, &mapping->surface->peak, seed_for(mapping, point), found, error);
    if (result < 0 && result != -ERANGE)
        return result;
    output_set_count(found, "trials", json_array_size(json_object_get(found, "trials")));
    json_object_set_new(found, "measured", json_true());
    json_object_set_new(found, "check", json_boolean(mapping->roles[point] == POINT_CHECK));
    json_object_update(row_of(mapping, point), found);
    return json_file_save(mapping->file.path, mapping->result, error);
}

static int measure_all(struct mapping *mapping, struct error *error)
{
    size_t total = 0, done = 0, done_now = 0;
    for (size_t point = 0; point < mapping->size; point++) {
        total += mapping->roles[point] != POINT_PREDICTED;
        done += mapping->roles[point] != POINT_PREDICTED && is_measured(mapping, point);
    }
    output_set_count(mapping->result, "resumed_points", done);
    int64_t began = clock_now();
    int result = 0;
    for (size_t point = 0; point < mapping->size && result == 0; point++) {
        if (mapping->roles[point] == POINT_PREDICTED || is_measured(mapping, point))
            continue;
        int64_t now = clock_now();
        int64_t end =
            done_now ? now + (now - began) / (int64_t)done_now * (int64_t)(total - done) : 0;
        progress_heading(end, "point %zu of %zu", done + 1, total);
        result = measure_point(mapping, point, error);
        done += result == 0;
        done_now++;
    }
    if (result == -EINTR)
        error_format(error,
                     "interrupted; %zu of %zu points are saved, and the same command resumes", done,
                     total);
    return result;
}

static void fit(struct mapping *mapping)
{
    double responses[GRID_LIMIT];
    size_t count = 0;
    for (size_t point = 0; point < mapping->size; point++) {
        double peak = output_number(row_of(mapping, point), "peak_ops_per_s");
        responses[point] = mapping->roles[point] == POINT_SAMPLE ? peak : 0;
        count += responses[point] > 0;
    }
    struct quadratic quadratic;
    struct error ignored;
    if (quadratic_init(&quadratic, &mapping->surface->grid, count, &ignored) < 0 ||
        quadratic_fit(&quadratic, responses) < 0) {
        if (mapping->surface->samples)
            output_note(mapping->result, "Too few points have a peak for a fit; raise --samples.");
        return;
    }
    struct moments errors[] = {[POINT_SAMPLE] = {0}, [POINT_CHECK] = {0}};
    for (size_t point = 0; point < mapping->size; point++) {
        json_t *row = row_of(mapping, point);
        double fitted = quadratic_predict(&quadratic, point);
        double peak = output_number(row, "peak_ops_per_s");
        output_set_number(row, "fitted_ops_per_s", fitted);
        if (peak > 0)
            moments_add(&errors[mapping->roles[point]], fabs(fitted / peak - 1));
    }
    json_t *summary =
        json_pack("{sisb}", "terms", (int)quadratic.terms, "interactions", quadratic.interactions);
    /* With as many terms as points, the fit goes through them all, which proves nothing. */
    output_set_number(summary, "residual_error",
                      count > quadratic.terms ? errors[POINT_SAMPLE].mean : NAN);
    output_set_number(summary, "cross_error", quadratic_cross_error(&quadratic, responses));
    output_set_number(summary, "check_error",
                      errors[POINT_CHECK].count ? errors[POINT_CHECK].mean : NAN);
    json_object_set_new(mapping->result, "fit", summary);
    if (count == quadratic.terms && count < mapping->size && !errors[POINT_CHECK].count)
        output_note(mapping->result, "The fit has as many terms as points, so its error is "
                                     "unknown; raise --samples, or give --validate.");
}

/* The assignments that undo those of any point. One that was at its default goes back to being
 * unset, so that the planner may decide it again. */
static int plan_undoing(const struct mapping *mapping, const struct setting_up *any,
                        struct setting_up *undoing, struct error *error)
{
    struct settings fresh;
    settings_init(&fresh);
    AUTO_JSON json_t *defaults = settings_to_json(&fresh);
    settings_free(&fresh);
    int result = 0;
    for (size_t i = 0; i < any->count && result == 0; i++) {
        char key[256];
        const char *name, *value = "default";
        json_t *was;
        spec_split(any->assignments[i], key, error);
        json_object_foreach(json_object_get(mapping->result, "settings"), name, was)
            if (spec_same_name(name, key) && !json_equal(was, json_object_get(defaults, name)))
                value = json_string_value(was);
        result = assign(undoing, key, value, error);
    }
    return result;
}

int surface_run(const struct surface *surface, struct site *site, struct need need, json_t *result,
                struct error *error)
{
    struct mapping mapping = {surface, site, result, .size = grid_size(&surface->grid)};
    CLEANUP(setting_up_free) struct setting_up first = {0};
    CLEANUP(setting_up_free) struct setting_up undoing = {0};
    peak_describe(&surface->peak, result);
    describe_grid(surface, result);
    int status = choose_points(&mapping, error) ?: site_check_room(site, need, error)
                     ?: surface_file_open(surface, result, &mapping.file, error)
                     ?: describe_point(surface, 0, &first, error)
                     ?: plan_undoing(&mapping, &first, &undoing, error)
                     ?: apply_settings(site, &first, error);
    if (status < 0)
        return status;
    status = json_file_save(mapping.file.path, result, error) ?: site_make_folder(site, need, error)
                 ?: measure_all(&mapping, error);
    struct error later;
    int undone = apply_settings(site, &undoing, status < 0 ? &later : error);
    if ((status = status ?: undone) < 0)
        return status;
    fit(&mapping);
    if (!mapping.file.temporary)
        return json_file_save(mapping.file.path, result, error);
    unlink(mapping.file.path);
    return 0;
}
