#include "bench/core/output.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>
#include <time.h>

#include "bench/core/group.h"
#include "bench/core/json_file.h"
#include "bench/core/progress.h"
#include "bench/core/stop.h"
#include "common/text.h"

#define NOTE_WIDTH 80

json_t *output_new(const char *command, const struct site *site)
{
    char date[32];
    struct tm fields;
    strftime(date, sizeof date, "%FT%TZ", gmtime_r(&(time_t){time(NULL)}, &fields));
    json_t *result = json_pack("{sisssssss[]}", "schema", RESULT_SCHEMA, "command", command,
                               "version", INSTFS_VERSION, "date", date, "notes");
    if (site)
        site_describe(site, result);
    return result;
}

void output_note(json_t *result, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    json_array_append_new(json_object_get(result, "notes"), text_json(text));
}

void output_set_interval(json_t *object, const char *key, struct interval interval)
{
    json_t *ends = json_object();
    output_set_number(ends, "low", interval.low);
    output_set_number(ends, "high", interval.high);
    json_object_set_new(object, key, ends);
}

void output_set_latency(json_t *object, struct latency latency)
{
    json_object_set_new(object, "latency_s",
                        json_pack("{sfsfsfsfsfsf}", "mean", latency.mean, "p50", latency.p50, "p90",
                                  latency.p90, "p99", latency.p99, "p999", latency.p999, "max",
                                  latency.max));
}

static void set_open_loop(json_t *object, const struct measurement *measurement, double rate)
{
    static const char *const names[] = {"none", "storage", "generator"};
    const struct call_tally *tally = &measurement->tally;
    enum holdup holdup = measurement_holdup(measurement);
    output_set_number(object, "rate", rate);
    output_set_count(object, "unserved", tally->unserved);
    output_set_number(object, "start_delay_s", tally->ops ? tally->late_s / (double)tally->ops : 0);
    json_object_set_new(object, "held_up_by", json_string(names[holdup]));
    json_object_set_new(object, "generator_limited", json_boolean(holdup == HOLDUP_GENERATOR));
}

void output_set_measurement(json_t *object, const struct measurement *measurement, double rate)
{
    const struct call_tally *tally = &measurement->tally;
    output_set_count(object, "ops", tally->ops);
    output_set_count(object, "bytes", tally_bytes(tally));
    output_set_number(object, "seconds", measurement->seconds);
    output_set_number(object, "ops_per_s", measurement_rate(measurement, tally->ops));
    output_set_number(object, "bytes_per_s", measurement_rate(measurement, tally_bytes(tally)));
    output_set_latency(object, histogram_latency(&tally->latency));
    if (rate > 0)
        set_open_loop(object, measurement, rate);
}

void output_check(const struct output_options *options)
{
    if (options->json && options->csv)
        exit(cli_usage("--json and --csv exclude each other; choose one"));
}

void output_print(const struct output_options *options, const json_t *result,
                  const struct column *columns, const json_t *rows,
                  void (*print)(const json_t *result))
{
    if (group_rank())
        return;
    progress_clear();
    if (options->json) {
        text_print_json(stdout, result);
        return;
    }
    if (options->csv)
        output_csv(stdout, columns, rows);
    else
        print(result);
    size_t i;
    json_t *note;
    json_array_foreach(json_object_get(result, "notes"), i, note) {
        char line[2048];
        if (options->csv) {
            cli_warn("%s", json_string_value(note));
            continue;
        }
        fputs(i ? "" : "\n", stdout);
        text_print_wrapped(stdout, text_printable(line, sizeof line, json_string_value(note)), 0, 2,
                           NOTE_WIDTH);
    }
}

int output_finish(int result, const struct error *error)
{
    progress_clear();
    int status = cli_finish(result < 0 ? EXIT_FAILURE : EXIT_SUCCESS);
    if (result < 0 && !group_rank())
        cli_fail(error);
    stop_resignal();
    group_leave();
    return status;
}
