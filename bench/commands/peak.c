/* instbench peak */
#include "bench/study/peak.h"

#include "bench/commands/commands.h"
#include "bench/commands/frame.h"
#include "bench/workloads/choose.h"
#include "common/units.h"

static const struct column trial_columns[] = {
    {"rate", "RATE", COLUMN_COUNT},
    {"ops_per_s", "OPS/S", COLUMN_COUNT},
    {"response_s", "RESPONSE", COLUMN_SECONDS},
    {"latency_s/mean", NULL, COLUMN_SECONDS},
    {"latency_s/p99", "P99", COLUMN_SECONDS},
    {"seconds", "TIME", COLUMN_SECONDS},
    {"unserved", "UNSERVED", COLUMN_COUNT},
    {"saturated", "OVER", COLUMN_TEXT},
    {0},
};

static void print(const json_t *result)
{
    double high = output_number(result, "interval/high");
    char measure[32] = "mean";
    if (output_number(result, "percentile") > 0)
        snprintf(measure, sizeof measure, "p%g", 100 * output_number(result, "percentile"));
    output_table(stdout, trial_columns, json_object_get(result, "trials"));
    printf("\nPeak: %s operations a second, for a %s response of %s.\n",
           units_count(output_number(result, "peak_ops_per_s")).text, measure,
           units_time(output_number(result, "threshold_s")).text);
    if (high > 0)
        printf("It lies between %s and %s, with %g%% confidence.\n",
               units_count(output_number(result, "interval/low")).text, units_count(high).text,
               100 * output_number(result, "confidence"));
}

static void add_notes(json_t *result)
{
    if (!json_is_true(json_object_get(result, "converged")) &&
        !json_is_true(json_object_get(result, "interrupted")))
        output_note(result, "The search ended before it was as accurate as asked. Longer trials "
                            "(--trial) or a larger --budget would narrow it.");
    if (json_is_true(json_object_get(result, "fell_back")))
        output_note(result, "The model did not converge, so the search went on by halves.");
    if (json_is_true(json_object_get(result, "generator_limited")))
        output_note(result, "The load generator itself was the limit, so the storage's peak is "
                            "higher. More --processes may reach it.");
}

static int find(struct frame *frame, const struct spec *spec, const struct peak_options *options)
{
    AUTO_LOAD struct load *load = NULL;
    struct error *error = &frame->error;
    peak_describe(options, frame->result);
    int status = site_make_folder(&frame->site, load_need(spec), error)
                     ?: load_new(&frame->site, spec, &load, error)
                     ?: peak_find(&frame->site, load, options, 0, frame->result, error);
    return status == 0 && spec->verify ? load_settle(load, error) : status;
}

int peak_command(int argc, char **argv)
{
    struct frame frame = {0};
    struct peak_options options = PEAK_DEFAULTS;
    struct workload_options workload;
    const struct cli_option rows[] = {
        FRAME_OPTIONS(&frame),
        PEAK_OPTIONS(&options),
        {"rate", 0, CLI_NUMBER, &options.start, "RATE", .min = 1e-3, .max = 1e9},
        {"budget", 0, CLI_TIME, &options.budget, "T", "stop after this long, with what is known",
         .min = 1e8},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instbench peak",
        .arguments = "[WORKLOAD]",
        .about = "Finds the highest rate of an open loop at which the response time stays under a "
                 "threshold, and says how sure that is. WORKLOAD is willy, a shipped mix or a "
                 "workload file; by default, random reads of 4K.",
        .examples = "instbench peak --threshold 40ms\n"
                    "instbench peak database --percentile 99 --threshold 100ms --dir /srv",
        .options = rows,
        .shared = workload.rows,
        .max_arguments = 1,
    };
    workload_options_init(&workload, NULL, PEAK_SETS_KEYS);
    frame_parse(&frame, &spec, argc, argv);
    struct error error;
    struct choice choice;
    if (peak_options_check(&options, &error) < 0 ||
        workload_choose_load(argv[0], &workload, &choice, &error) < 0 ||
        peak_adapt(&choice.spec, &error) < 0)
        return cli_usage("%s", error.text);

    int status = frame_open(&frame, "peak");
    frame_add_workload(&frame, &choice);
    status = frame_close(&frame, status ?: find(&frame, &choice.spec, &options));
    if (output_number(frame.result, "peak_ops_per_s") > 0) {
        add_notes(frame.result);
        frame_print(&frame, status, "trials", trial_columns, print);
    }
    return frame_finish(&frame, status);
}
