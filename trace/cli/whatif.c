#include <string.h>

#include "common/table.h"
#include "common/text.h"
#include "trace/cli/commands.h"
#include "trace/selection.h"
#include "trace/whatif/explore/explore.h"

struct asked {
    const char *sweep, *target, *vary;
    bool advise;
};

/* Returns an exit status. */
static int check_usage(const struct asked *asked, const struct question *question)
{
    if (!!asked->sweep + !!asked->target + asked->advise > 1)
        return cli_usage("--sweep, --advise and --target exclude each other; choose one");
    if (asked->vary && !asked->target)
        return cli_usage("--vary says what --target may change; give a --target too");
    if (asked->vary && strcmp(asked->vary, "cache") != 0 && strcmp(asked->vary, "share") != 0)
        return cli_usage("--vary '%s' must be cache or share", asked->vary);
    AUTO_SETTINGS struct settings settings;
    settings_init(&settings);
    struct error error;
    for (size_t i = 0; i < question->changes.count; i++)
        if (settings_assign(&settings, question->changes.items[i], &error) < 0)
            return cli_usage("%s", error.text);
    return EXIT_SUCCESS;
}

static int answer(const struct asked *asked, const struct question *question, json_t **result,
                  struct error *error)
{
    AUTO_STUDY struct study study;
    int status = study_open(&study, question, error);
    if (status == 0)
        status = forecast_prepare_population(&study, error);
    if (status < 0)
        return status;
    return asked->sweep    ? sweep_run(&study, asked->sweep, result, error)
           : asked->advise ? advice_run(&study, result, error)
           : asked->target ? target_run(&study, asked->target, asked->vary, result, error)
                           : forecast_make(&study, &question->changes, result, error);
}

static void show(const struct asked *asked, const json_t *result, bool as_json)
{
    if (as_json) {
        selection_print_warnings(json_object_get(result, "warnings"));
        text_print_json(stdout, result);
    } else {
        (asked->sweep    ? sweep_print
         : asked->advise ? advice_print
         : asked->target ? target_print
                         : forecast_print)(stdout, result);
    }
}

int command_whatif(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    struct question question = {0};
    struct asked asked = {0};
    struct cli_list sets = {0};
    const struct cli_option options[] = {
        {"set", 's', CLI_LIST, &sets, "KEY=VALUE",
         .help = "change a recorded setting; instfs --help lists the keys"},
        {"drop", 0, CLI_LIST, &question.drops, "TENANT", .help = "leave a tenant out"},
        {"add", 0, CLI_LIST, &question.additions, "TRACE",
         .help = "add the tenants of another trace"},
        {"concurrency", 0, CLI_LIST, &question.concurrencies, "TENANT=N",
         .help = "send a tenant's requests N at a time"},
        {"population", 0, CLI_LIST, &question.population, "CLASS=N,...",
         .help = "so many users of each class of characterize, or like each tenant"},
        {"sweep", 0, CLI_TEXT, &asked.sweep, "KEY=A,B,C",
         .help = "predict each value of a setting"},
        {"advise", 0, CLI_FLAG, &asked.advise,
         .help = "rank upgrades by their gain for each tenant"},
        {"target", 0, CLI_TEXT, &asked.target, "[TENANT:]FIGURE=VALUE",
         .help =
             "find the smallest cache or share that meets an iops, bandwidth, latency, p50, p90 "
             "or p99"},
        {"vary", 0, CLI_TEXT, &asked.vary, "cache|share", .help = "let --target try only this"},
        {"time", 0, CLI_TIME, &question.time_ns, "TIME",
         .help = "stop after this long, as programs that run against a clock do", .min = 1e6,
         .max = 1e18},
        {"loop", 0, CLI_LIST, &question.loops, "TENANT=KIND",
         .help = "say that a tenant is closed, paced or open, where the trace misleads"},
        {"without-backing", 0, CLI_FLAG, &question.without_backing,
         .help = "let a simulated device replace the real storage, and not only slow it down"},
        {"model", 0, CLI_TEXT, &question.model, "FILE",
         .help = "take cpu and backing demand from a model that insttrace learn saved"},
        {"laws", 0, CLI_FLAG, &question.by_laws,
         .help = "answer from totals and the queueing laws, even where there is detail"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace whatif",
        .arguments = "[TRACE]",
        .about =
            "Predicts each tenant's throughput, latency and bottleneck under other settings or "
            "another workload, by running the traced requests through the daemon's own model.",
        .examples = "insttrace whatif TRACE --set device=hdd --set cache=1G\n"
                    "insttrace whatif TRACE --add OTHER --drop backup\n"
                    "insttrace whatif TRACE --sweep cache=64M,256M,1G\n"
                    "insttrace whatif TRACE --advise\n"
                    "insttrace whatif TRACE --target db:p99=20ms\n"
                    "insttrace whatif TRACE --population 1=10,2=100",
        .options = options,
        .shared = selection_init(&selection),
        .max_arguments = 1,
    };
    cli_parse(&spec, argc, argv);
    memcpy(question.changes.items, sets.items, sizeof(sets.items));
    question.changes.count = sets.count;
    int status = check_usage(&asked, &question);
    if (status != EXIT_SUCCESS || (status = selection_open(&selection, argv[0])) != EXIT_SUCCESS)
        return status;
    question.trace = selection.trace;
    question.filter = selection.filter;

    struct error error;
    AUTO_JSON json_t *result = NULL;
    status = answer(&asked, &question, &result, &error);
    if (status < 0)
        return status == -EINVAL ? cli_usage("%s", error.text) : cli_fail(&error);
    show(&asked, result, selection.json);
    return EXIT_SUCCESS;
}
