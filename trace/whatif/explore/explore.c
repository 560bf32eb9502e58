#include "trace/whatif/explore/explore.h"

#include <string.h>

int explore_forecast(const struct study *study, const char *settings, json_t **result,
                     struct error *error)
{
    struct changes changes = study->question->changes;
    AUTO_FREE char *copy = strdup(settings);
    if (!copy)
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    for (char *rest = copy, *line; changes.count < CHANGES_LIMIT && (line = strsep(&rest, "\n"));)
        if (*line)
            changes.items[changes.count++] = line;
    int status = forecast_make(study, &changes, result, error);
    if (status == 0)
        forecast_drop_bystanders(*result);
    return status;
}

json_t *explore_result(void)
{
    return json_pack("{si s[] s[]}", "schema", 1, "unsure", "warnings");
}

static bool holds(const json_t *array, const json_t *value)
{
    size_t i;
    const json_t *item;
    json_array_foreach(array, i, item)
        if (json_equal(item, value))
            return true;
    return false;
}

void explore_keep_caveats(json_t *result, const json_t *forecast)
{
    static const char *const keys[] = {"unsure", "warnings"};
    for (size_t k = 0; k < ARRAY_SIZE(keys); k++) {
        json_t *kept = json_object_get(result, keys[k]), *sentence;
        size_t i;
        json_array_foreach(json_object_get(forecast, keys[k]), i, sentence)
            if (!holds(kept, sentence))
                json_array_append(kept, sentence);
    }
}
