/* instbench isolate */
#include <string.h>

#include "bench/commands/commands.h"
#include "bench/commands/frame.h"
#include "bench/isolate/experiment.h"
#include "common/clock.h"
#include "common/member.h"
#include "common/text.h"

#define TEXT_WIDTH 80
#define UNSET (-1)

struct isolate_options {
    struct experiment_options experiment;
    struct cli_list sets;
    const char *arms, *device, *insulate, *trace;
    int64_t time, warmup;
    uint64_t seed;
    bool list;
};

static const struct column csv_columns[] = {
    {.key = "arm"},
    {.key = "name"},
    {.key = "bytes_per_s"},
    {.key = "ops_per_s"},
    {.key = "latency_s/mean"},
    {.key = "latency_s/p99"},
    {.key = "hit_ratio"},
    {.key = "share"},
    {.key = "efficiency"},
    {.key = "efficiency_interval/low"},
    {.key = "efficiency_interval/high"},
    {.key = "fairness"},
    {.key = "error"},
    {0},
};

static const struct column table_columns[] = {
    {"text/arm", "ARM", COLUMN_TEXT},
    {"name", "TENANT", COLUMN_TEXT},
    {"text/throughput", "THROUGHPUT", COLUMN_NUMBER},
    {"latency_s/p99", "P99", COLUMN_SECONDS},
    {"text/efficiency", "EFFICIENCY", COLUMN_NUMBER},
    {"text/interval", "INTERVAL", COLUMN_NUMBER},
    {"text/fairness", "FAIRNESS", COLUMN_NUMBER},
    {0},
};

/* What the table shows of a row. An arm's name and fairness stand in its first. */
static json_t *row_text(const json_t *row, bool first)
{
    json_t *text = json_pack("{ssss}", "arm", first ? member_text(row, "arm") : "", "fairness", "");
    if (json_object_get(row, "error")) {
        bool failed = json_is_true(json_object_get(row, "failed"));
        json_object_set_new(text, "efficiency", json_string(failed ? "failed" : "-"));
        return text;
    }
    json_object_set_new(
        text, "throughput",
        strcmp(member_text(row, "measured_by"), "ops") == 0
            ? json_sprintf("%s ops/s", units_count(member_number(row, "ops_per_s")).text)
            : json_string(units_rate(member_number(row, "bytes_per_s")).text));
    if (!json_object_get(row, "efficiency"))
        return text;
    json_object_set_new(text, "efficiency", json_sprintf("%.2f", member_number(row, "efficiency")));
    json_object_set_new(text, "interval",
                        json_sprintf("%.2f-%.2f", output_number(row, "efficiency_interval/low"),
                                     output_number(row, "efficiency_interval/high")));
    if (first)
        json_object_set_new(text, "fairness", json_sprintf("%.2f", member_number(row, "fairness")));
    return text;
}

static void add_rows(json_t *rows, const char *name, const json_t *tenants, const json_t *arm)
{
    size_t i;
    json_t *tenant;
    json_array_foreach(tenants, i, tenant) {
        json_t *row = json_copy(tenant);
        json_object_set_new(row, "arm", json_string(name));
        json_object_set(row, "fairness", json_object_get(arm, "fairness"));
        json_object_set(row, "error", json_object_get(arm, "error"));
        json_object_set_new(row, "text", row_text(row, i == 0));
        json_array_append_new(rows, row);
    }
}

/* One for each tenant of each run. */
static json_t *make_rows(const json_t *result)
{
    json_t *rows = json_array(), *arm;
    size_t i;
    add_rows(rows, "alone", json_object_get(result, "alone"), NULL);
    json_array_foreach(json_object_get(result, "arms"), i, arm)
        add_rows(rows, member_text(arm, "name"), json_object_get(arm, "tenants"), arm);
    return rows;
}

static void say(const char *text)
{
    char line[2048];
    text_print_wrapped(stdout, text_printable(line, sizeof line, text), 0, 2, TEXT_WIDTH);
}

static void print_verdict(const json_t *arm, double promise)
{
    char text[1200];
    double least = member_number(arm, "least_efficiency");
    if (json_object_get(arm, "error"))
        snprintf(text, sizeof text, "No figures for the arm %s: %s", member_text(arm, "name"),
                 member_text(arm, "error"));
    else if (strcmp(member_text(arm, "name"), arm_names[ARM_INSULATED]) == 0)
        snprintf(text, sizeof text,
                 "Insulated, the least efficiency is %.3f: the promise of %g is %s.", least,
                 promise, least >= promise ? "kept" : "not kept");
    else
        return;
    say(text);
}

static void print(const json_t *result)
{
    AUTO_JSON json_t *rows = make_rows(result);
    const char *description = member_text(result, "description");
    const json_t *settings = json_object_get(result, "settings"), *arm;
    char text[1024];
    snprintf(text, sizeof text, "%s (device=%s, cache=%s)%s%s", member_text(result, "scenario"),
             member_text(settings, "device"), member_text(settings, "cache"),
             *description ? ": " : "", description);
    say(text);
    putchar('\n');
    output_table(stdout, table_columns, rows);
    printf("\nEfficiency is a tenant's throughput over its share of its throughput alone, with\n"
           "  its %g%% confidence interval. Fairness is 1 when all fare alike.\n",
           100 * member_number(result, "confidence"));
    size_t i;
    json_array_foreach(json_object_get(result, "arms"), i, arm)
        print_verdict(arm, member_number(result, "promise"));
}

static void print_more_help(FILE *out)
{
    scenario_print_list(out);
    fputs("\nA scenario file has settings of instfs, time and warmup, and then its tenants. Each "
          "is a\n"
          "workload with any of its options, or a shell command that is run again and again in\n"
          "a folder of its own:\n\n"
          "  version = 1\n"
          "  device = hdd\n\n"
          "  [tenant db]\n"
          "  workload = database\n"
          "  processes = 2\n"
          "  share = 3\n\n"
          "  [tenant backup]\n"
          "  setup = head -c 400M /dev/urandom > data\n"
          "  command = cat data\n",
          out);
}

static void parse(struct frame *frame, struct isolate_options *options, int argc, char **argv)
{
    const struct cli_option rows[] = {
        {"dir", 'd', CLI_TEXT, &frame->where.dir, "DIR",
         .help = "where to keep the files and the mount (default: $TMPDIR, or /tmp)"},
        OUTPUT_OPTIONS(&frame->output),
        {"list", 'l', CLI_FLAG, &options->list, .help = "list the scenarios"},
        {"arms", 0, CLI_TEXT, &options->arms, "A,B...",
         .help = "some of shared, partitions, prefetch, quanta and insulated (default: all)"},
        {"time", 0, CLI_TIME, &options->time, "T", "how long to measure each arm", .min = 1e8,
         .max = 86400e9},
        {"warmup", 0, CLI_TIME, &options->warmup, "T", "how long the tenants run before that",
         .max = 86400e9},
        {"set", 0, CLI_LIST, &options->sets, "KEY=VALUE",
         .help = "a setting of instfs, over the scenario's; may be repeated"},
        {"device", 0, CLI_TEXT, &options->device, "NAME", .help = "the same as --set device=NAME"},
        {"insulate", 0, CLI_TEXT, &options->insulate, "R",
         .help = "the efficiency to promise (default 0.9)"},
        {"trace", 0, CLI_TEXT, &options->trace, "DIR",
         .help = "keep a trace of each run in this directory"},
        {"seed", 0, CLI_COUNT, &options->seed, "N",
         "the same seed gives the same requests (default 1)", .max = (double)INT64_MAX},
        {"confidence", 0, CLI_NUMBER, &options->experiment.confidence, "F",
         "of the intervals (default 0.95)", .min = 0.5, .max = 0.9999},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instbench isolate",
        .arguments = "SCENARIO",
        .about = "Shows how tenants hurt each other, and what protects them. On a mount of its own "
                 "it runs each tenant alone; then all together with no protection, with cache "
                 "partitions, with deep prefetch, with turns at the disk, and with all three.",
        .examples = "instbench isolate two-streams\n"
                    "instbench isolate crowd --device hdd --insulate 0.75 --arms shared,insulated\n"
                    "instbench isolate ./nightly.ini --json > nightly.json",
        .options = rows,
        .more_help = print_more_help,
        .max_arguments = 1,
    };
    frame_parse(frame, &spec, argc, argv);
}

static int override(struct scenario *scenario, struct isolate_options *options, struct error *error)
{
    const char *const named[][2] = {
        {"device", options->device}, {"insulate", options->insulate}, {"trace", options->trace}};
    int result = options->arms ? arm_parse_set(options->arms, &options->experiment.arms, error) : 0;
    for (size_t i = 0; i < ARRAY_SIZE(named) && result == 0; i++)
        if (named[i][1])
            result = settings_set(&scenario->settings, named[i][0], named[i][1], error);
    for (size_t i = 0; i < options->sets.count && result == 0; i++)
        result = settings_assign(&scenario->settings, options->sets.items[i], error);
    if (options->time != UNSET)
        scenario->time = options->time;
    if (options->warmup != UNSET)
        scenario->warmup = options->warmup;
    for (size_t i = 0; i < scenario->tenant_count; i++)
        scenario->tenants[i].choice.spec.seed = options->seed + random_mix(i);
    return result;
}

static void describe(const struct scenario *scenario, const struct isolate_options *options,
                     json_t *result)
{
    json_object_set_new(result, "scenario", text_json(scenario->name));
    json_object_set_new(result, "description", text_json(scenario->description));
    json_object_set_new(result, "settings", settings_to_json(&scenario->settings));
    output_set_number(result, "promise", scenario->settings.insulate);
    output_set_number(result, "confidence", options->experiment.confidence);
    output_set_number(result, "time_s", clock_seconds(scenario->time));
    output_set_number(result, "warmup_s", clock_seconds(scenario->warmup));
    output_set_count(result, "seed", options->seed);
}

int isolate_command(int argc, char **argv)
{
    const char *temporary = getenv("TMPDIR");
    struct frame frame = {.where.dir = temporary && *temporary ? temporary : "/tmp"};
    struct isolate_options options = {
        .experiment = {.arms = ARMS_ALL, .confidence = 0.95},
        .time = UNSET,
        .warmup = UNSET,
        .seed = 1,
    };
    parse(&frame, &options, argc, argv);
    if (options.list) {
        scenario_print_list(stdout);
        return cli_finish(EXIT_SUCCESS);
    }
    if (!argv[0])
        return cli_usage("name a scenario, such as two-streams; see instbench isolate --list");
    struct error error;
    CLEANUP(scenario_free) struct scenario scenario;
    if (scenario_load(&scenario, argv[0], &error) < 0 ||
        override(&scenario, &options, &error) < 0 || scenario_check(&scenario, &error) < 0)
        return cli_usage("%s", error.text);

    int status = frame_open(&frame, "isolate");
    describe(&scenario, &options, frame.result);
    if (status == 0)
        status =
            experiment_run(&frame.site, &scenario, &options.experiment, frame.result, &frame.error);
    status = frame_close(&frame, status);
    if (json_array_size(json_object_get(frame.result, "arms"))) {
        AUTO_JSON json_t *rows = make_rows(frame.result);
        output_print(&frame.output, frame.result, csv_columns, rows, print);
    }
    return frame_finish(&frame, status);
}
