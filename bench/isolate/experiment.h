/* The whole experiment: each tenant alone, and then all of them in each arm. */
#pragma once

#include "bench/core/site.h"
#include "bench/isolate/arm.h"

struct experiment_options {
    unsigned arms;
    double confidence;
};

/* Works in a folder that it makes in the site, and adds "alone" and "arms" to `result` as it goes.
 * A tenant's failure in one arm costs that arm alone, and is the error that this ends with. */
int experiment_run(struct site *site, const struct scenario *scenario,
                   const struct experiment_options *options, json_t *result, struct error *error);
