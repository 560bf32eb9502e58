/* What an experiment is made of: a node's settings, and the tenants that share it. docs/isolate.md
 * has the file format. */
#pragma once

#include "bench/workloads/job.h"
#include "common/settings.h"

#define SCENARIO_VERSION 1
#define SCENARIO_TENANT_LIMIT 256

struct scenario_tenant {
    char name[TENANT_NAME_SIZE];
    char *command, *setup; /* for the shell; `setup` may be NULL */
    struct choice choice;  /* if there is no command */
};

struct scenario {
    char name[SPEC_NAME_SIZE], description[256];
    char folder[PATH_MAX]; /* that holds its file */
    struct settings settings;
    int64_t time, warmup;
    struct scenario_tenant *tenants;
    size_t tenant_count;
};

/* Reads a shipped scenario or a file. Every failure is the user's mistake. Free it even then. */
int scenario_load(struct scenario *scenario, const char *name, struct error *error);
void scenario_free(struct scenario *scenario);

/* What no single line shows. Call it after the last change to the settings. */
int scenario_check(const struct scenario *scenario, struct error *error);

/* A tenant's part of the device, from 0 to 1. */
double scenario_share(const struct scenario *scenario, size_t tenant);

void scenario_print_list(FILE *out);
