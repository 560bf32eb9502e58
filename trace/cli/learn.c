#include <string.h>
#include <time.h>

#include "common/table.h"
#include "common/text.h"
#include "trace/cli/commands.h"
#include "trace/selection.h"
#include "trace/whatif/learn/demands.h"

#define TRACE_WINDOW_LIMIT 4096

/* A local date, with or without a time of day. An empty text leaves *unix_ns alone. */
static bool parse_date(const char *text, int64_t *unix_ns)
{
    static const char *const formats[] = {"%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S",
                                          "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%d"};
    for (size_t i = 0; *text && i < ARRAY_SIZE(formats); i++) {
        struct tm local = {.tm_isdst = -1};
        const char *end = strptime(text, formats[i], &local);
        if (end && !*end && local.tm_year >= 0 && local.tm_year < 350) {
            *unix_ns = mktime(&local) * NS_PER_S;
            return true;
        }
    }
    return !*text;
}

static bool parse_period(const char *text, struct period *period)
{
    char copy[128], *dots;
    *period = (struct period){INT64_MIN, TIME_NEVER};
    if (snprintf(copy, sizeof(copy), "%s", text) >= (int)sizeof(copy) ||
        !(dots = strstr(copy, "..")))
        return false;
    *dots = '\0';
    return parse_date(text_trim(copy), &period->start) &&
           parse_date(text_trim(dots + 2), &period->end) && period->start < period->end;
}

/* Returns an exit status. */
static int learn_trace(struct demands *model, const struct selection *options, const char *path)
{
    AUTO_SELECTION struct selection selection = *options;
    int status = selection_open(&selection, path);
    if (status != EXIT_SUCCESS)
        return status;
    CLEANUP(windows_free) struct windows windows = {WINDOWS_LENGTH_NS, .limit = TRACE_WINDOW_LIMIT};
    struct error error;
    if (windows_read(&windows, selection.trace, &selection.filter, &error) < 0)
        return cli_fail(&error);
    windows_finish(&windows, MAX(trace_info(selection.trace)->origin.start_unix_ns, 0));
    selection_warn(&selection, NULL);
    return demands_add(model, &windows.all, &error) < 0 ? cli_fail(&error) : EXIT_SUCCESS;
}

static void show(const struct demands *model, size_t forgotten, bool as_json)
{
    size_t count = windows_count(&model->windows);
    AUTO_JSON json_t *result =
        json_pack("{si sI sI so}", "schema", 1, "observations", (json_int_t)count, "forgotten",
                  (json_int_t)forgotten, "trees", demands_rules(model));
    if (as_json) {
        text_print_json(stdout, result);
        return;
    }
    printf("Demand for each request, from %zu windows", count);
    if (forgotten)
        printf("; %zu were forgotten", forgotten);
    puts(". Ranges hold 90% of the windows.");
    demands_print_rules(stdout, json_object_get(result, "trees"));
}

int command_learn(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    const char *path = NULL;
    struct cli_list merges = {0}, forgets = {0};
    const struct cli_option options[] = {
        {"model", 0, CLI_TEXT, &path, "FILE",
         .help = "start from this model if it exists, and save the result in it"},
        {"merge", 0, CLI_LIST, &merges, "FILE", .help = "take in another saved model"},
        {"forget", 0, CLI_LIST, &forgets, "FROM..TO",
         .help = "forget what was seen between two local dates or times; either may be left out"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace learn",
        .arguments = "[TRACE...]",
        .about = "Learns what requests demand of cpu and backing, as corrections to an analytic "
                 "model, and prints them as rules. check and whatif can use the saved model.",
        .examples = "insttrace learn TRACE\n"
                    "insttrace learn MONDAY TUESDAY --model disk.json\n"
                    "insttrace learn --model disk.json --forget '2026-05-01 14:00..2026-05-02'",
        .options = options,
        .shared = selection_init(&selection),
        .max_arguments = -1,
    };
    int count = cli_parse(&spec, argc, argv);
    struct period periods[ARRAY_SIZE(forgets.items)];
    for (size_t i = 0; i < forgets.count; i++)
        if (!parse_period(forgets.items[i], &periods[i]))
            return cli_usage("--forget '%s' is not a period; write it as "
                             "'2026-05-01 14:00..2026-05-02'",
                             forgets.items[i]);
    if (!count && !path && !merges.count)
        return cli_usage("name a trace to learn from, or a saved --model to show");

    struct error error = {"cannot learn: out of memory"};
    AUTO_DEMANDS struct demands *model = demands_create();
    bool grows = count || merges.count;
    bool is_new = grows && path && access(path, F_OK) < 0 && errno == ENOENT;
    if (!model || (path && !is_new && demands_load(model, path, &error) < 0))
        return cli_fail(&error);
    for (size_t i = 0; i < merges.count; i++)
        if (demands_load(model, merges.items[i], &error) < 0)
            return cli_fail(&error);
    for (int i = 0; i < count; i++) {
        int status = learn_trace(model, &selection, argv[i]);
        if (status != EXIT_SUCCESS)
            return status;
    }
    size_t forgotten = 0;
    for (size_t i = 0; i < forgets.count; i++)
        forgotten += demands_forget(model, periods[i].start, periods[i].end);
    if (demands_fit(model, &error) < 0 ||
        (path && (grows || forgotten) && demands_save(model, path, &error) < 0))
        return cli_fail(&error);
    show(model, forgotten, selection.json);
    return EXIT_SUCCESS;
}
