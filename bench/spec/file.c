/* Workload files. */
#include "bench/spec/spec.h"

#include <string.h>

#include "common/ini.h"

struct line {
    char *value; /* NULL if the file lacks the key */
    size_t number;
};

/* Keys are applied in the table's order, not the file's, so that a general one never undoes a
 * particular one. */
struct reading {
    struct spec *spec;
    struct line lines[SPEC_KEY_LIMIT];
    bool has_mix;
    struct spec trial; /* takes each line as it is read, so that a mistake gets its number */
};

static int read_weight(struct reading *reading, const char *name, const char *value,
                       struct error *error)
{
    char key[128];
    int call = call_from_name(name);
    if (!TAKE_LEAVING(reading->has_mix, true))
        memset(reading->spec->mix, 0, sizeof reading->spec->mix);
    if (call >= 0 && reading->spec->mix[call] > 0)
        return error_set(error, -EINVAL, "the mix has %s twice; keep one", call_names[call]);
    snprintf(key, sizeof key, "mix.%s", name);
    return spec_set(reading->spec, key, value, error);
}

static bool takes_terms(const struct spec_key *key)
{
    const char *kind = key->placeholder ?: "";
    return !strcmp(kind, "SIZES") || !strcmp(kind, "TIMES") || !strcmp(key->name, "arrivals");
}

static int read_key(struct reading *reading, const struct ini_entry *entry, struct error *error)
{
    const struct spec_key *key = spec_find(entry->key);
    if (!key)
        return spec_set(&reading->trial, entry->key, entry->value, error);
    struct line *line = &reading->lines[key - spec_keys];
    if (line->value && !takes_terms(key))
        return error_set(error, -EINVAL, "%s is on line %zu too; keep one", key->name,
                         line->number);
    char *value;
    if (asprintf(&value, "%s%s%s", line->value ?: "", line->value ? "," : "", entry->value) < 0)
        return error_set(error, -ENOMEM, "out of memory");
    free(line->value);
    *line = (struct line){value, entry->line};
    return spec_set(&reading->trial, key->name, value, error);
}

static int read_entry(void *context, const struct ini_entry *entry, struct error *error)
{
    struct reading *reading = context;
    struct spec *spec = reading->spec;
    bool in_mix = !strcmp(entry->section, "mix");
    if (*entry->section && !in_mix && strcmp(entry->section, "workload") != 0)
        return error_set(error, -EINVAL, "a workload has no section [%s]; there is only [mix]",
                         entry->section);
    if (!entry->key)
        return 0;
    if (in_mix || !strncmp(entry->key, "mix.", 4))
        return read_weight(reading, entry->key + (in_mix ? 0 : 4), entry->value, error);
    if (!strcmp(entry->key, "version"))
        return ini_check_version(entry->value, SPEC_VERSION, error);
    if (!strcmp(entry->key, "name"))
        snprintf(spec->name, sizeof spec->name, "%s", entry->value);
    else if (!strcmp(entry->key, "description"))
        snprintf(spec->description, sizeof spec->description, "%s", entry->value);
    else
        return read_key(reading, entry, error);
    return 0;
}

static struct line *line_of(struct reading *reading, const char *key)
{
    return &reading->lines[spec_find(key) - spec_keys];
}

static int apply(struct reading *reading, const char *path, struct error *error)
{
    bool stack = line_of(reading, "unique-bytes")->value;
    if (!reading->has_mix && !reading->trial.given)
        return error_set(error, -EINVAL, "%s describes no workload; give it a [mix]", path);
    if (reading->has_mix)
        free(TAKE(line_of(reading, "read-frac")->value));
    for (const struct spec_key *key = spec_keys; key->name; key++) {
        const struct line *line = &reading->lines[key - spec_keys];
        if (!line->value)
            continue;
        if (!(key->uses & (stack ? KEY_STACK : KEY_SET)))
            return error_set(error, -EINVAL, "%s:%zu: %s means nothing %s unique-bytes; remove it",
                             path, line->number, key->name, stack ? "beside" : "in a file without");
        int result = spec_set(reading->spec, key->name, line->value, error);
        if (result < 0)
            return result;
    }
    reading->spec->given = 0;
    return 0;
}

/* `data` is NULL for the file at `path`. */
static int load(struct spec *spec, const char *path, const void *data, size_t size,
                struct error *error)
{
    const char *base = strrchr(path, '/');
    spec_init(spec, base ? base + 1 : path);
    char *suffix = strrchr(spec->name, '.');
    if (suffix && suffix > spec->name)
        *suffix = '\0';

    struct reading reading = {.spec = spec, .trial = *spec};
    int result = data ? ini_read_memory(data, size, path, read_entry, &reading, error)
                      : ini_read(path, read_entry, &reading, error);
    result = result ?: apply(&reading, path, error);
    for (size_t i = 0; i < ARRAY_SIZE(reading.lines); i++)
        free(reading.lines[i].value);
    return result;
}

int spec_load(struct spec *spec, const char *path, struct error *error)
{
    return load(spec, path, NULL, 0, error);
}

int spec_load_memory(struct spec *spec, const void *data, size_t size, const char *name,
                     struct error *error)
{
    return load(spec, name, data ?: "", size, error);
}
