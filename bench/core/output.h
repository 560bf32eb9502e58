/* Every command makes its result as JSON. Tables and CSV are drawn from that, so all three agree.
 */
#pragma once

#include "bench/core/site.h"
#include "bench/core/tally.h"
#include "common/stats.h"

#define AUTO_JSON CLEANUP(json_decrefp)

struct output_options {
    bool json, csv;
};

/* Rows for a command's table of options. */
#define OUTPUT_OPTIONS(options)                                                                    \
    {"json", 0, CLI_FLAG, &(options)->json, .help = "print the result as JSON"},                   \
    {                                                                                              \
        "csv", 0, CLI_FLAG, &(options)->csv, .help = "print the result as CSV"                     \
    }

enum column_kind {
    COLUMN_TEXT, /* a string or a boolean */
    COLUMN_COUNT,
    COLUMN_BYTES,
    COLUMN_BYTES_PER_S,
    COLUMN_SECONDS,
    COLUMN_RATIO,
    COLUMN_NUMBER,
};

/* A list of these ends with a zeroed row. */
struct column {
    const char *key;   /* of a row, with '/' to go deeper: "latency_s/p99" */
    const char *title; /* NULL for CSV only. A table leaves out a column that no row has */
    enum column_kind kind;
};

/* What every result starts with: "schema", "command", "version", "date", "notes", and if there is
 * a site, its description. */
json_t *output_new(const char *command, const struct site *site);
/* Adds a sentence that the reader must see. */
void output_note(json_t *result, const char *format, ...) PRINTF(2, 3);

void output_set_number(json_t *object, const char *key, double value); /* null if not finite */
void output_set_count(json_t *object, const char *key, uint64_t value);
void output_set_interval(json_t *object, const char *key, struct interval interval);
/* Adds the counts, rates and latencies, and for an open loop at `rate` what held it up. */
void output_set_measurement(json_t *object, const struct measurement *measurement, double rate);

json_t *output_get(const json_t *object, const char *path); /* a path as in a column */
double output_number(const json_t *object, const char *path);

void output_table(FILE *out, const struct column *columns, const json_t *rows);
void output_csv(FILE *out, const struct column *columns, const json_t *rows);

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
