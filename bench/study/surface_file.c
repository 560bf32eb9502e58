#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

#include "bench/core/json_file.h"
#include "bench/core/output.h"
#include "bench/study/surface.h"
#include "common/member.h"

/* All that decides the measurements. The mount's own values of the factors do not. */
static json_t *conditions_of(const struct surface *surface, const json_t *result)
{
    static const char *const keys[] = {"directory",  "tenant",      "workloads",  "factors",
                                       "fixed",      "threshold_s", "percentile", "trial_s",
                                       "confidence", "samples",     "checks",     "target_accuracy",
                                       "search"};
    json_t *settings = json_deep_copy(json_object_get(result, "settings")) ?: json_object();
    for (size_t i = 0; i < surface->grid.factor_count; i++)
        json_object_del(settings, surface->grid.factors[i].key);
    for (size_t i = 0; i < surface->fixed.count; i++)
        json_object_deln(settings, surface->fixed.items[i], strcspn(surface->fixed.items[i], "="));
    json_object_del(settings, "trace");
    json_t *all = json_pack("{so}", "settings", settings);
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        json_object_set(all, keys[i], json_object_get(result, keys[i]));
    return all;
}

/* Whether `now` has everything in `saved`, to the digits that a saved number keeps. With `exact`,
 * it has nothing more; a later release may know more keys. */
static bool agrees(json_t *saved, json_t *now, bool exact)
{
    const char *key;
    size_t i;
    json_t *value;
    if (json_is_number(saved) && json_is_number(now))
        return fabs(json_number_value(saved) - json_number_value(now)) <=
               1e-9 * fabs(json_number_value(now));
    if (!json_is_object(saved) && !json_is_array(saved))
        return json_equal(saved, now);
    if (!now || json_typeof(saved) != json_typeof(now) ||
        json_array_size(saved) != json_array_size(now) ||
        (exact && json_object_size(saved) != json_object_size(now)))
        return false;
    json_object_foreach(saved, key, value)
        if (!agrees(value, json_object_get(now, key), exact))
            return false;
    json_array_foreach(saved, i, value)
        if (!agrees(value, json_array_get(now, i), exact))
            return false;
    return true;
}

static int choose_path(const json_t *conditions, char path[PATH_MAX], struct error *error)
{
    AUTO_FREE char *text = json_dumps(conditions, JSON_SORT_KEYS);
    uint64_t identity = text ? XXH3_64bits(text, strlen(text)) : 0;
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    bool has_state = state && *state == '/';
    if ((!has_state && !(home && *home == '/')) ||
        snprintf(path, PATH_MAX, "%s%s/instbench/surface-%016" PRIx64 ".json",
                 has_state ? state : home, has_state ? "" : "/.local/state", identity) >= PATH_MAX)
        return error_set(error, -ENOENT, "no home directory to save progress in; give --save FILE");
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700); /* a failure shows at the first save */
    }
    return 0;
}

static bool is_progress(const struct surface *surface, const json_t *saved, json_t *conditions)
{
    AUTO_JSON json_t *earlier = conditions_of(surface, saved);
    const json_t *points = json_object_get(saved, "points");
    for (size_t i = 0; i < json_array_size(points); i++)
        if (!json_is_object(json_array_get(points, i)))
            return false;
    return json_object_get(saved, "factors") &&
           json_array_size(points) == grid_size(&surface->grid) &&
           agrees(earlier, conditions, !strcmp(member_text(saved, "version"), INSTFS_VERSION));
}

int surface_file_open(const struct surface *surface, json_t *result, struct surface_file *file,
                      struct error *error)
{
    AUTO_JSON json_t *conditions = conditions_of(surface, result);
    file->temporary = !surface->save;
    snprintf(file->path, sizeof file->path, "%s", surface->save ?: "");
    int status = file->temporary ? choose_path(conditions, file->path, error) : 0;
    struct stat existing;
    if (status < 0 || stat(file->path, &existing) < 0 || !existing.st_size)
        return status;

    AUTO_JSON json_t *saved = NULL;
    status = json_file_load(file->path, &saved, error);
    if (status == -EPROTONOSUPPORT)
        return status;
    if (status < 0 || !is_progress(surface, saved, conditions))
        return error_set(error, -EEXIST,
                         "%s is not the progress of a run with these arguments and settings; "
                         "remove it, or name another file with --save",
                         file->path);
    json_object_set(result, "points", json_object_get(saved, "points"));
    return 0;
}
