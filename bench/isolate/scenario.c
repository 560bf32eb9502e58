#include "bench/isolate/scenario.h"

#include <libgen.h>
#include <string.h>

#include "bench/core/hint.h"
#include "bench/core/shipped.h"
#include "bench/workloads/choose.h"
#include "common/ini.h"
#include "common/text.h"
#include "common/units.h"

#define DEFAULT_TIME (10 * NS_PER_S)
#define DEFAULT_WARMUP (3 * NS_PER_S)
#define LEAST_TIME (100 * NS_PER_MS)
#define MOST_TIME (86400 * NS_PER_S)
#define NAME_LIMIT 128

/* A tenant's section. Its workload's keys are kept until the workload is known. */
struct section {
    size_t line, workload_line, key_lines[SPEC_KEY_LIMIT];
    char *workload;
    struct cli_list assignments;
    struct spec trial; /* takes each key as it is read, so that a mistake gets its line */
};

struct reading {
    struct scenario *scenario;
    struct section *sections; /* one for each tenant */
};

static int copy_text(char **field, const struct ini_entry *entry, struct error *error)
{
    if (*field)
        return error_set(error, -EINVAL, "this tenant has a %s already; keep one", entry->key);
    if (!*entry->value)
        return error_set(error, -EINVAL, "%s is empty; give it a value", entry->key);
    *field = strdup(entry->value);
    return *field ? 0 : error_set(error, -ENOMEM, "out of memory");
}

static int copy_command(char **field, const struct ini_entry *entry, struct error *error)
{
    if (entry->comment_sign == ';')
        return error_set(error, -EINVAL,
                         "a ; after a space starts a comment; for the shell's, leave out the "
                         "space, and for a comment here, use #");
    return copy_text(field, entry, error);
}

static int read_time(const struct ini_entry *entry, int64_t least, int64_t *ns, struct error *error)
{
    if (units_parse_time(entry->value, ns, error) < 0)
        return error_set(error, -EINVAL, "%s: %s", entry->key, error->text);
    if (*ns < least || *ns > MOST_TIME)
        return error_set(error, -EINVAL, "%s must be from %s to 24h", entry->key,
                         units_exact_time(least).text);
    return 0;
}

static int read_top_key(struct scenario *scenario, const struct ini_entry *entry,
                        struct error *error)
{
    static const char *const own[] = {"version", "description", "time", "warmup", NULL};
    const char *key = entry->key;
    if (!strcmp(key, "version"))
        return ini_check_version(entry->value, SCENARIO_VERSION, error);
    if (!strcmp(key, "time"))
        return read_time(entry, LEAST_TIME, &scenario->time, error);
    if (!strcmp(key, "warmup") || spec_same_name(key, "warm-up"))
        return read_time(entry, 0, &scenario->warmup, error);
    if (!strcmp(key, "description")) {
        snprintf(scenario->description, sizeof scenario->description, "%s", entry->value);
        return 0;
    }
    if (!strcmp(key, "workload") || !strcmp(key, "command") || !strcmp(key, "setup") ||
        spec_find(key))
        return error_set(error, -EINVAL, "%s belongs to a tenant; put it under [tenant NAME]", key);
    int result = settings_set(&scenario->settings, key, entry->value, error);
    const char *nearest = result < 0 ? text_nearest(key, own) : NULL;
    if (nearest && !strstr(error->text, "did you mean") && strstr(error->text, "unknown"))
        return error_set(error, result, "unknown key '%s'; did you mean '%s'?", key, nearest);
    return result;
}

static int read_heading(struct reading *reading, const struct ini_entry *entry, struct error *error)
{
    struct scenario *scenario = reading->scenario;
    const char *name = entry->name;
    if (settings_check_tenant_name(name, error) < 0)
        return -EINVAL;
    if (strchr(name, '/') || !strcmp(name, ".") || !strcmp(name, ".."))
        return error_set(error, -EINVAL, "'%s' cannot name a tenant's folder; choose another name",
                         name);
    for (size_t i = 0; i < scenario->tenant_count; i++)
        if (!strcmp(scenario->tenants[i].name, name))
            return error_set(error, -EINVAL, "the tenant %s is on line %zu too; rename one", name,
                             reading->sections[i].line);
    if (scenario->tenant_count == SCENARIO_TENANT_LIMIT)
        return error_set(error, -EINVAL, "more than the limit of %d tenants",
                         SCENARIO_TENANT_LIMIT);
    size_t index = scenario->tenant_count++;
    snprintf(scenario->tenants[index].name, TENANT_NAME_SIZE, "%s", name);
    reading->sections[index].line = entry->line;
    spec_init(&reading->sections[index].trial, name);
    return 0;
}

static int keep_workload_key(struct section *section, const struct spec_key *key,
                             const struct ini_entry *entry, struct error *error)
{
    struct cli_list *kept = &section->assignments;
    char *assignment;
    if (!strcmp(key->name, "time") || !strcmp(key->name, "warmup") || !strcmp(key->name, "ops"))
        return error_set(error, -EINVAL,
                         "a tenant cannot have its own %s; set time and warmup before the first "
                         "[tenant NAME]",
                         key->name);
    if (kept->count == ARRAY_SIZE(kept->items))
        return error_set(error, -EINVAL, "more than the limit of %zu keys", kept->count);
    int result = spec_set(&section->trial, entry->key, entry->value, error);
    if (result < 0)
        return result;
    if (asprintf(&assignment, "%s=%s", entry->key, entry->value) < 0)
        return error_set(error, -ENOMEM, "out of memory");
    kept->items[kept->count++] = assignment;
    section->key_lines[key - spec_keys] = entry->line;
    return 0;
}

static bool is_setting(const char *key)
{
    for (size_t i = 0; i < settings_key_count(); i++)
        if (spec_same_name(key, settings_key(i)->key))
            return true;
    return false;
}

static int refuse_tenant_key(const char *key, struct error *error)
{
    const char *names[NAME_LIMIT + 1] = {"workload", "command", "setup"};
    size_t count = 3;
    for (const struct spec_key *row = spec_keys; row->name; row++)
        names[count++] = row->name;
    for (size_t i = 0; i < settings_key_count() && count < NAME_LIMIT; i++)
        if (settings_key(i)->per_tenant)
            names[count++] = settings_key(i)->key;
    const char *nearest = text_nearest(key, names);
    if (nearest)
        return error_set(error, -EINVAL, "unknown key '%.200s'; did you mean '%s'?", key, nearest);
    return error_set(error, -EINVAL, "unknown key '%.200s'; see instbench isolate --help", key);
}

static int read_tenant_key(struct reading *reading, const struct ini_entry *entry,
                           struct error *error)
{
    struct scenario *scenario = reading->scenario;
    struct scenario_tenant *tenant = &scenario->tenants[scenario->tenant_count - 1];
    struct section *section = &reading->sections[scenario->tenant_count - 1];
    const struct spec_key *key = spec_find(entry->key);
    if (!strcmp(entry->key, "command"))
        return copy_command(&tenant->command, entry, error);
    if (!strcmp(entry->key, "setup"))
        return copy_command(&tenant->setup, entry, error);
    if (!strcmp(entry->key, "workload")) {
        section->workload_line = entry->line;
        return copy_text(&section->workload, entry, error);
    }
    if (key)
        return keep_workload_key(section, key, entry, error);
    char setting[TENANT_NAME_SIZE + 256];
    snprintf(setting, sizeof setting, "tenant.%s.%s", tenant->name, entry->key);
    int result = settings_set(&scenario->settings, setting, entry->value, error);
    return result < 0 && !is_setting(entry->key) ? refuse_tenant_key(entry->key, error) : result;
}

static int read_entry(void *context, const struct ini_entry *entry, struct error *error)
{
    struct reading *reading = context;
    if (!*entry->section && entry->key)
        return read_top_key(reading->scenario, entry, error);
    if (strcmp(entry->section, "tenant") != 0)
        return error_set(error, -EINVAL,
                         "unknown section [%.60s]; a scenario has top-level keys, then [tenant "
                         "NAME] sections",
                         entry->section);
    return entry->key ? read_tenant_key(reading, entry, error)
                      : read_heading(reading, entry, error);
}

/* A workload file is looked for beside the scenario. */
static int choose_workload(const struct scenario *scenario, const struct section *section,
                           struct choice *choice, struct error *error)
{
    char beside[2 * PATH_MAX];
    const char *name = section->workload;
    snprintf(beside, sizeof beside, "%s/%s", scenario->folder, name);
    struct workload_options options;
    workload_options_init(&options, NULL, "");
    options.sets = section->assignments;
    return workload_choose(*name != '/' && strpbrk(name, "./") ? beside : name, &options, choice,
                           error);
}

/* On failure, *line is the one to blame. */
static int finish_tenant(const struct scenario *scenario, const struct section *section,
                         struct scenario_tenant *tenant, size_t *line, struct error *error)
{
    *line = section->line;
    if (!section->workload == !tenant->command)
        return error_set(error, -EINVAL, "the tenant %s needs either a workload or a command",
                         tenant->name);
    if (tenant->setup && !tenant->command)
        return error_set(error, -EINVAL, "a workload makes its own files; remove the setup of %s",
                         tenant->name);
    if (section->workload) {
        *line = section->workload_line;
        if (choose_workload(scenario, section, &tenant->choice, error) < 0)
            return -EINVAL;
    }
    for (const struct spec_key *key = spec_keys; key->name; key++) {
        *line = section->key_lines[key - spec_keys];
        if (*line && (tenant->command || !workload_takes(&tenant->choice, key)))
            return error_set(error, -EINVAL, "%s means nothing to %s; remove it", key->name,
                             tenant->command ? "a command" : section->workload);
    }
    return 0;
}

static int finish_tenants(const struct reading *reading, const char *path, struct error *error)
{
    struct scenario *scenario = reading->scenario;
    for (size_t i = 0, line; i < scenario->tenant_count; i++)
        if (finish_tenant(scenario, &reading->sections[i], &scenario->tenants[i], &line, error) < 0)
            return error_set(error, -EINVAL, "%s:%zu: %s", path, line, error->text);
    if (scenario->tenant_count < 2)
        return error_set(error, -EINVAL,
                         "%s has nothing to compare; give it two [tenant NAME] sections or more",
                         path);
    return 0;
}

static void name_after(struct scenario *scenario, const char *path)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    snprintf(scenario->name, sizeof scenario->name, "%s", basename(copy));
    char *suffix = strrchr(scenario->name, '.');
    if (suffix && suffix > scenario->name)
        *suffix = '\0';
    if (!realpath(dirname(copy), scenario->folder))
        *scenario->folder = '\0';
}

static int read_file(struct scenario *scenario, const char *path, struct error *error)
{
    AUTO_FREE struct section *sections = calloc(SCENARIO_TENANT_LIMIT, sizeof *sections);
    scenario->tenants = calloc(SCENARIO_TENANT_LIMIT, sizeof *scenario->tenants);
    if (!sections || !scenario->tenants)
        return error_set(error, -ENOMEM, "out of memory");
    name_after(scenario, path);
    struct reading reading = {scenario, sections};
    int result = settings_set(&scenario->settings, "device", "cheetah", error)
                     ?: settings_set(&scenario->settings, "insulate", "0.9", error)
                     ?: ini_read(path, read_entry, &reading, error)
                     ?: finish_tenants(&reading, path, error);
    for (struct section *section = sections; section < sections + scenario->tenant_count;
         section++) {
        free(section->workload);
        for (size_t i = 0; i < section->assignments.count; i++)
            free((char *)section->assignments.items[i]);
    }
    return result;
}

int scenario_load(struct scenario *scenario, const char *name, struct error *error)
{
    *scenario = (struct scenario){.time = DEFAULT_TIME, .warmup = DEFAULT_WARMUP};
    settings_init(&scenario->settings);
    char path[PATH_MAX];
    CLEANUP(globfree) glob_t shipped;
    shipped_list("scenarios", &shipped);
    for (size_t i = 0; i < shipped.gl_pathc; i++)
        if (spec_same_name(name, shipped.gl_pathv[i]) &&
            shipped_find("scenarios", shipped.gl_pathv[i], path) == 0)
            return read_file(scenario, path, error);
    if (strpbrk(name, "./") || access(name, F_OK) == 0)
        return read_file(scenario, name, error);
    const char *const *names =
        shipped.gl_pathc ? (const char *const *)shipped.gl_pathv : &(const char *){NULL};
    return error_set(error, -ENOENT, "no scenario or file is called '%s'; %s", name,
                     hint_for(name, names, "instbench isolate --list").text);
}

void scenario_free(struct scenario *scenario)
{
    for (size_t i = 0; i < scenario->tenant_count; i++) {
        free(scenario->tenants[i].command);
        free(scenario->tenants[i].setup);
    }
    free(scenario->tenants);
    settings_free(&scenario->settings);
}

static int check_tenant_settings(const struct scenario *scenario, const struct tenant_settings *own,
                                 struct error *error)
{
    if (own->rule_count)
        return error_set(
            error, -EINVAL,
            "a rule would take requests from the other tenants; remove the match of %s", own->name);
    for (size_t i = 0; i < scenario->tenant_count; i++)
        if (!strcmp(scenario->tenants[i].name, own->name))
            return 0;
    return error_set(error, -EINVAL,
                     "there are settings for %s, but no [tenant %s]; check the name", own->name,
                     own->name);
}

int scenario_check(const struct scenario *scenario, struct error *error)
{
    const struct settings *settings = &scenario->settings;
    int result = settings_check(settings, error);
    if (settings->device == DEVICE_NONE)
        result = error_set(error, -EINVAL,
                           "device=none leaves nothing to divide; name a profile, or backing");
    else if (settings->insulate <= 0)
        result = error_set(error, -EINVAL, "insulate is the promise to test; give one such as 0.9");
    else if (settings_given(settings, "scheduler"))
        result = error_set(error, -EINVAL, "each arm chooses its scheduler; remove that setting");
    for (size_t i = 0; i < settings->tenant_count && result == 0; i++)
        result = check_tenant_settings(scenario, &settings->tenants[i], error);
    return result < 0 ? error_set(error, result, "%s: %s", scenario->name, error->text) : 0;
}

static double weight(const struct scenario *scenario, size_t tenant)
{
    const struct tenant_settings *own =
        settings_tenant(&scenario->settings, scenario->tenants[tenant].name);
    return own ? own->share : 1;
}

double scenario_share(const struct scenario *scenario, size_t tenant)
{
    double sum = 0;
    for (size_t i = 0; i < scenario->tenant_count; i++)
        sum += weight(scenario, i);
    return weight(scenario, tenant) / sum;
}

void scenario_print_list(FILE *out)
{
    CLEANUP(globfree) glob_t shipped;
    shipped_list("scenarios", &shipped);
    fputs("Scenarios:\n", out);
    for (size_t i = 0; i < shipped.gl_pathc; i++) {
        CLEANUP(scenario_free) struct scenario scenario;
        struct error error;
        bool reads = scenario_load(&scenario, shipped.gl_pathv[i], &error) == 0;
        cli_print_entry(out, shipped.gl_pathv[i], reads ? scenario.description : error.text);
    }
    cli_print_entry(out, "FILE", "a scenario file of your own");
}
