/* Finds keys by name, and changes and checks settings. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "common/ini.h"
#include "common/settings/key.h"
#include "common/text.h"

#define FILE_VERSION 1
#define TENANT_STEP 16UL /* the array of tenants has room for a multiple of this */
#define TENANT_PREFIX "tenant."
#define TENANT_PREFIX_LENGTH (sizeof(TENANT_PREFIX) - 1)

static void reset(const struct key *key, void *holder)
{
    struct error ignored;
    void *field = (char *)holder + key->offset;
    if (key->starts_unset)
        key->type->unset(field);
    else
        key->type->parse(key, key->info.fallback, field, &ignored);
}

static void reset_all(void *holder, bool per_tenant)
{
    for (size_t i = 0; i < key_count; i++)
        if (key_table[i].info.per_tenant == per_tenant)
            reset(&key_table[i], holder);
}

void settings_init(struct settings *settings)
{
    *settings = (struct settings){0};
    reset_all(settings, false);
}

void settings_free(struct settings *settings)
{
    for (size_t i = 0; i < settings->tenant_count; i++)
        type_rules.unset(&settings->tenants[i]);
    free(TAKE(settings->tenants));
    free(TAKE(settings->trace));
    settings->tenant_count = 0;
}

/* On failure, `to` holds the rules that were copied. */
static bool copy_tenant(struct tenant_settings *to, const struct tenant_settings *from)
{
    *to = *from;
    to->rule_count = 0;
    to->rules = from->rule_count ? calloc(from->rule_count, sizeof(*to->rules)) : NULL;
    while (to->rules && to->rule_count < from->rule_count) {
        struct match_rule rule = from->rules[to->rule_count];
        if (rule.glob) {
            rule.glob = strdup(rule.glob);
            if (!rule.glob)
                break;
        }
        to->rules[to->rule_count++] = rule;
    }
    return to->rule_count == from->rule_count;
}

int settings_copy(struct settings *to, const struct settings *from)
{
    *to = *from;
    to->tenant_count = 0;
    to->trace = from->trace ? strdup(from->trace) : NULL;
    to->tenants = from->tenant_count
                      ? calloc(roundup(from->tenant_count, TENANT_STEP), sizeof(*to->tenants))
                      : NULL;
    bool whole = (to->trace || !from->trace) && (to->tenants || !from->tenant_count);
    for (size_t i = 0; whole && i < from->tenant_count; i++)
        whole = copy_tenant(&to->tenants[to->tenant_count++], &from->tenants[i]);
    if (!whole)
        settings_free(to);
    return whole ? 0 : -ENOMEM;
}

/* Letter case does not matter, and _ may stand for - or a dot. */
static bool same_key(const char *known, const char *text, size_t length)
{
    if (strlen(known) != length)
        return false;
    for (size_t i = 0; i < length; i++)
        if (tolower((unsigned char)text[i]) != known[i] &&
            !(text[i] == '_' && strchr(".-", known[i])))
            return false;
    return true;
}

static const struct key *find_key(const char *name, bool per_tenant)
{
    for (size_t i = 0; i < key_count; i++)
        if (key_table[i].info.per_tenant == per_tenant &&
            same_key(key_table[i].info.key, name, strlen(name)))
            return &key_table[i];
    return NULL;
}

/* A name may hold dots, so a tenant's key is known by how "NAME.KEY" ends. */
static const struct key *key_at_end(const char *text, size_t length)
{
    for (size_t i = 0; i < key_count; i++) {
        const char *key = key_table[i].info.key;
        size_t size = strlen(key);
        if (key_table[i].info.per_tenant && length > size && text[length - size - 1] == '.' &&
            same_key(key, text + length - size, size))
            return &key_table[i];
    }
    return NULL;
}

/* The first = that follows a tenant's key, or NULL. A name may hold others. */
static const char *sign_after_tenant_key(const char *text)
{
    for (const char *sign = strchr(text, '='); sign; sign = strchr(sign + 1, '=')) {
        const char *end = sign;
        while (end > text && end[-1] == ' ')
            end--;
        if (key_at_end(text, (size_t)(end - text)))
            return sign;
    }
    return NULL;
}

static bool is_tenant_key(const char *key)
{
    return strncasecmp(key, TENANT_PREFIX, TENANT_PREFIX_LENGTH) == 0;
}

static int refuse_key(const char *whole, const char *word, bool per_tenant, struct error *error)
{
    const char *names[64 + 1] = {0};
    size_t count = 0;
    for (size_t i = 0; i < key_count; i++)
        if (key_table[i].info.per_tenant == per_tenant)
            names[count++] = key_table[i].info.key;
    if (find_key(word, !per_tenant) && per_tenant)
        return error_set(error, -EINVAL,
                         "'%s' is not a tenant's setting; set it at the top level, "
                         "before any [tenant NAME]",
                         word);
    if (find_key(word, !per_tenant))
        return error_set(error, -EINVAL, "'%s' is a tenant's setting; write tenant.NAME.%s", word,
                         word);
    const char *nearest = text_nearest(word, names);
    if (nearest)
        return error_set(error, -EINVAL, "unknown setting '%.200s'; did you mean '%.*s%s'?", whole,
                         (int)MIN(word - whole, 200), whole, nearest);
    return error_set(error, -EINVAL, "unknown setting '%.200s'; instfs --help lists them", whole);
}

int settings_check_tenant_name(const char *name, struct error *error)
{
    size_t length = strlen(name);
    if (length == 0)
        return error_set(error, -EINVAL, "a tenant's name cannot be empty");
    if (length >= TENANT_NAME_SIZE)
        return error_set(error, -EINVAL,
                         "the tenant name '%.20s...' is longer than the limit of %d bytes", name,
                         TENANT_NAME_SIZE - 1);
    if (!text_is_printable(name) || name[0] == ' ' || name[length - 1] == ' ')
        return error_set(error, -EINVAL,
                         "the tenant name '%s' must be printable UTF-8, with no "
                         "space at either end",
                         name);
    if (sign_after_tenant_key(name))
        return error_set(error, -EINVAL,
                         "the tenant name '%s' looks like a setting; leave out the =", name);
    return 0;
}

const struct tenant_settings *settings_tenant(const struct settings *settings, const char *name)
{
    /* From the end, where a file that is being read has its present section. */
    for (size_t i = settings->tenant_count; i-- > 0;)
        if (strcmp(settings->tenants[i].name, name) == 0)
            return &settings->tenants[i];
    return NULL;
}

/* Returns the tenant's index, adding it if it is new. */
static int mention_tenant(struct settings *settings, const char *name, struct error *error)
{
    const struct tenant_settings *known = settings_tenant(settings, name);
    if (known)
        return (int)(known - settings->tenants);
    if (settings_check_tenant_name(name, error) < 0)
        return -EINVAL;
    size_t count = settings->tenant_count;
    if (count == SETTINGS_TENANT_LIMIT)
        return error_set(error, -EINVAL, "more than the limit of %d tenants with settings",
                         SETTINGS_TENANT_LIMIT);
    struct tenant_settings *tenants =
        count % TENANT_STEP
            ? settings->tenants
            : reallocarray(settings->tenants, count + TENANT_STEP, sizeof(*tenants));
    if (!tenants)
        return error_set(error, -ENOMEM, "out of memory");
    settings->tenants = tenants;
    tenants[count] = (struct tenant_settings){0};
    snprintf(tenants[count].name, sizeof(tenants[count].name), "%s", name);
    reset_all(&tenants[count], true);
    return (int)settings->tenant_count++;
}

/* Returns 1 if the key now has a value that was set by hand, 0 if it was taken back. */
static int store(const struct key *key, void *holder, const char *value, struct error *error)
{
    if (!*value)
        return error_set(error, -EINVAL, "the value is missing; it takes %s", key->info.values);
    if (!strcasecmp(value, "default") ||
        !strcasecmp(value, key->starts_unset ? key->info.fallback : "")) {
        reset(key, holder);
        return 0;
    }
    int status = key->type->parse(key, value, (char *)holder + key->offset, error);
    return status < 0 ? status : 1;
}

static int set_for_tenant(struct settings *settings, const char *name, const struct key *key,
                          const char *value, struct error *error)
{
    size_t count = settings->tenant_count;
    int index = mention_tenant(settings, name, error);
    if (index < 0)
        return index;
    int status = store(key, &settings->tenants[index], value, error);
    if (status >= 0)
        return 0;
    settings->tenant_count = count;
    return error_set(error, status, "tenant.%s.%s: %s", name, key->info.key, error->text);
}

static int set_dotted(struct settings *settings, const char *whole, const char *value,
                      struct error *error)
{
    const char *rest = whole + TENANT_PREFIX_LENGTH, *dot = strchr(rest, '.');
    const struct key *key = key_at_end(rest, strlen(rest));
    if (!dot)
        return error_set(error, -EINVAL, "unknown setting '%.200s'; a tenant's is tenant.NAME.KEY",
                         whole);
    if (!key)
        return refuse_key(whole, dot + 1, true, error);
    AUTO_FREE char *name = strndup(rest, strlen(rest) - strlen(key->info.key) - 1);
    if (!name)
        return error_set(error, -ENOMEM, "out of memory");
    return set_for_tenant(settings, name, key, value, error);
}

int settings_set(struct settings *settings, const char *key, const char *value, struct error *error)
{
    if (is_tenant_key(key))
        return set_dotted(settings, key, value, error);
    const struct key *found = find_key(key, false);
    if (!found)
        return refuse_key(key, key, false, error);
    int status = store(found, settings, value, error);
    if (status < 0)
        return error_set(error, status, "%s: %s", found->info.key, error->text);
    settings->given = status ? settings->given | key_bit(found) : settings->given & ~key_bit(found);
    return 0;
}

int settings_assign(struct settings *settings, const char *key_equals_value, struct error *error)
{
    const char *text = text_skip_space(key_equals_value);
    const char *sign =
        is_tenant_key(text) ? sign_after_tenant_key(text + TENANT_PREFIX_LENGTH) : NULL;
    if (!sign)
        sign = strchr(text, '=');
    if (!sign)
        return error_set(error, -EINVAL, "'%.200s' is not KEY=VALUE, such as cache=64M", text);
    AUTO_FREE char *key = strndup(text, (size_t)(sign - text));
    if (!key)
        return error_set(error, -ENOMEM, "out of memory");
    return settings_set(settings, text_trim(key), text_skip_space(sign + 1), error);
}

static int take_entry(void *context, const struct ini_entry *entry, struct error *error)
{
    struct settings *settings = context;
    if (!*entry->section && entry->key && strcmp(entry->key, "version") == 0)
        return ini_check_version(entry->value, FILE_VERSION, error);
    if (!*entry->section && entry->key)
        return settings_set(settings, entry->key, entry->value, error);
    if (strcmp(entry->section, "tenant") != 0)
        return error_set(error, -EINVAL,
                         "unknown section [%.60s]; top-level keys come first, "
                         "then [tenant NAME] sections",
                         entry->section);
    if (!entry->key) {
        int index = mention_tenant(settings, entry->name, error);
        return MIN(index, 0);
    }
    if (is_tenant_key(entry->key))
        return settings_set(settings, entry->key, entry->value, error);
    const struct key *key = find_key(entry->key, true);
    if (!key)
        return refuse_key(entry->key, entry->key, true, error);
    return set_for_tenant(settings, entry->name, key, entry->value, error);
}

int settings_load(struct settings *settings, const char *path, struct error *error)
{
    struct settings next;
    if (settings_copy(&next, settings) < 0)
        return error_set(error, -ENOMEM, "out of memory");
    int status = ini_read(path, take_entry, &next, error);
    settings_free(status < 0 ? &next : settings);
    if (status == 0)
        *settings = next;
    return status;
}

static bool side_is_set(const struct device_side *side)
{
    return side->position != SETTING_UNSET || side->bandwidth != SETTING_UNSET;
}

static int check_cache(int64_t bytes, struct error *error)
{
    if (bytes <= 0 || bytes >= (int64_t)BLOCK_BYTES)
        return 0;
    return error_set(error, -EINVAL,
                     "a cache of %d bytes holds no block; give a unit, as in %dM, or 0 for none",
                     (int)bytes, (int)bytes);
}

int settings_check(const struct settings *settings, struct error *error)
{
    if (settings->device == DEVICE_CUSTOM && !side_is_set(&settings->device_both) &&
        !side_is_set(&settings->device_read) && !side_is_set(&settings->device_write) &&
        settings->device_iops <= 0 && settings->device_metadata == 0)
        return error_set(error, -EINVAL,
                         "device=custom has no speed; set device.position and "
                         "device.bandwidth");
    uint64_t partitions = 0;
    int status = check_cache(settings->cache, error);
    for (size_t i = 0; i < settings->tenant_count && status == 0; i++) {
        partitions += (uint64_t)MAX(settings->tenants[i].cache, 0);
        status = check_cache(settings->tenants[i].cache, error);
    }
    if (status < 0)
        return status;
    if (partitions > (uint64_t)settings->cache)
        return error_set(error, -EINVAL,
                         "the tenants' partitions add up to %s, more than cache=%s; "
                         "raise cache or shrink a tenant.NAME.cache",
                         units_exact_size(partitions).text,
                         units_exact_size((uint64_t)settings->cache).text);
    return 0;
}

int settings_check_live(const struct settings *now, const struct settings *next,
                        struct error *error)
{
    for (size_t i = 0; i < key_count; i++) {
        const struct key *key = &key_table[i];
        if (!key->info.fixed)
            continue;
        char before[VALUE_TEXT_SIZE] = "", after[VALUE_TEXT_SIZE] = "";
        key_format(key, now, 0, before);
        key_format(key, next, 0, after);
        if (strcmp(before, after) != 0)
            return error_set(error, -EINVAL,
                             "%s cannot change while mounted; unmount, and give "
                             "it to instfs",
                             key->info.key);
    }
    return 0;
}

bool settings_given(const struct settings *settings, const char *key)
{
    const struct key *found = find_key(key, false);
    return found && settings->given & key_bit(found);
}
