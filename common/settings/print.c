/* Settings as text, as JSON and as help. */
#include <string.h>

#include "common/cli.h"
#include "common/settings/key.h"
#include "common/text.h"

size_t settings_key_count(void)
{
    return key_count;
}

const struct setting_info *settings_key(size_t index)
{
    return &key_table[index].info;
}

const char *settings_describe_values(const struct setting_info *info, char *buffer, size_t size)
{
    const struct key *key = (const struct key *)info;
    bool word = key->zero && key->min > 0;
    if (key->type->bound)
        snprintf(buffer, size, "%s, %s to %s%s%s", info->values, key->type->bound(key->min).text,
                 key->type->bound(key->max).text, word ? ", or " : "", word ? key->zero : "");
    else
        snprintf(buffer, size, "%s", info->values);
    return buffer;
}

void settings_print_help(FILE *out)
{
    fputs("Settings:\n", out);
    for (size_t i = 0; i < key_count; i++) {
        const struct setting_info *info = &key_table[i].info;
        char term[64], values[128], help[512];
        snprintf(term, sizeof(term), "%s%s", info->per_tenant ? "tenant.NAME." : "", info->key);
        snprintf(help, sizeof(help), "%s (%s; default: %s%s)", info->help,
                 settings_describe_values(info, values, sizeof(values)), info->fallback,
                 info->fixed ? "; fixed while mounted" : "");
        cli_print_entry(out, term, help);
    }
    fputs("\n  K, M, G and KiB... are powers of 1024; kB, MB and GB of 1000; links take Gbit.\n"
          "  Times take us, ms, s, m or h. The value 'default' takes a setting back.\n",
          out);
}

/* A tenant with nothing set still gets a line, which keeps its place in the order. */
static void print_tenant(FILE *out, const struct tenant_settings *tenant)
{
    bool any = false;
    for (const struct key *key = key_table; key < key_table + key_count; key++) {
        char value[VALUE_TEXT_SIZE];
        for (size_t i = 0; key->info.per_tenant && key_format(key, tenant, i, value); i++) {
            if (strcmp(value, key->info.fallback) == 0)
                continue;
            fprintf(out, "tenant.%s.%s=%s\n", tenant->name, key->info.key, value);
            any = true;
        }
    }
    if (!any)
        fprintf(out, "tenant.%s.share=1\n", tenant->name);
}

char *settings_to_text(const struct settings *settings)
{
    char *text = NULL, value[VALUE_TEXT_SIZE];
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    for (const struct key *key = key_table; key < key_table + key_count; key++)
        if (settings->given & key_bit(key) && key_format(key, settings, 0, value))
            fprintf(out, "%s=%s\n", key->info.key, value);
    for (size_t i = 0; i < settings->tenant_count; i++)
        print_tenant(out, &settings->tenants[i]);
    bool failed = ferror(out);
    if (fclose(out) != 0 || failed)
        free(TAKE(text));
    return text;
}

int settings_from_text(struct settings *settings, const char *text, struct error *error)
{
    AUTO_FREE char *copy = strdup(text);
    if (!copy)
        return error_set(error, -ENOMEM, "out of memory");
    int status = 0;
    for (char *rest = copy, *line; status == 0 && (line = strsep(&rest, "\n"));)
        if (*line)
            status = settings_assign(settings, line, error);
    return status;
}

/* Several rules become one string, with a comma and a space between them. */
static void add_key(json_t *object, const struct key *key, const void *holder, const char *name)
{
    AUTO_FREE char *joined = NULL;
    char value[VALUE_TEXT_SIZE];
    for (size_t i = 0; key_format(key, holder, i, value); i++) {
        AUTO_FREE char *before = TAKE(joined);
        if (asprintf(&joined, "%s%s%s", i ? before : "", i ? ", " : "", value) < 0) {
            joined = NULL;
            return;
        }
    }
    if (joined)
        json_object_set_new(object, name, text_json(joined));
}

json_t *settings_to_json(const struct settings *settings)
{
    json_t *object = json_object();
    for (const struct key *key = key_table; key < key_table + key_count; key++)
        if (!key->info.per_tenant)
            add_key(object, key, settings, key->info.key);
    for (size_t i = 0; i < settings->tenant_count; i++) {
        for (const struct key *key = key_table; key < key_table + key_count; key++) {
            if (!key->info.per_tenant)
                continue;
            char name[TENANT_NAME_SIZE + 64];
            snprintf(name, sizeof(name), "tenant.%s.%s", settings->tenants[i].name, key->info.key);
            add_key(object, key, &settings->tenants[i], name);
        }
    }
    return object;
}
