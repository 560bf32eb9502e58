/* From a command line's names and options to workloads. */
#pragma once

#include "bench/workloads/job.h"

struct workload_options {
    struct cli_option rows[SPEC_KEY_LIMIT + 4]; /* for a command's `shared` table */
    const char *values[SPEC_KEY_LIMIT];
    bool switches[SPEC_KEY_LIMIT];
    struct cli_list sets; /* of --set */
    const char *only, *without;
    const struct cli_command *commands; /* optional: what else a mistyped name may have meant */
    const char *preset;
    uint64_t seed;
    uint64_t given, used; /* keys, as in spec.given */
};

/* Makes an option of every key in `only`, or if that is NULL, of every one that is not in
 * `without`. In both lists each key stands after a space. */
void workload_options_init(struct workload_options *options, const char *only, const char *without);

/* Finds a built-in, shipped or file workload, or a preset, and applies the options that it takes.
 * Every failure is the user's mistake. `options` may be NULL. */
int workload_choose(const char *name, struct workload_options *options, struct choice *choice,
                    struct error *error);
/* After the last choice: refuses an option that no workload took. */
int workload_options_check(const struct workload_options *options, const struct choice *last,
                           struct error *error);

/* For the commands that run one load: both of the above, refusing a workload that is a program.
 * With a NULL name and no preset, it is Willy with random reads of 4 KiB. */
int workload_choose_load(const char *name, struct workload_options *options, struct choice *choice,
                         struct error *error);

bool workload_offers(const struct workload_options *options, const struct spec_key *key);
bool workload_takes(const struct choice *choice, const struct spec_key *key);

/* "name", "description", "seed" and "parameters". */
json_t *workload_describe(const struct choice *choice);
void workload_print_list(FILE *out);
