/* Runs one workload from set-up to clean-up, and adds its phases to a result. */
#pragma once

#include "bench/workloads/workload.h"

struct choice {
    const struct workload *workload;
    struct spec spec;
};

struct job_options {
    uint64_t repeat;
    double confidence;
    bool brief;
    /* Optional: called between set-up and the first timed phase. */
    int (*before_start)(void *context, struct error *error);
    void *context;
};

/* The site's folder must be empty, and is left so. The phases that an interrupted run got to are
 * added too. */
int job_run(struct site *site, const struct choice *choice, const struct job_options *options,
            json_t *result, struct error *error);
