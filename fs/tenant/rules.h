/* The match rules and naming of one version of the settings. Immutable, and counted. */
#pragma once

#include <sys/types.h>

#include "common/settings.h"

struct rules;

/* What a rule can ask about a caller. */
struct subject {
    uid_t uid;
    gid_t gid;
    const gid_t *groups;
    size_t group_count;
    const char *command, *cgroup;
};

/* The first rule that a caller meets. Only a path rule ahead of it can still overrule it. */
struct verdict {
    int tenant; /* or -1 */
    size_t position;
};

/* Registers every tenant that has a rule. */
int rules_create(const struct settings *settings, struct rules **rules, struct error *error);
struct rules *rules_get(struct rules *rules);
void rules_put(struct rules *rules); /* takes NULL */

enum naming rules_naming(const struct rules *rules);
bool rules_ask_command(const struct rules *rules);
bool rules_ask_cgroup(const struct rules *rules);

struct verdict rules_judge(const struct rules *rules, const struct subject *subject);

/* The tenant that the rules give this request, or -1. */
int rules_decide(const struct rules *rules, struct verdict verdict, const char *path);
