#include "fs/daemon/options.h"

#include <string.h>

#include "common/cli.h"

#define KEY_LIMIT 64 /* as many as settings.given has bits */

static const char *const passed_on[] = {
    "allow_other",  "default_permissions",
    "auto_unmount", "ro",
    "rw",           "suid",
    "nosuid",       "dev",
    "nodev",        "exec",
    "noexec",       "sync",
    "async",        "dirsync",
    "atime",        "noatime",
    NULL,
};

/* Words of fstab, and flags that only the backing filesystem could honour. */
static const char *const ignored[] = {
    "defaults", "auto",     "noauto",     "nofail",      "user",     "users", "nouser",
    "_netdev",  "relatime", "nodiratime", "strictatime", "lazytime", "",      NULL,
};

struct given {
    const char *config;
    struct cli_list sets, mount_options;
    const char *values[KEY_LIMIT];
};

static bool is_listed(const char *word, const char *const *list)
{
    while (*list && strcmp(*list, word) != 0)
        list++;
    return *list;
}

static bool is_ignored(const char *word)
{
    return is_listed(word, ignored) || strncmp(word, "x-", 2) == 0 ||
           strncmp(word, "comment=", strlen("comment=")) == 0;
}

static void pass_on(struct options *options, const char *word)
{
    size_t used = strlen(options->mount_options);
    snprintf(options->mount_options + used, sizeof(options->mount_options) - used, ",%s", word);
    options->allow_other |= strcmp(word, "allow_other") == 0;
    options->default_permissions |= strcmp(word, "default_permissions") == 0;
}

/* Cuts off the next option. A setting's value goes on over commas, as in trace.filter=ops,disk. */
static char *next_word(char **rest)
{
    char *word = strsep(rest, ",");
    while (*rest && strchr(word, '=') && !is_ignored(word)) {
        char following[64];
        snprintf(following, sizeof(following), "%.*s", (int)strcspn(*rest, ","), *rest);
        if (strchr(following, '=') || is_listed(following, passed_on) || is_ignored(following))
            break;
        (*rest)[-1] = ',';
        strsep(rest, ",");
    }
    return word;
}

/* Files come first, so that single settings outrank them wherever they stand. */
static int apply_mount_options(struct options *options, const char *list, bool files,
                               struct error *error)
{
    AUTO_FREE char *copy = strdup(list);
    if (!copy)
        return error_errno(error, "cannot read -o");
    int status = 0;
    for (char *rest = copy; rest && status == 0;) {
        const char *word = next_word(&rest);
        bool is_file = strncmp(word, "config=", strlen("config=")) == 0;
        if (is_file != files || is_ignored(word))
            continue;
        if (is_file)
            status = settings_load(&options->settings, word + strlen("config="), error);
        else if (is_listed(word, passed_on))
            pass_on(options, word);
        else if (strchr(word, '='))
            status = settings_assign(&options->settings, word, error);
        else
            status =
                error_set(error, -EINVAL,
                          "-o %s is neither a mount option nor KEY=VALUE; see instfs --help", word);
    }
    return status;
}

static int apply(struct options *options, const struct given *given, struct error *error)
{
    int status = given->config ? settings_load(&options->settings, given->config, error) : 0;
    for (int files = 1; files >= 0; files--) {
        for (size_t i = 0; status == 0 && i < given->mount_options.count; i++)
            status = apply_mount_options(options, given->mount_options.items[i], files, error);
    }
    for (size_t i = 0; status == 0 && i < KEY_LIMIT; i++) {
        if (given->values[i])
            status =
                settings_set(&options->settings, settings_key(i)->key, given->values[i], error);
    }
    for (size_t i = 0; status == 0 && i < given->sets.count; i++)
        status = settings_assign(&options->settings, given->sets.items[i], error);
    return status == 0 ? settings_check(&options->settings, error) : status;
}

static void print_more_help(FILE *out)
{
    fputs("\nMount options:", out);
    for (size_t i = 0; passed_on[i]; i++)
        fprintf(out, "%s%s", i % 8 == 0 ? "\n  " : " ", passed_on[i]);
    fputs("\n\nEach top-level setting is also a long option, as in --device hdd.\n\n", out);
    settings_print_help(out);
}

int options_parse(struct options *options, int argc, char **argv, struct error *error)
{
    *options = (struct options){0};
    struct given given = {0};
    struct cli_option keys[KEY_LIMIT + 1] = {0};
    for (size_t i = 0, count = 0; i < MIN(settings_key_count(), KEY_LIMIT); i++) {
        if (!settings_key(i)->per_tenant)
            keys[count++] = (struct cli_option){.name = settings_key(i)->key,
                                                .type = CLI_TEXT,
                                                .value = &given.values[i],
                                                .placeholder = "VALUE"};
    }
    const struct cli_option own[] = {
        {"foreground", 'f', CLI_FLAG, &options->foreground, .help = "stay in the foreground"},
        {"config", 'c', CLI_TEXT, &given.config, "FILE", .help = "read settings from an INI file"},
        {"set", 0, CLI_LIST, &given.sets, "KEY=VALUE", .help = "set one setting; may be repeated"},
        {"options", 'o', CLI_LIST, &given.mount_options, "OPTIONS",
         .help = "mount options, KEY=VALUE settings and config=FILE, with commas between"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instfs",
        .arguments = "BACKING MOUNTPOINT",
        .about = "Shows BACKING at MOUNTPOINT, measures each tenant's use of it, and can make it "
                 "behave like other storage. The two may be the same directory.",
        .examples = "instfs /backing /mnt/x\n"
                    "instfs --device hdd --cache 64M --trace ./trace /backing /mnt/x\n"
                    "instfs -o allow_other --tenants cgroup /srv/data /srv/data",
        .options = own,
        .shared = keys,
        .more_help = print_more_help,
        .min_arguments = 2,
        .max_arguments = 2,
    };
    cli_parse(&spec, argc, argv);
    options->backing = argv[0];
    options->mountpoint = argv[1];

    settings_init(&options->settings);
    int status = apply(options, &given, error);
    if (status < 0)
        settings_free(&options->settings);
    return status;
}
