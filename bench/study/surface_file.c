#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

#include "bench/core/json_file.h"
#include "bench/core/output.h"
#include "bench/study/surface.h"

/* A hash of all that decides the measurements. The mount's values of the factors do not. */
static uint64_t identify(const struct surface *surface, const json_t *result)
{
    static const char *const keys[] = {"directory",  "tenant",      "workloads",  "factors",
                                       "fixed",      "threshold_s", "percentile", "trial_s",
                                       "confidence", "samples",     "checks"};
    AUTO_JSON json_t *all = json_deep_copy(json_object_get(result, "settings")) ?: json_object();
    for (size_t i = 0; i < surface->grid.factor_count; i++)
        json_object_del(all, surface->grid.factors[i].key);
    for (size_t i = 0; i < surface->fixed.count; i++)
        json_object_deln(all, surface->fixed.items[i], strcspn(surface->fixed.items[i], "="));
    json_object_del(all, "trace");
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        json_object_set(all, keys[i], json_object_get(result, keys[i]));
    output_set_number(all, "accuracy", surface->peak.accuracy);
    AUTO_FREE char *text = json_dumps(all, JSON_SORT_KEYS);
    return text ? XXH3_64bits(text, strlen(text)) : 0;
}

static int choose_path(const char *identity, char path[PATH_MAX], struct error *error)
{
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    bool has_state = state && *state == '/';
    if ((!has_state && !(home && *home == '/')) ||
        snprintf(path, PATH_MAX, "%s%s/instbench/surface-%s.json", has_state ? state : home,
                 has_state ? "" : "/.local/state", identity) >= PATH_MAX)
        return error_set(error, -ENOENT, "no home directory to save progress in; give --save FILE");
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700); /* a failure shows at the first save */
    }
    return 0;
}

int surface_file_open(const struct surface *surface, json_t *result, struct surface_file *file,
                      struct error *error)
{
    char identity[32];
    snprintf(identity, sizeof identity, "%016" PRIx64, identify(surface, result));
    json_object_set_new(result, "identity", json_string(identity));
    file->temporary = !surface->save;
    snprintf(file->path, sizeof file->path, "%s", surface->save ?: "");
    int status = file->temporary ? choose_path(identity, file->path, error) : 0;
    struct stat existing;
    if (status < 0 || stat(file->path, &existing) < 0 || !existing.st_size)
        return status;
    AUTO_JSON json_t *saved = NULL;
    json_t *points = NULL;
    if (json_file_load(file->path, &saved, error) == 0 &&
        json_equal(json_object_get(saved, "identity"), json_object_get(result, "identity")))
        points = json_object_get(saved, "points");
    bool whole = json_array_size(points) == grid_size(&surface->grid);
    for (size_t i = 0; i < json_array_size(points); i++)
        whole = whole && json_is_object(json_array_get(points, i));
    if (!whole)
        return error_set(
            error, -EEXIST,
            "%s is not the progress of a run with these arguments and settings; remove "
            "it, or name another file with --save",
            file->path);
    json_object_set(result, "points", points);
    return 0;
}
