#include "fs/tenant/rules.h"

#include <fnmatch.h>
#include <stdatomic.h>
#include <string.h>

#include "fs/tenant/registry.h"

/* The kernel keeps this much of a command's name. */
#define COMMAND_KEPT 15

struct rule {
    struct match_rule match;
    int tenant;
};

struct rules {
    _Atomic unsigned users;
    enum naming naming;
    unsigned kinds; /* a bit for each enum match_kind in use */
    size_t count;
    struct rule list[];
};

/* A glob that ends in a slash stands for what lies under its directories. */
static char *copy_glob(const struct match_rule *match)
{
    const char *slash = strrchr(match->glob, '/');
    bool is_open = match->kind != MATCH_COMMAND && slash && !slash[1];
    char *copy;
    return asprintf(&copy, "%s%s", match->glob, is_open ? "*" : "") < 0 ? NULL : copy;
}

static int add_rules(struct rules *rules, const struct tenant_settings *tenant, struct error *error)
{
    for (size_t i = 0; i < tenant->rule_count; i++) {
        struct rule rule = {tenant->rules[i], registry_claim(tenant->name, CLAIM_SETTINGS)};
        if (rule.tenant < 0)
            return error_set(error, -ENOSPC,
                             "tenant %s is past the limit of %d tenants; use one that exists, or "
                             "mount again",
                             tenant->name, TENANT_LIMIT);
        if (rule.match.glob && !(rule.match.glob = copy_glob(&rule.match)))
            return error_errno(error, "cannot keep the rules");
        rules->kinds |= 1U << rule.match.kind;
        rules->list[rules->count++] = rule;
    }
    return 0;
}

int rules_create(const struct settings *settings, struct rules **rules, struct error *error)
{
    size_t count = 0;
    for (size_t i = 0; i < settings->tenant_count; i++)
        count += settings->tenants[i].rule_count;
    struct rules *made = calloc(1, sizeof(*made) + count * sizeof(struct rule));
    if (!made)
        return error_errno(error, "cannot keep the rules");
    made->users = 1;
    made->naming = settings->naming;
    for (size_t i = 0; i < settings->tenant_count; i++) {
        int status = add_rules(made, &settings->tenants[i], error);
        if (status < 0) {
            rules_put(made);
            return status;
        }
    }
    *rules = made;
    return 0;
}

struct rules *rules_get(struct rules *rules)
{
    rules->users++;
    return rules;
}

void rules_put(struct rules *rules)
{
    if (!rules || --rules->users > 0)
        return;
    for (size_t i = 0; i < rules->count; i++)
        free(rules->list[i].match.glob);
    free(rules);
}

enum naming rules_naming(const struct rules *rules)
{
    return rules->naming;
}

bool rules_ask_command(const struct rules *rules)
{
    return rules->naming == NAME_BY_COMMAND || (rules->kinds & 1U << MATCH_COMMAND);
}

bool rules_ask_cgroup(const struct rules *rules)
{
    return rules->naming == NAME_BY_CGROUP || (rules->kinds & 1U << MATCH_CGROUP);
}

/* The leading slash is optional, and a directory stands for everything under it. */
static bool path_matches(const char *glob, const char *path)
{
    bool skips_slash = *path == '/' && *glob != '/' && *glob != '*';
    return fnmatch(glob, path + skips_slash, FNM_LEADING_DIR) == 0;
}

static bool command_matches(const char *glob, const char *command)
{
    return fnmatch(glob, command, 0) == 0 ||
           (strlen(command) == COMMAND_KEPT && strncmp(glob, command, COMMAND_KEPT) == 0);
}

static bool in_group(const struct subject *subject, gid_t group)
{
    bool found = subject->gid == group;
    for (size_t i = 0; i < subject->group_count; i++)
        found |= subject->groups[i] == group;
    return found;
}

static bool subject_matches(const struct match_rule *match, const struct subject *subject)
{
    switch (match->kind) {
    case MATCH_UID:
        return subject->uid == match->id;
    case MATCH_GID:
        return in_group(subject, match->id);
    case MATCH_CGROUP:
        return *subject->cgroup && path_matches(match->glob, subject->cgroup);
    case MATCH_COMMAND:
        return *subject->command && command_matches(match->glob, subject->command);
    default:
        return false;
    }
}

struct verdict rules_judge(const struct rules *rules, const struct subject *subject)
{
    for (size_t i = 0; i < rules->count; i++) {
        if (subject_matches(&rules->list[i].match, subject))
            return (struct verdict){rules->list[i].tenant, i};
    }
    return (struct verdict){-1, rules->count};
}

int rules_decide(const struct rules *rules, struct verdict verdict, const char *path)
{
    for (size_t i = 0; (rules->kinds & 1U << MATCH_PATH) && i < verdict.position; i++) {
        const struct rule *rule = &rules->list[i];
        if (rule->match.kind == MATCH_PATH && path_matches(rule->match.glob, path))
            return rule->tenant;
    }
    return verdict.tenant;
}
