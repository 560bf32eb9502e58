/* The saved model: a JSON object with its version and its windows. docs/whatif.md describes it. */
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

#include "common/member.h"
#include "common/outfile.h"
#include "common/table.h"
#include "common/textfile.h"
#include "trace/whatif/learn/demands.h"

#define VERSION_KEY "instfs_model"
#define VERSION 1
#define FILE_LIMIT (32 * MIB)
#define LARGEST 4e18 /* two such times still add up */

static int write_model(FILE *out, void *context, struct error *error UNUSED)
{
    const struct buffer *windows = context;
    fprintf(out, "{\"%s\": %d, \"windows\": [", VERSION_KEY, VERSION);
    for (size_t i = 0; i < windows_count(windows); i++) {
        const struct window *window = windows_at(windows, i);
        fprintf(out,
                "%s\n{\"origin_ns\": %" PRId64 ", \"start_ns\": %" PRId64
                ", \"length_ns\": %" PRId64 ", \"tenant\": %" PRIu32
                ", \"kind\": \"%s\", \"requests\": %" PRIu64,
                i ? "," : "", window->origin_ns, window->start_ns, window->length_ns,
                window->tenant, work_kind_name(window->kind), window->requests);
        for (enum tree_feature feature = 0; feature < TREE_FEATURES; feature++)
            fprintf(out, ", \"%s\": %.9g", demands_feature_name(feature),
                    window->features[feature]);
        fprintf(out, ", \"cpu_ns\": %.9g, \"backing_ns\": %.9g}", window->demand_ns[RESOURCE_CPU],
                window->demand_ns[RESOURCE_BACKING]);
    }
    fputs("\n]}\n", out);
    return 0;
}

int demands_save(const struct demands *demands, const char *path, struct error *error)
{
    struct buffer windows = demands->windows;
    return outfile_write(path, write_model, &windows, error);
}

/* Each leaves the key of a bad value in *bad. */
static double take_number(const json_t *row, const char *key, double most, const char **bad)
{
    const json_t *value = json_object_get(row, key);
    if (json_is_number(value) && json_number_value(value) >= 0 && json_number_value(value) <= most)
        return json_number_value(value);
    *bad = key;
    return 0;
}

static int64_t take_integer(const json_t *row, const char *key, double most, const char **bad)
{
    double number = take_number(row, key, most, bad);
    const json_t *value = json_object_get(row, key);
    return number > 0 && json_is_integer(value) ? json_integer_value(value) : (int64_t)number;
}

/* Returns the key of a bad value, or NULL. */
static const char *take_window(const json_t *row, struct window *window)
{
    const char *bad = NULL;
    *window = (struct window){0};
    window->origin_ns = take_integer(row, "origin_ns", LARGEST, &bad);
    window->start_ns = take_integer(row, "start_ns", LARGEST / 2, &bad);
    window->length_ns = take_integer(row, "length_ns", LARGEST / 2, &bad);
    window->tenant = (uint32_t)take_integer(row, "tenant", UINT32_MAX, &bad);
    window->requests = (uint64_t)take_integer(row, "requests", LARGEST, &bad);
    for (enum tree_feature feature = 0; feature < TREE_FEATURES; feature++)
        window->features[feature] =
            take_number(row, demands_feature_name(feature),
                        feature == TREE_READS || feature == TREE_SEQUENTIAL ? 1 : 1e20, &bad);
    window->demand_ns[RESOURCE_CPU] = take_number(row, "cpu_ns", 1e20, &bad);
    window->demand_ns[RESOURCE_BACKING] = take_number(row, "backing_ns", 1e20, &bad);
    while (strcmp(work_kind_name(window->kind), member_text(row, "kind")) != 0)
        if (++window->kind == WORK_KINDS)
            return "kind";
    return bad ? bad : !window->requests ? "requests" : !window->length_ns ? "length_ns" : NULL;
}

static int read_text(const char *path, struct buffer *text, struct error *error)
{
    AUTO_TEXTFILE struct textfile *file = NULL;
    char *line;
    int status = textfile_open(path, &file, error);
    while (status >= 0 && (status = textfile_next(file, &line, error)) > 0) {
        buffer_put(text, line, strlen(line));
        buffer_put(text, "\n", 1);
        if (text->failed || text->size > FILE_LIMIT)
            return error_set(error, -EFBIG, "%s is too large to be a model of insttrace learn",
                             path);
    }
    return status;
}

/* Plain UTF-8 may have lines of any length, as after jq -c. Other encodings are read as text. */
static int parse(const char *path, json_t **json, struct error *error)
{
    struct stat file;
    json_error_t problem;
    if (stat(path, &file) == 0 && S_ISREG(file.st_mode) && (uint64_t)file.st_size <= FILE_LIMIT &&
        (*json = json_load_file(path, 0, &problem)))
        return 0;
    AUTO_BUFFER struct buffer text = {0};
    int status = read_text(path, &text, error);
    if (status < 0)
        return status;
    if (!(*json = json_loadb(text.size ? (char *)text.data : "", text.size, 0, &problem)))
        return error_set(error, -EINVAL, "%s:%d: %s; give a model that insttrace learn saved", path,
                         MAX(problem.line, 1), problem.text);
    return 0;
}

int demands_load(struct demands *demands, const char *path, struct error *error)
{
    AUTO_BUFFER struct buffer windows = {0};
    AUTO_JSON json_t *json = NULL;
    int status = parse(path, &json, error);
    if (status < 0)
        return status;
    double version = member_number(json, VERSION_KEY);
    const json_t *rows = json_object_get(json, "windows"), *row;
    if (version > VERSION)
        return error_set(error, -ENOTSUP,
                         "%s is a model of version %g, and this release reads up to %d; upgrade "
                         "instfs",
                         path, version, VERSION);
    if (version < 1 || !json_is_array(rows))
        return error_set(error, -EINVAL, "%s is not a model; make one with insttrace learn --model",
                         path);
    size_t i;
    json_array_foreach(rows, i, row) {
        struct window window;
        const char *bad = take_window(row, &window);
        if (bad)
            return error_set(error, -EINVAL,
                             "%s: window %zu has no valid \"%s\"; mend it or remove that window",
                             path, i + 1, bad);
        buffer_put(&windows, &window, sizeof(window));
    }
    return windows.failed ? error_set(error, -ENOMEM, "cannot read %s: out of memory", path)
                          : demands_add(demands, &windows, error);
}
