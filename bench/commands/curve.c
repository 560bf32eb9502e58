/* instbench curve */
#include "bench/study/curve.h"

#include <math.h>

#include "bench/commands/commands.h"
#include "bench/commands/frame.h"
#include "bench/core/progress.h"
#include "bench/study/peak.h"
#include "bench/workloads/choose.h"
#include "common/chart.h"
#include "common/clock.h"
#include "common/units.h"

#define POINT_LIMIT 100
#define DEFAULT_TIME (10 * NS_PER_S)

struct curve_job {
    struct site *site;
    struct spec spec; /* its rate is the highest load */
    uint64_t count;
    int64_t ceiling;
    struct load *load;
    struct load_point points[POINT_LIMIT];
    json_t *result;
};

static const struct column columns[] = {
    {"rate", "LOAD", COLUMN_COUNT},
    {"ops_per_s", "OPS/S", COLUMN_COUNT},
    {"latency_s/mean", "RESPONSE", COLUMN_SECONDS},
    {"latency_s/p99", "P99", COLUMN_SECONDS},
    {"bytes_per_s", "THROUGHPUT", COLUMN_BYTES_PER_S},
    {"file_set_bytes", "FILE SET", COLUMN_BYTES},
    {"held_up_by", NULL, COLUMN_TEXT},
    {"valid", "VALID", COLUMN_TEXT},
    {0},
};

static void print(const json_t *result)
{
    const json_t *rows = json_object_get(result, "points");
    AUTO_CHART struct chart *chart = chart_new(
        CHART_LINES, "Load curve", (struct chart_axis){.label = "operations", .unit = CHART_PER_S},
        (struct chart_axis){.label = "mean response", .unit = CHART_SECONDS});
    size_t i;
    json_t *row;
    chart_series(chart, "response");
    json_array_foreach(rows, i, row)
        if (!output_number(row, "unserved"))
            chart_point(chart, output_number(row, "ops_per_s"),
                        output_number(row, "latency_s/mean"));
    chart_mark_y(chart, output_number(result, "ceiling_s"), "ceiling");
    output_table(stdout, columns, rows);
    putchar('\n');
    chart_print(stdout, chart);
    if (output_number(result, "peak_ops_per_s") > 0)
        printf("\n%s operations a second, with an overall response time of %s.\n",
               units_count(output_number(result, "peak_ops_per_s")).text,
               units_time(output_number(result, "overall_response_s")).text);
}

static int set_up(struct curve_job *job, const struct spec *spec, struct error *error)
{
    if (job->load && !spec->bytes_per_op)
        return 0;
    site_stage(job->site, STAGE_UNTIMED, spec->name, "clean-up");
    load_free(TAKE(job->load));
    return site_empty_folder(job->site, error) ?: site_check_room(job->site, load_need(&job->spec), error)
               ?: load_new(job->site, spec, &job->load, error);
}

/* A rough search is enough to lay the points out. */
static int find_top(struct curve_job *job, struct error *error)
{
    struct peak_options options = PEAK_DEFAULTS;
    AUTO_JSON json_t *found = json_object();
    options.threshold = job->ceiling;
    options.trial = MIN(options.trial, MAX(job->spec.time, 100 * NS_PER_MS));
    options.accuracy = 0.9;
    progress_heading(0, "finding the peak");
    int result = set_up(job, &job->spec, error)
                     ?: peak_find(job->site, job->load, &options, 0, found, error);
    if (result == -ERANGE)
        return error_set(error, result,
                         "no load is under the ceiling of %s; raise --threshold, or give --rate",
                         units_exact_time(job->ceiling).text);
    job->spec.rate = output_number(found, "peak_ops_per_s");
    if (result == 0 && job->spec.bytes_per_op &&
        load_need(&job->spec).bytes > site_room(job->site) / 2) {
        job->spec.bytes_per_op = 0;
        output_note(job->result, "A file set in proportion to these loads would fill the disk, so "
                                 "it kept one size. Give --rate or --bytes-per-op to scale it.");
    }
    return result;
}

static int measure_point(struct curve_job *job, size_t index, struct error *error)
{
    struct spec spec = job->spec;
    struct measurement measured;
    spec.rate *= (double)(index + 1) / (double)job->count;
    struct pace pace = {.rate = spec.rate, .duration = spec.time};
    int result =
        set_up(job, &spec, error) ?: load_warm_up(job->load, spec.rate, spec.warmup, error);
    if (result < 0)
        return result;
    site_stage(job->site, STAGE_TIMED, spec.name, "run");
    result = load_run(job->load, &pace, &measured, error);
    site_stage(job->site, STAGE_UNTIMED, spec.name, "clean-up");
    if ((result = result ?: load_settle(job->load, error)) < 0)
        return result;
    job->points[index] = (struct load_point){measurement_rate(&measured, measured.tally.ops),
                                             histogram_latency(&measured.tally.latency).mean,
                                             measured.tally.unserved > 0};
    json_t *row = json_object();
    output_set_measurement(row, &measured, spec.rate);
    output_set_count(row, "file_set_bytes", load_bytes(&spec));
    json_array_append_new(json_object_get(job->result, "points"), row);
    if (measurement_holdup(&measured) == HOLDUP_GENERATOR)
        output_note(job->result, "At %s a second the load generator itself fell behind.",
                    units_count(spec.rate).text);
    return 0;
}

static void conclude(struct curve_job *job)
{
    const json_t *rows = json_object_get(job->result, "points");
    struct curve_figures figures =
        curve_figures(job->points, json_array_size(rows), clock_seconds(job->ceiling));
    size_t i;
    json_t *row;
    json_array_foreach(rows, i, row)
        json_object_set_new(row, "valid", json_boolean(i < figures.valid));
    output_set_number(job->result, "ceiling_s", clock_seconds(job->ceiling));
    output_set_number(job->result, "peak_ops_per_s", figures.peak);
    output_set_number(job->result, "overall_response_s", figures.overall_response);
    if (!figures.valid)
        output_note(job->result, "Even the lowest load is over the ceiling; lower --rate.");
    output_note(job->result, "The method is modelled on SPEC SFS; this is not a SPEC result.");
}

static int measure_all(struct curve_job *job, struct error *error)
{
    int result = site_make_folder(job->site, load_need(&job->spec), error);
    if (result == 0 && job->spec.rate <= 0)
        result = find_top(job, error);
    int64_t began = clock_now();
    for (size_t i = 0; i < job->count && result == 0; i++) {
        int64_t each = i ? (clock_now() - began) / (int64_t)i : job->spec.time + job->spec.warmup;
        progress_heading(began + each * (int64_t)job->count, "load %zu of %d", i + 1,
                         (int)job->count);
        result = measure_point(job, i, error);
    }
    load_free(job->load);
    return result;
}

static int adapt(struct spec *spec, struct error *error)
{
    double top = spec->rate;
    int result = peak_adapt(spec, error);
    spec->rate = top;
    spec->time = spec->time ?: DEFAULT_TIME;
    if (!spec->warmup && !spec_given(spec, "warmup"))
        spec->warmup = spec->time / 5;
    return result;
}

int curve_command(int argc, char **argv)
{
    struct curve_job job = {.count = 10, .ceiling = 40 * NS_PER_MS};
    struct frame frame = {0};
    struct workload_options workload;
    const struct cli_option rows[] = {
        FRAME_OPTIONS(&frame),
        {"points", 0, CLI_COUNT, &job.count, "N", "how many loads (default 10)", .min = 1,
         .max = POINT_LIMIT},
        {"threshold", 0, CLI_TIME, &job.ceiling, "T",
         "the ceiling on the mean response (default 40ms)", .min = 1e3, .max = 3600e9},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instbench curve",
        .arguments = "[WORKLOAD]",
        .about = "Runs a workload (default: sfs2-v3) at evenly spaced loads up to --rate, for "
                 "--time each, and gives the highest throughput under the ceiling and the overall "
                 "response time. Without --rate, it first searches for the peak.",
        .examples = "instbench curve sfs2-v3 --rate 500\n"
                    "instbench curve web --time 30s --json > web.json",
        .options = rows,
        .shared = workload.rows,
        .max_arguments = 1,
    };
    workload_options_init(&workload, NULL, " ops think size transactions");
    frame_parse(&frame, &spec, argc, argv);
    struct error error;
    struct choice choice;
    const char *name = argv[0] ?: workload.preset ? "willy" : "sfs2-v3";
    if (workload_choose_load(name, &workload, &choice, &error) < 0 ||
        adapt(&choice.spec, &error) < 0)
        return cli_usage("%s", error.text);

    int status = frame_open(&frame, "curve");
    frame_add_workload(&frame, &choice);
    json_object_set_new(frame.result, "points", json_array());
    job.site = &frame.site;
    job.spec = choice.spec;
    job.result = frame.result;
    status = frame_close(&frame, status ?: measure_all(&job, &frame.error));
    conclude(&job);
    frame_print(&frame, status, "points", columns, print);
    return frame_finish(&frame, status);
}
