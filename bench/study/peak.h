/* The peak rate of a load on real storage, for the commands that need one. */
#pragma once

#include "bench/load/load.h"
#include "bench/study/search.h"

struct peak_options {
    int64_t threshold, trial, budget;
    const char *percentile_text, *method_text;
    double confidence, accuracy, start, step;
    uint64_t fixed_trials;
    /* From the texts, by peak_options_check. */
    double percentile;
    enum search_method method;
};

#define PEAK_DEFAULTS                                                                              \
    {                                                                                              \
        .threshold = 40 * NS_PER_MS, .trial = 5 * NS_PER_S, .confidence = 0.95, .accuracy = 0.95   \
    }

/* Rows for a command's table of options. */
/* clang-format off */
#define PEAK_OPTIONS(options)                                                                      \
    {"threshold", 0, CLI_TIME, &(options)->threshold, "T",                                         \
     "the response time not to pass (default 40ms)", .min = 1e3, .max = 3600e9},                   \
    {"percentile", 0, CLI_TEXT, &(options)->percentile_text, "P",                                  \
     .help = "hold this percentile, such as 99, to the threshold instead of the mean"},            \
    {"trial", 0, CLI_TIME, &(options)->trial, "T",                                                 \
     "the length of one trial (default 5s)", .min = 1e7, .max = 86400e9},                          \
    {"confidence", 0, CLI_NUMBER, &(options)->confidence, "F",                                     \
     "of the peak's interval (default 0.95)", .min = 0.5, .max = 0.9999},                          \
    {"accuracy", 0, CLI_NUMBER, &(options)->accuracy, "F",                                         \
     "stop at this; the default, 0.95, is 5% either way", .min = 0.5, .max = 0.999},               \
    {"search", 0, CLI_TEXT, &(options)->method_text, "METHOD",                                     \
     .help = "binary (the default), linear or model"},                                             \
    {"start", 0, CLI_NUMBER, &(options)->start, "RATE",                                            \
     "seed the search here (default: from a short closed-loop run)", .min = 1e-3, .max = 1e9},     \
    {"step", 0, CLI_NUMBER, &(options)->step, "RATE",                                              \
     "of a linear search", .min = 1e-3, .max = 1e9},                                               \
    {"trials", 0, CLI_COUNT, &(options)->fixed_trials, "N",                                        \
     "run N at every rate, instead of adding trials near the peak", .min = 1, .max = 100}
/* clang-format on */

/* The keys of a workload that a search decides for itself. */
#define PEAK_SETS_KEYS " time ops warmup rate think size transactions bytes-per-op"

/* Takes a workload's own pace away, and checks that it can run as an open loop. Its file set then
 * has one size at every rate. */
int peak_adapt(struct spec *spec, struct error *error);

int peak_options_check(struct peak_options *options, struct error *error);
/* Adds "threshold_s", "percentile", "trial_s", "confidence", "target_accuracy" and "search",
 * and a note if the trials are too short. */
void peak_describe(const struct peak_options *options, json_t *result);

/* Adds "peak_ops_per_s", "interval", "accuracy", "converged", "generator_limited", "cost_s" and
 * "trials" to `result`, on -EINTR too. `seed` is a rate near the peak, or 0. */
int peak_find(struct site *site, struct load *load, const struct peak_options *options, double seed,
              json_t *result, struct error *error);
