/* The arms of an experiment: which protection the tenants get. */
#pragma once

#include "bench/isolate/scenario.h"
#include "common/report.h"

enum arm {
    ARM_SHARED,
    ARM_PARTITIONS,
    ARM_PREFETCH,
    ARM_QUANTA,
    ARM_INSULATED,
    ARM_COUNT,
};

/* A set of arms has a bit for each. */
#define ARMS_ALL ((1U << ARM_COUNT) - 1)
/* These take one of the choices that the planner made in the insulated arm. */
#define ARMS_FROM_PLAN (1U << ARM_PARTITIONS | 1U << ARM_PREFETCH | 1U << ARM_QUANTA)

/* Ends with NULL. */
extern const char *const arm_names[ARM_COUNT + 1];

/* From names between commas. */
int arm_parse_set(const char *list, unsigned *arms, struct error *error);

/* Initializes `settings`, also on failure. `insulated` is that arm's report, for ARMS_FROM_PLAN. */
int arm_settings(const struct scenario *scenario, enum arm arm, const struct report *insulated,
                 struct settings *settings, struct error *error);
