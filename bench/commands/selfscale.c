/* instbench selfscale */
#include <math.h>

#include "bench/commands/commands.h"
#include "bench/commands/frame.h"
#include "bench/scale/meter.h"
#include "bench/scale/validate.h"
#include "bench/workloads/choose.h"
#include "common/chart.h"
#include "common/clock.h"
#include "common/units.h"

/* By default the sweep goes this many times past the largest cache that is known of. */
#define PAST_SIMULATED 4
#define PAST_MEMORY 2
/* Of the budget, for removing the files. */
#define CLEAN_UP_SHARE 0.02

struct selfscale_options {
    uint64_t max_bytes, validate, seed;
    int64_t budget, trial;
    bool direct, add_focal;
};

static const struct column columns[] = {
    {"from_bytes", "FROM", COLUMN_BYTES},
    {"to_bytes", "TO", COLUMN_BYTES},
    {"focal/unique_bytes", "FOCAL POINT", COLUMN_BYTES},
    {"focal/size_mean", "SIZE", COLUMN_BYTES},
    {"focal/processes", "PROCS", COLUMN_COUNT},
    {"focal/bytes_per_s", "THROUGHPUT", COLUMN_BYTES_PER_S},
    {"knees/unique_bytes", NULL, COLUMN_BYTES},
    {"knees/size_mean", NULL, COLUMN_BYTES},
    {"knees/read_frac", NULL, COLUMN_RATIO},
    {"knees/seq_frac", NULL, COLUMN_RATIO},
    {"knees/processes", NULL, COLUMN_COUNT},
    {0},
};

static const struct chart_axis chart_axes[AXES] = {
    {"unique bytes", CHART_BYTES, .log = true}, {"mean size", CHART_BYTES, .log = true},
    {"reads", CHART_RATIO, .max = 1},           {"sequential", CHART_RATIO, .max = 1},
    {"processes", .unit = CHART_NUMBER},
};

static void add_curve(struct chart *chart, const char *name, const json_t *curve)
{
    size_t i;
    json_t *point;
    chart_series(chart, name);
    json_array_foreach(curve, i, point)
        chart_point(chart, output_number(point, "value"), output_number(point, "bytes_per_s"));
}

/* One chart for each parameter, with a curve for each region. */
static void print_axis(const json_t *result, enum axis axis)
{
    static const char *const titles[AXES] = {"Data", "Requests", "Direction", "Order",
                                             "Concurrency"};
    char text[96];
    AUTO_CHART struct chart *chart =
        chart_new(CHART_LINES, titles[axis], chart_axes[axis],
                  (struct chart_axis){"throughput", CHART_BYTES_PER_S, .log = true});
    size_t i;
    json_t *region;
    json_array_foreach(json_object_get(result, "regions"), i, region) {
        const json_t *curve = json_object_get(json_object_get(region, "curves"), axis_keys[axis]);
        snprintf(text, sizeof text, "up to %s", units_size(output_number(region, "to_bytes")).text);
        if (curve)
            add_curve(chart, text, curve);
    }
    if (axis == AXIS_UNIQUE)
        add_curve(chart, "random reads of 4K", json_object_get(result, "sweep"));
    chart_print(stdout, chart);
    putchar('\n');
}

static void print(const json_t *result)
{
    const json_t *regions = json_object_get(result, "regions");
    size_t i;
    json_t *region;
    for (enum axis axis = 0; axis < AXES; axis++)
        print_axis(result, axis);
    output_table(stdout, columns, regions);
    printf("\nThe knees, where each curve reaches 75%% of its best:\n");
    json_array_foreach(regions, i, region) {
        const json_t *knees = json_object_get(region, "knees");
        if (knees)
            printf("  region %zu: up to %s; from %s, %s reads, %s sequential, processes %.0f\n",
                   i + 1, units_size(output_number(knees, "unique_bytes")).text,
                   units_size(output_number(knees, "size_mean")).text,
                   units_percent(output_number(knees, "read_frac")).text,
                   units_percent(output_number(knees, "seq_frac")).text,
                   output_number(knees, "processes"));
    }
    validation_print(result);
}

static double default_max_bytes(const struct site *site, const json_t *result)
{
    const char *cache = json_string_value(output_get(result, "settings/cache"));
    double wanted = PAST_MEMORY * output_number(result, "machine/memory_bytes");
    uint64_t bytes;
    struct error ignored;
    if (cache && site_simulates_device(site) && units_parse_size(cache, &bytes, &ignored) == 0)
        wanted = fmax(PAST_SIMULATED * (double)bytes, 64 * MIB);
    double fitting = (double)site_room(site) / 2 / (double)site_meter_need(MIB).bytes * MIB;
    return fmax(fmin(wanted, fitting), 2 * LEAST_UNIQUE_BYTES);
}

static int survey(struct site *site, const struct selfscale_options *options, json_t *result,
                  struct error *error)
{
    double max_bytes =
        options->max_bytes ? (double)options->max_bytes : default_max_bytes(site, result);
    AUTO_FREE struct profile *profile = calloc(1, sizeof *profile);
    struct choice willy;
    if (!profile || workload_choose("willy", NULL, &willy, error) < 0)
        return error_set(error, -ENOMEM, "out of memory");
    willy.spec.seed = options->seed;
    willy.spec.direct = options->direct;
    profile->trial_s = clock_seconds(options->trial);
    struct site_meter meter;
    bool whole = false;
    site_meter_init(&meter, site, &willy.spec,
                    (int64_t)((1 - CLEAN_UP_SHARE) * (double)options->budget));
    int status =
        site_make_folder(site, site_meter_need(max_bytes), error)
            ?: survey_system(&meter.meter, max_bytes, options->seed, profile, &whole, error);
    meter.deadline = TIME_NEVER;
    if (status == 0 && options->validate &&
        profile->regions[profile->region_count - 1].family_count)
        status = validate_profile(&meter.meter, profile, options->validate, options->seed,
                                  options->add_focal, result, error);
    output_set_count(result, "max_bytes", (uint64_t)max_bytes);
    output_set_count(result, "seed", options->seed);
    output_set_number(result, "budget_s", clock_seconds(options->budget));
    json_object_set_new(result, "direct", json_boolean(options->direct));
    json_object_set_new(result, "complete", json_boolean(whole));
    profile_to_json(profile, result);
    if (!whole && status != -EINTR)
        output_note(result, "Time ran out before the whole range and every curve was measured; "
                            "raise --budget, or lower --max-bytes.");
    return status;
}

int selfscale_command(int argc, char **argv)
{
    struct selfscale_options options = {.budget = 300 * NS_PER_S, .seed = 1};
    struct frame frame = {0};
    const struct cli_option rows[] = {
        FRAME_OPTIONS(&frame),
        {"max-bytes", 0, CLI_SIZE, &options.max_bytes, "SIZE",
         "the most unique bytes to try (default: 4 times a simulated cache, else twice the memory)",
         .min = 2 * LEAST_UNIQUE_BYTES, .max = 0x1p50},
        {"budget", 0, CLI_TIME, &options.budget, "T", "the total time (default 5m)", .min = 1e9,
         .max = 31 * 86400e9},
        {"trial", 0, CLI_TIME, &options.trial, "T",
         "the length of one measurement (default: by the budget)", .min = 1e7, .max = 3600e9},
        {"validate", 0, CLI_COUNT, &options.validate, "N",
         "after the budget, test the predictions on N random workloads", .max = 1e4},
        {"add-focal", 0, CLI_FLAG, &options.add_focal,
         .help = "then add a focal point where they are poor"},
        {"direct", 0, CLI_FLAG, &options.direct, .help = "bypass the page cache with O_DIRECT"},
        {"seed", 0, CLI_COUNT, &options.seed, "N",
         "the same seed tries the same workloads (default 1)", .max = (double)INT64_MAX},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instbench selfscale",
        .about = "Finds the ranges of data size that each level of storage serves, and in each how "
                 "throughput depends on Willy's five parameters. Save the result with --json for "
                 "instbench predict.",
        .examples = "instbench selfscale --budget 2m\n"
                    "instbench selfscale --dir /srv --max-bytes 64G --budget 1h --json > srv.json",
        .options = rows,
    };
    frame_parse(&frame, &spec, argc, argv);
    if (options.add_focal && !options.validate)
        return cli_usage("--add-focal needs to know where predictions are poor; give --validate N");

    int status = frame_open(&frame, "selfscale");
    status =
        frame_close(&frame, status ?: survey(&frame.site, &options, frame.result, &frame.error));
    frame_print(&frame, status, "regions", columns, print);
    return frame_finish(&frame, status);
}
