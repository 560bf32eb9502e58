#include "bench/isolate/arm.h"

#include <string.h>

#include "common/member.h"
#include "common/text.h"

const char *const arm_names[ARM_COUNT + 1] = {"shared", "partitions", "prefetch", "quanta",
                                              "insulated"};

static const struct mechanism {
    enum arm arm;
    const char *key;      /* of a tenant's settings */
    const char *plan_key; /* of its plan */
    const char *unit;
    double scale; /* from the plan's unit to that one */
} mechanisms[] = {
    {ARM_PARTITIONS, "cache", "cache_bytes", "", 1},
    {ARM_PREFETCH, "prefetch", "prefetch_bytes", "", 1},
    {ARM_QUANTA, "quantum", "quantum_s", "us", 1e6},
};

int arm_parse_set(const char *list, unsigned *arms, struct error *error)
{
    AUTO_FREE char *copy = strdup(list);
    *arms = 0;
    for (char *rest = copy, *name; (name = strsep(&rest, ","));) {
        unsigned arm = 0;
        name = text_trim(name);
        while (arm < ARM_COUNT && strcasecmp(name, arm_names[arm]) != 0)
            arm++;
        if (arm == ARM_COUNT)
            return error_set(error, -EINVAL,
                             "there is no arm '%s'; choose from shared, partitions, prefetch, "
                             "quanta and insulated",
                             name);
        *arms |= 1U << arm;
    }
    return copy ? 0 : error_set(error, -ENOMEM, "out of memory");
}

/* Takes the mechanism away from a tenant, or in the mechanism's own arm gives it what was planned.
 * A tenant that moved no data has no plan, and keeps what the scenario says. */
static int set_mechanism(const struct mechanism *mechanism, const char *tenant, enum arm arm,
                         const struct report *insulated, struct settings *settings,
                         struct error *error)
{
    char key[TENANT_NAME_SIZE + 32], value[64] = "default";
    snprintf(key, sizeof key, "tenant.%s.%s", tenant, mechanism->key);
    if (mechanism->arm == arm) {
        const struct report_tenant *row = report_find(insulated, tenant);
        if (!row || !row->plan)
            return 0;
        double planned = member_number(row->plan, mechanism->plan_key) * mechanism->scale;
        if (arm == ARM_QUANTA)
            planned = MAX(MIN(planned, 60e6), 100);
        snprintf(value, sizeof value, "%.0f%s", planned, mechanism->unit);
    }
    return settings_set(settings, key, value, error);
}

int arm_settings(const struct scenario *scenario, enum arm arm, const struct report *insulated,
                 struct settings *settings, struct error *error)
{
    if (settings_copy(settings, &scenario->settings) < 0)
        return error_set(error, -ENOMEM, "out of memory");
    /* The top-level depth describes the unprotected node. Left in, it would bind the planner. */
    if (arm == ARM_INSULATED)
        return settings_set(settings, "prefetch", "default", error);
    int result = settings_set(settings, "insulate", "default", error);
    if (result == 0 && arm == ARM_QUANTA)
        result = settings_set(settings, "scheduler", "quanta", error);
    for (size_t i = 0; i < scenario->tenant_count; i++)
        for (size_t m = 0; m < ARRAY_SIZE(mechanisms) && result == 0; m++)
            result = set_mechanism(&mechanisms[m], scenario->tenants[i].name, arm, insulated,
                                   settings, error);
    return result;
}
