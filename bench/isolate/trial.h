/* One run of an experiment: a fresh mount, with one tenant on it or all of them. */
#pragma once

#include "bench/isolate/mount.h"
#include "bench/isolate/scenario.h"
#include "bench/isolate/throughput.h"

/* The result of a run in which a tenant failed. The message names it. */
#define TRIAL_TENANT_FAILED (-ECANCELED)

struct trial {
    const struct scenario *scenario;
    struct mount *mount;
    size_t first, count;      /* of the scenario's tenants */
    const double *disk_rates; /* each one's bytes a second alone; 0 if it lived in the cache */
    int64_t time;
    double confidence;
};

struct trial_result {
    struct report report; /* of the measured time */
    /* By the scenario's numbers. */
    struct throughput bytes[SCENARIO_TENANT_LIMIT], ops[SCENARIO_TENANT_LIMIT];
    bool disturbed; /* the machine was short of processors */
    size_t culprit; /* after TRIAL_TENANT_FAILED */
};

/* Once, before any run: lets the commands make their files, with nothing simulated. */
int trial_prepare(const struct scenario *scenario, struct mount *mount, struct error *error);

/* On success the caller frees result->report. */
int trial_run(const struct trial *trial, const struct settings *settings,
              struct trial_result *result, struct error *error);
