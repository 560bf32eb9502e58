/* instbench replay */
#include <inttypes.h>
#include <math.h>

#include "bench/commands/commands.h"
#include "bench/commands/frame.h"
#include "bench/core/progress.h"
#include "bench/replay/play.h"
#include "bench/replay/scenery.h"
#include "common/clock.h"
#include "common/member.h"
#include "common/text.h"
#include "trace/selection.h"

/* So that a mount bills none of the set-up to a tenant of the trace. */
#define SETUP_TENANT "replay-setup"

struct replay_options {
    struct play_options play;
    bool flat_out, keep;
};

static const struct column columns[] = {
    {"name", "TENANT", COLUMN_TEXT},
    {"threads", "THREADS", COLUMN_COUNT},
    {"ops", "OPS", COLUMN_COUNT},
    {"reads", NULL, COLUMN_COUNT},
    {"writes", NULL, COLUMN_COUNT},
    {"read_bytes", "READ", COLUMN_BYTES},
    {"write_bytes", "WRITTEN", COLUMN_BYTES},
    {"errors", NULL, COLUMN_COUNT},
    {"seconds", NULL, COLUMN_SECONDS},
    {"ops_per_s", NULL, COLUMN_COUNT},
    {"bytes_per_s", "THROUGHPUT", COLUMN_BYTES_PER_S},
    {"latency_s/mean", NULL, COLUMN_SECONDS},
    {"latency_s/p99", "P99", COLUMN_SECONDS},
    {"lag_s/mean", NULL, COLUMN_SECONDS},
    {"lag_s/max", "MOST BEHIND", COLUMN_SECONDS},
    {"lag_s/end", NULL, COLUMN_SECONDS},
    {0},
};

static void print(const json_t *result)
{
    const json_t *lag = json_object_get(result, "lag_s");
    output_table(stdout, columns, json_object_get(result, "tenants"));
    printf("\nReplayed %s requests in %s; the recording took %s.\n",
           units_count(member_number(result, "ops")).text,
           units_time(member_number(result, "seconds")).text,
           units_time(member_number(result, "recorded_seconds")).text);
    if (lag)
        printf("They started %s behind on average, %s at most, and %s at the end.\n",
               units_time(member_number(lag, "mean")).text,
               units_time(member_number(lag, "max")).text,
               units_time(member_number(lag, "end")).text);
    if (json_object_get(result, "folder")) {
        fputs("The files are in ", stdout);
        text_print(stdout, member_text(result, "folder"));
        putchar('\n');
    }
}

static void describe_performance(const struct performance *performance, bool paced, json_t *json)
{
    const struct call_tally *tally = &performance->tally;
    struct measurement whole = {*tally,
                                .seconds = clock_seconds(performance->last - performance->first)};
    output_set_measurement(json, &whole, 0);
    output_set_count(json, "reads", tally->calls[CALL_READ]);
    output_set_count(json, "writes", tally->calls[CALL_WRITE]);
    output_set_count(json, "read_bytes", tally->read_bytes);
    output_set_count(json, "write_bytes", tally->write_bytes);
    output_set_count(json, "errors", performance->failures);
    struct latency lag = histogram_latency(&performance->lag);
    double end = clock_seconds(performance->last_lag);
    if (paced)
        json_object_set_new(json, "lag_s",
                            json_pack("{sfsfsfsfsf}", "mean", lag.mean, "p50", lag.p50, "p99",
                                      lag.p99, "max", MAX(lag.max, end), "end", end));
}

static void add_notes(const struct playbook *playbook, const struct performance *total,
                      json_t *result)
{
    if (total->failures)
        output_note(result,
                    "%" PRIu64 " requests failed here that worked when they were recorded, such as "
                    "the %s.",
                    total->failures, total->failure.text);
    if (playbook->too_long)
        output_note(result, "%" PRIu64 " requests were left out for an unusable path or offset.",
                    playbook->too_long);
    if (playbook->paths.altered)
        output_note(result, "Parts of paths that were '..' or too long were given other names.");
    if (playbook->overlapped > playbook->steps.count / 20)
        output_note(result,
                    "%" PRIu64 " requests were recorded while their thread had others in flight; "
                    "here a thread makes one at a time.",
                    playbook->overlapped);
    if (total->lost_direct)
        output_note(result, "Some files went through the page cache, as O_DIRECT was refused.");
}

static void describe(const struct playbook *playbook, const struct performance *performances,
                     const struct play_options *options, json_t *result)
{
    struct performance total = {0};
    json_t *tenants = json_array();
    for (uint32_t i = 0; i < playbook->tenants.count; i++) {
        const struct playbook_tenant *tenant = &playbook->tenants.items[i];
        json_t *json = json_pack("{so}", "name", text_json(tenant->name));
        output_set_count(json, "threads", tenant->threads);
        describe_performance(&performances[i], options->speed > 0, json);
        output_set_count(json, "recorded_bytes", tenant->bytes);
        json_array_append_new(tenants, json);
        performance_merge(&total, &performances[i]);
    }
    output_set_number(result, "speed", options->speed > 0 ? options->speed : NAN);
    output_set_number(result, "recorded_seconds", clock_seconds(playbook->duration));
    describe_performance(&total, options->speed > 0, result);
    output_set_count(result, "implied", playbook->implied);
    output_set_count(result, "left_out", playbook->too_long);
    json_object_set_new(result, "tenants", tenants);
    add_notes(playbook, &total, result);
}

static int replay(struct site *site, const struct selection *selection,
                  const struct replay_options *options, json_t *result, struct error *error)
{
    CLEANUP(playbook_free) struct playbook playbook;
    progress_step("reading the trace");
    int status = playbook_write(&playbook, selection->trace, &selection->filter, error);
    if (status < 0)
        return status;
    trace_warnings(selection->trace, &selection->filter, false, json_object_get(result, "notes"));
    if (!playbook.steps.count)
        return error_set(error, -ENODATA,
                         "%s has no requests to replay, or none that were selected; see insttrace "
                         "summary",
                         trace_info(selection->trace)->path);
    AUTO_FREE struct performance *performances =
        calloc(playbook.tenants.count, sizeof *performances);
    if (!performances)
        return error_set(error, -ENOMEM, "out of memory");
    status = (site->control ? control_tag(site->control, SETUP_TENANT, error) : 0)
                 ?: scenery_build(site, &playbook, error);
    if (status < 0)
        return status;
    status = play_playbook(site, &playbook, &options->play, performances, error);
    if (status == 0 || status == -EINTR)
        describe(&playbook, performances, &options->play, result);
    if (status == 0 && options->keep) {
        json_object_set_new(result, "folder", text_json(site->folder));
        close(TAKE_FD(site->folder_fd));
    }
    return status;
}

int replay_command(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    struct replay_options options = {.play.speed = 1};
    struct frame frame = {0};
    bool speed_given = false;
    const struct cli_option rows[] = {
        DIR_OPTIONS(&frame.where),
        {"speed", 0, CLI_NUMBER, &options.play.speed, "F",
         "the pace, as a multiple of the recorded one (default 1)", .min = 1e-6, .max = 1e9,
         .given = &speed_given},
        {"flat-out", 0, CLI_FLAG, &options.flat_out, .help = "wait for nothing but the storage"},
        {"direct", 0, CLI_FLAG, &options.play.direct,
         .help = "bypass the page cache with O_DIRECT, as a block trace should"},
        {"as", 0, CLI_TEXT, &options.play.as, "NAME",
         .help = "on an instfs mount, be this one tenant instead of the trace's"},
        {"keep", 0, CLI_FLAG, &options.keep, .help = "leave the files there afterwards"},
        {"csv", 0, CLI_FLAG, &frame.output.csv, .help = "print CSV"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instbench replay",
        .arguments = "TRACE",
        .about = "Makes a trace's requests again in any directory, in a folder of its own, keeping "
                 "the tenants and each thread's order, and says how far it fell behind. Files that "
                 "the trace found there are made first.",
        .examples = "instbench replay ./trace --dir /srv\n"
                    "instbench replay ./trace --tenant db --from 14:00 --to 14:05 --flat-out",
        .options = rows,
        .shared = selection_init(&selection),
        .min_arguments = 1,
        .max_arguments = 1,
    };
    cli_parse(&spec, argc, argv);
    frame.output.json = selection.json;
    output_check(&frame.output);
    struct error error;
    if (options.flat_out && speed_given)
        return cli_usage("--flat-out and --speed exclude each other; choose one");
    if (options.play.as && settings_check_tenant_name(options.play.as, &error) < 0)
        return cli_usage("%s", error.text);
    options.play.speed = options.flat_out ? 0 : options.play.speed;
    int status = selection_open(&selection, argv[0]);
    if (status != EXIT_SUCCESS)
        return status;

    status = frame_open(&frame, "replay");
    json_object_set_new(frame.result, "trace", text_json(trace_info(selection.trace)->path));
    status = frame_close(
        &frame, status ?: replay(&frame.site, &selection, &options, frame.result, &frame.error));
    if (member_count(frame.result, "ops"))
        frame_print(&frame, status, "tenants", columns, print);
    return frame_finish(&frame, status);
}
