/* instbench calibrate */
#include <math.h>
#include <string.h>

#include "bench/calibrate/fit.h"
#include "bench/calibrate/probe.h"
#include "bench/commands/commands.h"
#include "bench/commands/frame.h"
#include "bench/core/progress.h"
#include "common/clock.h"
#include "common/member.h"
#include "common/text.h"

#define DEFAULT_SIZE GIB
#define LEAST_SIZE (16 * MIB)
#define PROBES 8
#define FIRST_LARGE_BYTES (64 * KIB)
/* Large requests grow until they take this many times as long as small ones, and this long. */
#define LARGE_FACTOR 3
#define LARGE_SECONDS 0.02
/* Below this, a create or remove was answered from memory. */
#define LEAST_METADATA_SECONDS 250e-6
#define NOTABLE_OVERRUNS 0.05

struct calibration {
    struct target target;
    int64_t time; /* of each probe */
    double round_trip;
    bool cpu_bound;
    json_t *result;
};

static const struct column probe_columns[] = {
    {"name", "PROBE", COLUMN_TEXT},
    {"request_bytes", "SIZE", COLUMN_BYTES},
    {"depth", "DEPTH", COLUMN_COUNT},
    {"ops_per_s", "OPS/S", COLUMN_COUNT},
    {"bytes_per_s", "THROUGHPUT", COLUMN_BYTES_PER_S},
    {"median_latency_s", "LATENCY", COLUMN_SECONDS},
    {0},
};

static const struct column setting_columns[] = {{.key = "key"}, {.key = "value"}, {0}};

static int measure(struct calibration *calibration, struct probe probe, struct probe_result *timed,
                   struct error *error)
{
    char name[32];
    snprintf(name, sizeof name, "%s %s", probe.sequential ? "sequential" : "random",
             probe.write ? "write" : "read");
    site_stage(calibration->target.site, STAGE_TIMED, "calibrate", name);
    probe.time = calibration->time;
    int result = probe_run(&calibration->target, &probe, timed, error);
    if (result < 0)
        return result;
    json_t *row = json_pack("{ss}", "name", name);
    output_set_count(row, "request_bytes", probe.bytes);
    output_set_count(row, "depth", probe.depth);
    output_set_number(row, "ops_per_s", 1 / timed->interval);
    output_set_number(row, "bytes_per_s", (double)probe.bytes / timed->interval);
    output_set_number(row, "median_latency_s", timed->median);
    json_array_append_new(json_object_get(calibration->result, "probes"), row);
    calibration->cpu_bound |= timed->cpu_bound;
    return 0;
}

/* Large enough for the transfer to show, and no larger, which would keep slow storage for long. */
static int choose_large(struct target *target, double single, uint64_t *bytes, struct error *error)
{
    struct probe_result timed;
    int result =
        probe_run(target, &(struct probe){.bytes = FIRST_LARGE_BYTES, .depth = 1}, &timed, error);
    double transfer = timed.median - single, wanted = fmax(LARGE_FACTOR * single, LARGE_SECONDS);
    for (*bytes = FIRST_LARGE_BYTES; *bytes < FILL_BYTES && single + transfer < wanted; *bytes *= 2)
        transfer *= 2;
    return result;
}

/* Writes take the large size that the reads chose. */
static int time_side(struct calibration *calibration, bool write, struct timings *timings,
                     struct error *error)
{
    struct probe_result single, crowded, large, stream;
    struct probe probe = {.write = write, .bytes = FIT_SMALL_BYTES, .depth = 1};
    int result = measure(calibration, probe, &single, error);
    probe.depth = FIT_DEPTH;
    result = result ?: measure(calibration, probe, &crowded, error);
    if (result == 0 && !write)
        result = choose_large(&calibration->target, single.median, &timings->large_bytes, error);
    if (result < 0)
        return result;
    timings->single = fmax(single.typical - calibration->round_trip, 0);
    timings->crowded = crowded.interval;

    probe.bytes = timings->large_bytes;
    probe.depth = MIN(2 * fit_channels(timings) + 4, 2 * FIT_DEPTH);
    result = measure(calibration, probe, &large, error);
    probe.sequential = true;
    probe.depth = 1;
    result = result ?: measure(calibration, probe, &stream, error);
    if (result < 0)
        return result;
    timings->large = large.interval;
    timings->sequential = (double)probe.bytes / stream.interval;
    return 0;
}

/* Four digits, without an exponent. */
static json_t *quantity(double value, const char *unit)
{
    int decimals = value >= 1000 || value <= 0 ? 0 : 3 - (int)floor(log10(fmax(value, 1e-3)));
    return json_sprintf("%.*f%s", decimals, value, unit);
}

static json_t *time_setting(double seconds)
{
    return seconds < 1e-3 ? quantity(round(seconds * 1e8) / 100, "us")
                          : quantity(seconds * 1e3, "ms");
}

static json_t *describe_fit(const struct fit *fit)
{
    json_t *json = json_object();
    output_set_number(json, "position_s", fit->position);
    output_set_number(json, "bytes_per_s", fit->bandwidth);
    return json;
}

static void describe(const struct fit *read, const struct fit *write, double metadata,
                     json_t *result)
{
    json_t *settings = json_pack("{sssososososo}", "device", "custom", "device.position",
                                 time_setting(read->position), "device.bandwidth",
                                 quantity(read->bandwidth / 1e6, "MB"), "device.write.position",
                                 time_setting(write->position), "device.write.bandwidth",
                                 quantity(write->bandwidth / 1e6, "MB"), "device.channels",
                                 json_sprintf("%u", read->channels));
    if (read->iops > 0)
        json_object_set_new(settings, "device.iops", quantity(read->iops, ""));
    if (metadata >= LEAST_METADATA_SECONDS)
        json_object_set_new(settings, "device.metadata", time_setting(metadata));
    json_object_set_new(result, "settings", settings);
    json_object_set_new(result, "read", describe_fit(read));
    json_object_set_new(result, "write", describe_fit(write));
    output_set_number(result, "bytes_per_s", read->bandwidth);
    output_set_number(result, "metadata_s", metadata);
}

/* The mount's late replies since this was last called, as a part of all. */
static double late_replies(const struct site *site)
{
    struct report report;
    struct error ignored;
    if (!site->control || control_status(site->control, CONTROL_SINCE_LAST, &report, &ignored) < 0)
        return 0;
    double ops = 1, late = (double)report.overruns;
    for (size_t i = 0; i < report.tenant_count; i++)
        ops += (double)report.tenants[i].ops;
    report_free(&report);
    return late / ops;
}

static void add_notes(const struct calibration *calibration, const struct fit *read)
{
    json_t *result = calibration->result;
    if (!calibration->target.direct)
        output_note(result, "The directory refuses O_DIRECT, so a cache may have answered reads.");
    if (calibration->cpu_bound)
        output_note(result,
                    "The processor set the pace of some probes; the storage may be faster.");
    else if (read->channels == FIT_DEPTH)
        output_note(result, "It served all %d requests at once, and may have more channels.",
                    FIT_DEPTH);
    if (late_replies(calibration->target.site) > NOTABLE_OVERRUNS)
        output_note(result, "The mount sent replies late, so its simulated device is faster.");
}

static int calibrate(struct calibration *calibration, struct error *error)
{
    struct timings timings = {0};
    double metadata;
    json_object_set_new(calibration->result, "probes", json_array());
    progress_heading(clock_now() + PROBES * calibration->time, "measuring");
    late_replies(calibration->target.site);
    int result = probe_round_trip(&calibration->target, &calibration->round_trip, error)
                     ?: time_side(calibration, false, &timings, error);
    if (result < 0)
        return result;
    struct fit read = fit_device(&timings);
    result = time_side(calibration, true, &timings, error)
                 ?: probe_metadata(&calibration->target, calibration->time / 8, &metadata, error);
    if (result < 0)
        return result;
    struct fit write = fit_device(&timings);
    add_notes(calibration, &read);
    fit_reconcile(&read, &write);
    describe(&read, &write, fmax(metadata - calibration->round_trip, 0), calibration->result);
    return 0;
}

/* A settings file, with what was measured as its comments. */
static void print(const json_t *result)
{
    AUTO_FREE char *comments = NULL;
    size_t size, i;
    const char *key;
    json_t *value;
    FILE *out = open_memstream(&comments, &size);
    if (out) {
        fputs("For instfs --config: a device like that of ", out);
        text_print(out, member_text(result, "directory"));
        fputs("\n\n", out);
        output_table(out, probe_columns, json_object_get(result, "probes"));
        json_array_foreach(json_object_get(result, "notes"), i, value)
            fprintf(out, "%s%s\n", i ? "" : "\n", json_string_value(value));
        fclose(out);
    }
    progress_clear();
    for (char *rest = comments, *line; (line = strsep(&rest, "\n")) && rest;)
        printf("#%s%s\n", *line ? " " : "", line);
    json_object_foreach(json_object_get(result, "settings"), key, value)
        printf("%s = %s\n", key, json_string_value(value));
}

static void show(const struct output_options *output, const json_t *result)
{
    AUTO_JSON json_t *rows = json_array();
    const char *key;
    json_t *value;
    json_object_foreach(json_object_get(result, "settings"), key, value)
        json_array_append_new(rows, json_pack("{sssO}", "key", key, "value", value));
    if (output->json || output->csv)
        output_print(output, result, setting_columns, rows, print);
    else
        print(result);
}

int calibrate_command(int argc, char **argv)
{
    struct frame frame = {0};
    uint64_t size = 0;
    int64_t time = 12 * NS_PER_S;
    const struct cli_option rows[] = {
        FRAME_OPTIONS(&frame),
        {"size", 0, CLI_SIZE, &size, "SIZE",
         "of the file; make it larger than the storage's own cache (default 1G)", .min = LEAST_SIZE,
         .max = 1024.0 * 1024 * GIB},
        {"time", 0, CLI_TIME, &time, "T", "how long to measure, in all (default 12s)", .min = 1e8,
         .max = 86400e9},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instbench calibrate",
        .arguments = "[DIR]",
        .about = "Measures the storage under a directory, past the page cache, and prints the "
                 "settings with which instfs imitates it.",
        .examples =
            "instbench calibrate /srv > srv.ini && instfs --config srv.ini /backing /mnt/x\n"
            "instbench calibrate /srv --size 20G --time 1m --json",
        .options = rows,
        .max_arguments = 1,
    };
    frame_parse(&frame, &spec, argc, argv);
    if (argv[0] && frame.where.dir)
        return cli_usage("the directory is named twice; leave out --dir");
    frame.where.dir = frame.where.dir ?: argv[0];

    int status = frame_open(&frame, "calibrate");
    json_t *result = frame.result;
    json_object_set(result, "mount_settings", json_object_get(result, "settings"));
    struct calibration calibration = {.target.fd = -1, .time = time / PROBES, .result = result};
    size = size ?: MAX(MIN(DEFAULT_SIZE, site_room(&frame.site) / 2), LEAST_SIZE);
    size -= size % FILL_BYTES;
    output_set_count(result, "size_bytes", size);
    if (status == 0)
        status = target_open(&calibration.target, &frame.site, size, &frame.error)
                     ?: calibrate(&calibration, &frame.error);
    target_close(&calibration.target);
    status = frame_close(&frame, status);
    if (status == 0)
        show(&frame.output, result);
    return frame_finish(&frame, status);
}
