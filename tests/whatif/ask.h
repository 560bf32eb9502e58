/* Puts questions to a trace. An answer lasts until the next. */
#pragma once

#include "tests/whatif/recording.h"
#include "trace/whatif/explore/explore.h"

#define ONE(text)                                                                                  \
    {                                                                                              \
        {text}, 1                                                                                  \
    }

/* `settings` has a KEY=VALUE on each line. */
const json_t *ask_with(const char *path, const char *settings, struct question question);
const json_t *ask(const char *path, const char *settings);

const json_t *tenant_of(const json_t *report, const char *name);
double figure(const json_t *report, const char *name, const char *path);
bool says(const json_t *sentences, const char *part);

#define assert_within(actual, expected, fraction)                                                  \
    assert_near(actual, expected, (fraction) * (expected))
