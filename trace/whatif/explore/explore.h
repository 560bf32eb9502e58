/* Questions that take many forecasts. Each gives its result as JSON, which the caller owns, and a
 * mistake in what was asked is -EINVAL. */
#pragma once

#include "trace/whatif/forecast/forecast.h"

/* `text` is KEY=A,B,C. */
int sweep_run(const struct study *study, const char *text, json_t **result, struct error *error);
void sweep_print(FILE *out, const json_t *result);

int advice_run(const struct study *study, json_t **result, struct error *error);
void advice_print(FILE *out, const json_t *result);

/* `text` is [TENANT:]FIGURE=VALUE; `vary` is "cache", "share", or NULL for both. */
int target_run(const struct study *study, const char *text, const char *vary, json_t **result,
               struct error *error);
void target_print(FILE *out, const json_t *result);

/* The forecast with further settings, separated by newlines, after those of the question. It has no
 * bystanders. */
int explore_forecast(const struct study *study, const char *settings, json_t **result,
                     struct error *error);

/* An object with "schema", and empty "unsure" and "warnings". */
json_t *explore_result(void);
/* Adds to those the ones of a forecast that are new. */
void explore_keep_caveats(json_t *result, const json_t *forecast);
