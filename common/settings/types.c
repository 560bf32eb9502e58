/* How each type of value is read and written. */
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "common/settings/key.h"
#include "common/text.h"

static int index_of(const char *const *words, const char *word)
{
    for (int i = 0; words[i]; i++)
        if (strcasecmp(words[i], word) == 0)
            return i;
    return -ENOENT;
}

static bool means_off(const char *text)
{
    return index_of((const char *const[]){"off", "none", "no", "false", "0", NULL}, text) >= 0;
}

static int refuse_word(const struct key *key, const char *word, struct error *error)
{
    const char *nearest = key->choices ? text_nearest(word, key->choices) : NULL;
    if (nearest)
        return error_set(error, -EINVAL, "unknown value '%.60s'; did you mean '%s'? It takes %s",
                         word, nearest, key->info.values);
    return error_set(error, -EINVAL, "unknown value '%.60s'; it takes %s", word, key->info.values);
}

static int check_range(const struct key *key, const char *text, double value, struct error *error)
{
    if ((value >= key->min && value <= key->max) || (value == 0 && key->zero))
        return 0;
    return error_set(error, -EINVAL, "'%.60s' is outside the limits; give %s to %s", text,
                     key->type->bound(key->min).text, key->type->bound(key->max).text);
}

/* Sizes, rates, times and counts are all int64_t. */
static int parse_integer(const struct key *key, const char *text, void *field, struct error *error)
{
    uint64_t value = 0;
    int status = 0;
    if (key->zero && means_off(text))
        value = 0;
    else if (key->type == &type_size)
        status = units_parse_size(text, &value, error);
    else if (key->type == &type_rate)
        status = units_parse_rate(text, &value, error);
    else if (key->type == &type_time)
        status = units_parse_time(text, (int64_t *)&value, error);
    else
        status = units_parse_count(text, &value, error);
    if (status < 0 || check_range(key, text, (double)value, error) < 0)
        return -EINVAL;
    *(int64_t *)field = (int64_t)value;
    return 0;
}

static bool format_quantity(const struct key *key, double value, char *text, size_t size)
{
    if (value >= 0)
        snprintf(text, size, "%s",
                 value == 0 && key->zero ? key->zero : key->type->bound(value).text);
    return value >= 0;
}

/* The ranges keep every value below 2^53, so a double holds it exactly. */
static bool format_integer(const struct key *key, const void *field, size_t index, char *text,
                           size_t size)
{
    return index == 0 && format_quantity(key, (double)*(const int64_t *)field, text, size);
}

static void unset_integer(void *field)
{
    *(int64_t *)field = SETTING_UNSET;
}

static struct units_text size_text(double value)
{
    return units_exact_size((uint64_t)value);
}

static struct units_text time_text(double value)
{
    return units_exact_time((int64_t)value);
}

static struct units_text number_text(double value)
{
    struct units_text result;
    snprintf(result.text, sizeof(result.text), "%.15g", value);
    if (strtod(result.text, NULL) != value)
        snprintf(result.text, sizeof(result.text), "%.17g", value);
    return result;
}

#define INTEGER parse_integer, format_integer, unset_integer
const struct key_type type_size = {INTEGER, size_text};
const struct key_type type_rate = {INTEGER, size_text};
const struct key_type type_time = {INTEGER, time_text};
const struct key_type type_count = {INTEGER, number_text};

static int parse_number(const struct key *key, const char *text, void *field, struct error *error)
{
    double value = 0;
    if (!(key->zero && means_off(text)) && units_parse_number(text, &value, error) < 0)
        return -EINVAL;
    if (check_range(key, text, value, error) < 0)
        return -EINVAL;
    *(double *)field = value;
    return 0;
}

static bool format_number(const struct key *key, const void *field, size_t index, char *text,
                          size_t size)
{
    return index == 0 && format_quantity(key, *(const double *)field, text, size);
}

static void unset_number(void *field)
{
    *(double *)field = SETTING_UNSET;
}

const struct key_type type_number = {parse_number, format_number, unset_number, number_text};

static int parse_choice(const struct key *key, const char *text, void *field, struct error *error)
{
    int index = index_of(key->choices, text);
    if (index < 0)
        return refuse_word(key, text, error);
    *(unsigned *)field = (unsigned)index;
    return 0;
}

static bool format_choice(const struct key *key, const void *field, size_t index, char *text,
                          size_t size)
{
    snprintf(text, size, "%s", key->choices[*(const unsigned *)field]);
    return index == 0;
}

const struct key_type type_choice = {.parse = parse_choice, .format = format_choice};

static int parse_switch(const struct key *key, const char *text, void *field, struct error *error)
{
    bool on = index_of((const char *const[]){"on", "yes", "true", "1", NULL}, text) >= 0;
    if (!on && !means_off(text))
        return refuse_word(key, text, error);
    *(bool *)field = on;
    return 0;
}

static bool format_switch(UNUSED const struct key *key, const void *field, size_t index, char *text,
                          size_t size)
{
    snprintf(text, size, "%s", *(const bool *)field ? "on" : "off");
    return index == 0;
}

const struct key_type type_switch = {.parse = parse_switch, .format = format_switch};

static int parse_encoding(UNUSED const struct key *key, const char *text, void *field,
                          struct error *error)
{
    unsigned long m = 1, n = 1;
    if (!means_off(text)) {
        char *end;
        m = strtoul(text, &end, 10);
        end += strspn(end, " -");
        n = strncasecmp(end, "of", 2) == 0 ? strtoul(end + 2 + strspn(end + 2, " -"), &end, 10) : 0;
        if (*end || m < 1 || m > n || n > 255)
            return error_set(error, -EINVAL,
                             "'%.60s' is not M-of-N with 1 <= M <= N <= 255, such as 3-of-5", text);
    }
    uint32_t pair[] = {(uint32_t)m, (uint32_t)n};
    memcpy(field, pair, sizeof(pair));
    return 0;
}

static bool format_encoding(UNUSED const struct key *key, const void *field, size_t index,
                            char *text, size_t size)
{
    const uint32_t *pair = field;
    if (pair[1] == 1)
        snprintf(text, size, "none");
    else
        snprintf(text, size, "%" PRIu32 "-of-%" PRIu32, pair[0], pair[1]);
    return index == 0;
}

const struct key_type type_encoding = {.parse = parse_encoding, .format = format_encoding};

static int copy_text(const char *text, char **copy, struct error *error)
{
    if (strlen(text) > SETTINGS_GLOB_LIMIT)
        return error_set(error, -EINVAL, "longer than the limit of %d bytes", SETTINGS_GLOB_LIMIT);
    if (strchr(text, '\n'))
        return error_set(error, -EINVAL, "a setting cannot hold a line break");
    char *made = strdup(text);
    if (!made)
        return error_set(error, -ENOMEM, "out of memory");
    free(*copy);
    *copy = made;
    return 0;
}

static int parse_directory(UNUSED const struct key *key, const char *text, void *field,
                           struct error *error)
{
    return copy_text(means_off(text) ? "off" : text, field, error);
}

static bool format_directory(UNUSED const struct key *key, const void *field, size_t index,
                             char *text, size_t size)
{
    const char *directory = *(char *const *)field;
    if (directory)
        snprintf(text, size, "%s", directory);
    return directory && index == 0;
}

static void unset_directory(void *field)
{
    free(TAKE(*(char **)field));
}

const struct key_type type_directory = {parse_directory, format_directory, unset_directory, NULL};

/* The bits that a word names; its singular will do. */
static unsigned filter_bits(const struct key *key, const char *word)
{
    if (strcasecmp(word, "all") == 0)
        return DETAIL_ALL;
    for (unsigned i = 0; key->choices[i]; i++) {
        size_t length = strlen(word);
        const char *name = key->choices[i];
        if (strncasecmp(name, word, length) == 0 &&
            (!name[length] || !strcmp(name + length, "s") || !strcmp(name + length, "es")))
            return 1U << i;
    }
    return 0;
}

static int parse_filter(const struct key *key, const char *text, void *field, struct error *error)
{
    static const char separators[] = ", +:\t";
    unsigned filter = *text == '-' ? DETAIL_ALL : 0;
    for (const char *at = means_off(text) ? "" : text; *(at += strspn(at, separators));) {
        bool without = *at == '-';
        size_t length = strcspn(at += without, separators);
        char word[64];
        snprintf(word, sizeof(word), "%.*s", (int)length, at);
        unsigned bits = filter_bits(key, word);
        if (!bits)
            return refuse_word(key, word, error);
        filter = without ? filter & ~bits : filter | bits;
        at += length;
    }
    *(unsigned *)field = filter;
    return 0;
}

static bool format_filter(const struct key *key, const void *field, size_t index, char *text,
                          size_t size)
{
    unsigned filter = *(const unsigned *)field;
    snprintf(text, size, "%s", filter ? "all" : "none");
    size_t used = 0;
    for (unsigned i = 0; filter != DETAIL_ALL && key->choices[i]; i++)
        if (filter & 1U << i)
            used += (size_t)snprintf(text + used, size - used, "%s%s", used ? "," : "",
                                     key->choices[i]);
    return index == 0;
}

const struct key_type type_filter = {.parse = parse_filter, .format = format_filter};

/* The field of the rules is the whole struct tenant_settings. */
static void unset_rules(void *field)
{
    struct tenant_settings *tenant = field;
    for (size_t i = 0; i < tenant->rule_count; i++)
        free(tenant->rules[i].glob);
    free(TAKE(tenant->rules));
    tenant->rule_count = 0;
}

static int parse_rule(const struct key *key, const char *text, struct match_rule *rule,
                      struct error *error)
{
    char word[16];
    const char *colon = strchrnul(text, ':');
    snprintf(word, sizeof(word), "%.*s", (int)(colon - text), text);
    int kind = index_of(key->choices, text_trim(word));
    const char *operand = *colon ? text_skip_space(colon + 1) : "";
    if (kind < 0 || !*operand)
        return error_set(error, -EINVAL, "'%.60s' is not a rule; it takes %s", text,
                         key->info.values);
    rule->kind = (enum match_kind)kind;
    if (kind != MATCH_UID && kind != MATCH_GID)
        return copy_text(operand, &rule->glob, error);
    char *end;
    unsigned long long id = strtoull(operand, &end, 10);
    if (*end || *operand == '-' || id >= UINT32_MAX)
        return error_set(error, -EINVAL, "'%.60s' needs one number; `id NAME` shows it", text);
    rule->id = (uint32_t)id;
    return 0;
}

static int parse_rules(const struct key *key, const char *text, void *field, struct error *error)
{
    struct tenant_settings *tenant = field;
    if (means_off(text)) {
        unset_rules(tenant);
        return 0;
    }
    struct match_rule rule = {0};
    int status = parse_rule(key, text, &rule, error);
    if (status < 0)
        return status;
    AUTO_FREE char *glob = rule.glob;
    for (size_t i = 0; i < tenant->rule_count; i++) {
        const struct match_rule *old = &tenant->rules[i];
        if (old->kind == rule.kind && (glob ? !strcmp(old->glob, glob) : old->id == rule.id))
            return 0;
    }
    if (tenant->rule_count == SETTINGS_RULE_LIMIT)
        return error_set(error, -EINVAL, "more than the limit of %d rules for one tenant",
                         SETTINGS_RULE_LIMIT);
    struct match_rule *rules = reallocarray(tenant->rules, tenant->rule_count + 1, sizeof(rule));
    if (!rules)
        return error_set(error, -ENOMEM, "out of memory");
    rule.glob = TAKE(glob);
    rules[tenant->rule_count++] = rule;
    tenant->rules = rules;
    return 0;
}

static bool format_rules(const struct key *key, const void *field, size_t index, char *text,
                         size_t size)
{
    const struct tenant_settings *tenant = field;
    if (index >= tenant->rule_count)
        return false;
    const struct match_rule *rule = &tenant->rules[index];
    if (rule->glob)
        snprintf(text, size, "%s:%s", key->choices[rule->kind], rule->glob);
    else
        snprintf(text, size, "%s:%" PRIu32, key->choices[rule->kind], rule->id);
    return true;
}

const struct key_type type_rules = {parse_rules, format_rules, unset_rules, NULL};
