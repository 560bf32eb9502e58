/* Holds a profile's predictions against measurements of random workloads. */
#pragma once

#include "bench/scale/survey.h"

/* Adds "validation" to `result`. With `add_focal`, and a median error above what repeating a
 * measurement shows, it also gives the profile a family where the error is worst. */
int validate_profile(const struct meter *meter, struct profile *profile, size_t count,
                     uint64_t seed, bool add_focal, json_t *result, struct error *error);

/* Prints nothing if the result has none. */
void validation_print(const json_t *result);
