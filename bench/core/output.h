/* Every command makes its result as JSON. Tables and CSV are drawn from that, so all three agree.
 */
#pragma once

#include "bench/core/site.h"
#include "bench/core/tally.h"
#include "common/stats.h"
#include "common/table.h"

struct output_options {
    bool json, csv;
};

/* Rows for a command's table of options. */
#define OUTPUT_OPTIONS(options)                                                                    \
    {"json", 0, CLI_FLAG, &(options)->json, .help = "print the result as JSON"},                   \
    {                                                                                              \
        "csv", 0, CLI_FLAG, &(options)->csv, .help = "print the result as CSV"                     \
    }

/* What every result starts with: "schema", "command", "version", "date", "notes", and if there is
 * a site, its description. */
json_t *output_new(const char *command, const struct site *site);
/* Adds a sentence that the reader must see. */
void output_note(json_t *result, const char *format, ...) PRINTF(2, 3);

void output_set_interval(json_t *object, const char *key, struct interval interval);
void output_set_latency(json_t *object, struct latency latency); /* as "latency_s" */
/* Adds the counts, rates and latencies, and for an open loop at `rate` what held it up. */
void output_set_measurement(json_t *object, const struct measurement *measurement, double rate);

/* Exits with bad usage if both forms are asked for. */
void output_check(const struct output_options *options);

/* Prints `result` as JSON; or `rows` as CSV, with the notes on standard error; or whatever
 * `print` makes of it, and the notes. Only on the first rank. */
void output_print(const struct output_options *options, const json_t *result,
                  const struct column *columns, const json_t *rows,
                  void (*print)(const json_t *result));

/* The end of a command: says what failed, or ends by the signal that stopped it. Returns the exit
 * status. */
int output_finish(int result, const struct error *error);
