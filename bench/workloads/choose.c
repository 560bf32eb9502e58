#include "bench/workloads/choose.h"

#include <string.h>

#include "bench/chain/chain.h"
#include "bench/core/hint.h"
#include "bench/core/shipped.h"
#include "common/text.h"

#define NAME_LIMIT 64

static const struct workload *const built_in[] = {
    &bonnie_workload,   &iostone_workload,    &willy_workload,           &andrew_workload,
    &postmark_workload, &scientific_workload, &scientific_read_workload, &scientific_write_workload,
};

/* Other names of shipped workloads. */
static const char *const aliases[][2] = {
    {"fstress-web", "web"}, {"fstress-mail", "mail"}, {"fstress-database", "database"},
    {"sfs", "sfs2-v3"},     {"sfs2", "sfs2-v3"},      {"sfs-v2", "sfs2-v2"},
    {"sfs-v3", "sfs2-v3"},  {"nfsv2", "sfs2-v2"},     {"nfsv3", "sfs2-v3"},
    {"afs", "afs-loki"},
};

static bool lists(const char *list, const char *word)
{
    size_t length = strlen(word);
    for (const char *at = list; (at = strstr(at, word)); at++)
        if (at[-1] == ' ' && (!at[length] || at[length] == ' '))
            return true;
    return false;
}

bool workload_offers(const struct workload_options *options, const struct spec_key *key)
{
    return options->only ? lists(options->only, key->name) : !lists(options->without, key->name);
}

void workload_options_init(struct workload_options *options, const char *only, const char *without)
{
    *options = (struct workload_options){.only = only, .without = without, .seed = 1};
    struct cli_option *row = options->rows;
    *row++ = (struct cli_option){"seed",
                                 0,
                                 CLI_COUNT,
                                 &options->seed,
                                 "N",
                                 .help = "the same seed gives the same requests (default 1)",
                                 .max = (double)INT64_MAX};
    *row++ = (struct cli_option){
        "preset",         0,      CLI_TEXT,
        &options->preset, "NAME", .help = "Willy: start from the parameters of a known program"};
    *row++ = (struct cli_option){
        "set",       0,
        CLI_LIST,    &options->sets,
        "KEY=VALUE", .help = "any option below as a key, or one weight: mix.fsync=5"};
    for (const struct spec_key *key = spec_keys; key->name; key++) {
        size_t i = (size_t)(key - spec_keys);
        if (!workload_offers(options, key))
            continue;
        *row = (struct cli_option){
            key->name, 0, CLI_TEXT, &options->values[i], key->placeholder, .help = key->help};
        if (!key->placeholder) {
            row->type = CLI_FLAG;
            row->value = &options->switches[i];
        }
        row++;
    }
}

static void choose_built_in(const struct workload *workload, struct choice *choice)
{
    choice->workload = workload;
    spec_init(&choice->spec, workload->name);
    if (workload->defaults)
        workload->defaults(&choice->spec);
}

static int choose_file(const char *path, struct choice *choice, struct error *error)
{
    bool is_chain = chain_is_file(path);
    choice->workload = is_chain ? &chain_workload : &mix_workload;
    return (is_chain ? chain_load : spec_load)(&choice->spec, path, error);
}

static int refuse_name(const char *name, const glob_t *shipped, const struct cli_command *commands,
                       struct error *error)
{
    const char *names[NAME_LIMIT + 1] = {0};
    size_t count = 0;
    for (size_t i = 0; i < ARRAY_SIZE(built_in); i++)
        names[count++] = built_in[i]->name;
    for (size_t i = 0; i < shipped->gl_pathc && count < NAME_LIMIT; i++)
        names[count++] = shipped->gl_pathv[i];
    for (; commands && commands->name && count < NAME_LIMIT; commands++)
        names[count++] = commands->name;
    return error_set(error, -ENOENT, "no workload%s or file is called '%s'; %s",
                     commands ? ", command" : "", name,
                     hint_for(name, names, "instbench --list").text);
}

static int find(const char *name, const struct cli_command *commands, struct choice *choice,
                struct error *error)
{
    char path[PATH_MAX];
    CLEANUP(globfree) glob_t shipped;
    shipped_list("workloads", &shipped);
    for (size_t i = 0; i < ARRAY_SIZE(aliases); i++)
        if (spec_same_name(name, aliases[i][0]))
            name = aliases[i][1];
    for (size_t i = 0; i < ARRAY_SIZE(built_in); i++) {
        if (spec_same_name(name, built_in[i]->name)) {
            choose_built_in(built_in[i], choice);
            return 0;
        }
    }
    for (size_t i = 0; i < shipped.gl_pathc; i++)
        if (spec_same_name(name, shipped.gl_pathv[i]) &&
            shipped_find("workloads", shipped.gl_pathv[i], path) == 0)
            return choose_file(path, choice, error);
    choose_built_in(&willy_workload, choice);
    if (!strncasecmp(name, "willy:", 6))
        return willy_preset(&choice->spec, name + 6, error);
    if (willy_preset(&choice->spec, name, error) == 0)
        return 0;
    if (strpbrk(name, "./") || access(name, F_OK) == 0)
        return choose_file(name, choice, error);
    return refuse_name(name, &shipped, commands, error);
}

bool workload_takes(const struct choice *choice, const struct spec_key *key)
{
    if (choice->workload->keys)
        return lists(choice->workload->keys, key->name);
    return key->uses & (choice->spec.unique_bytes ? KEY_STACK : KEY_SET);
}

static int apply_one(struct workload_options *options, struct choice *choice, const char *name,
                     const char *value, struct error *error)
{
    const struct spec_key *key = spec_find(name);
    if (key && !workload_offers(options, key))
        return error_set(error, -EINVAL, "this command does not take %s; leave it out", key->name);
    if (key) {
        options->given |= spec_bit(key);
        if (!workload_takes(choice, key))
            return 0;
        options->used |= spec_bit(key);
    }
    return spec_set(&choice->spec, name, value, error);
}

static int apply(struct workload_options *options, struct choice *choice, struct error *error)
{
    struct spec *spec = &choice->spec;
    int result = 0;
    spec->seed = options->seed;
    for (size_t i = 0; spec_keys[i].name && result == 0; i++)
        if (options->values[i] || options->switches[i])
            result =
                apply_one(options, choice, spec_keys[i].name, options->values[i] ?: "yes", error);
    for (size_t i = 0; i < options->sets.count && result == 0; i++) {
        char key[256];
        const char *value = spec_split(options->sets.items[i], key, error);
        result = value ? apply_one(options, choice, key, value, error) : -EINVAL;
    }
    /* What the command line says about length, load or number outranks what a file implies. */
    if (spec_given(spec, "time") && !spec_given(spec, "ops"))
        spec->ops = 0;
    if (spec_given(spec, "ops") && !spec_given(spec, "time"))
        spec->time = 0;
    if (spec_given(spec, "rate") && spec->rate > 0 && !spec_given(spec, "think"))
        spec->think = (struct distribution){0};
    if (spec_given(spec, "files"))
        spec->bytes_per_op = 0;
    return result;
}

/* The bit after those of the keys. */
#define PRESET_BIT (UINT64_C(1) << (SPEC_KEY_LIMIT - 1))

static int adjust(struct workload_options *options, struct choice *choice, struct error *error)
{
    int result = 0;
    if (options && options->preset && choice->workload == &willy_workload) {
        options->used |= PRESET_BIT;
        result = willy_preset(&choice->spec, options->preset, error);
    }
    if (options && result == 0)
        result = apply(options, choice, error);
    if (result == 0 && !choice->workload->keys && (result = spec_check(&choice->spec, error)) < 0)
        error_format(error, "%s: %s", choice->spec.name, error->text);
    return result;
}

int workload_choose(const char *name, struct workload_options *options, struct choice *choice,
                    struct error *error)
{
    return find(name, options ? options->commands : NULL, choice, error)
               ?: adjust(options, choice, error);
}

int workload_options_check(const struct workload_options *options, const struct choice *last,
                           struct error *error)
{
    uint64_t unused = options->given & ~options->used;
    if (options->preset && !(options->used & PRESET_BIT))
        return error_set(error, -EINVAL, "--preset is only for willy; name that, or leave it out");
    if (!unused)
        return 0;
    const char *key = spec_keys[__builtin_ctzll(unused)].name;
    if (last->workload->keys)
        return error_set(error, -EINVAL, "--%s does not apply to %s, which takes only:%s", key,
                         last->spec.name, last->workload->keys);
    return error_set(error, -EINVAL, "--%s does not apply to %s, whose size is set by %s", key,
                     last->spec.name,
                     last->spec.unique_bytes ? "--unique-bytes" : "--files and --file-size");
}

int workload_choose_load(const char *name, struct workload_options *options, struct choice *choice,
                         struct error *error)
{
    int result = find(name ?: willy_workload.name, NULL, choice, error);
    if (result == 0 && choice->workload->keys)
        return error_set(error, -EINVAL,
                         "%s sets its own pace; name willy, a workload file or a shipped mix",
                         choice->spec.name);
    if (!name) {
        choice->spec.size_mean = BLOCK_BYTES;
        choice->spec.seq_frac = 0;
        spec_set_read_frac(&choice->spec, 1);
    }
    return result ?: adjust(options, choice, error) ?: workload_options_check(options, choice, error);
}

json_t *workload_describe(const struct choice *choice)
{
    const struct spec *spec = &choice->spec;
    json_t *parameters = json_object();
    for (const struct spec_key *key = spec_keys; key->name; key++) {
        bool is_alias = choice->workload->keys && !choice->workload->defaults &&
                        !strcmp(key->name, "file-size") && !(spec->given & spec_bit(key));
        json_t *value = workload_takes(choice, key) && !is_alias ? spec_value(spec, key) : NULL;
        if (value)
            json_object_set_new(parameters, key->name, value);
    }
    return json_pack("{sososIso}", "name", text_json(spec->name), "description",
                     text_json(spec->description), "seed", (json_int_t)spec->seed, "parameters",
                     parameters);
}

void workload_print_list(FILE *out)
{
    CLEANUP(globfree) glob_t shipped;
    shipped_list("workloads", &shipped);
    fputs("Workloads:\n", out);
    for (size_t i = 0; i < ARRAY_SIZE(built_in); i++)
        cli_print_entry(out, built_in[i]->name, built_in[i]->help);
    for (size_t i = 0; i < shipped.gl_pathc; i++) {
        struct choice choice;
        struct error error;
        bool reads = find(shipped.gl_pathv[i], NULL, &choice, &error) == 0;
        cli_print_entry(out, shipped.gl_pathv[i], reads ? choice.spec.description : error.text);
    }
    cli_print_entry(out, "FILE", "a workload file of your own");
    fputs("\nWilly's presets (unique bytes, mean size, ...):\n", out);
    willy_print_presets(out);
}
