#include <string.h>

#include "common/report.h"
#include "common/table.h"
#include "common/text.h"
#include "common/units.h"
#include "trace/cli/commands.h"
#include "trace/flow/story.h"
#include "trace/selection.h"

struct question {
    struct selection *selection;
    uint64_t ops;
    bool dot;
    json_t *warnings;
};

static int make_graph(const struct question *question, struct trace *trace,
                      const struct trace_filter *filter, struct flow *flow, struct error *error)
{
    int status = flow_make(trace, filter, question->ops, flow, error);
    trace_warnings(trace, filter, flow->from_totals, question->warnings);
    if (flow->from_totals)
        report_warn(&(struct report){.warnings = question->warnings},
                    "totals do not tell background work apart: the disk's edges include it");
    return status;
}

/* Takes the graph. */
static int show(const struct question *question, json_t *graph)
{
    AUTO_JSON json_t *result = json_pack("{si}", "schema", 1);
    json_object_update_new(result, graph);
    json_object_set(result, "warnings", question->warnings);
    selection_print_warnings(question->warnings);
    if (question->selection->json)
        text_print_json(stdout, result);
    else
        (question->dot ? flow_print_dot : flow_print)(stdout, result);
    return EXIT_SUCCESS;
}

static int show_average(const struct question *question)
{
    struct flow flow;
    struct error error;
    if (make_graph(question, question->selection->trace, &question->selection->filter, &flow,
                   &error) < 0)
        return cli_fail(&error);
    return show(question, flow_to_json(&flow));
}

/* A NULL crumb is the slowest request's. */
static int show_story(const struct question *question, const char *text)
{
    const struct selection *selection = question->selection;
    struct error error;
    uint64_t crumb;
    if (text && units_parse_count(text + (*text == '#'), &crumb, &error) < 0)
        return cli_usage("'%s' is not a breadcrumb; give its number, or --diff to compare", text);
    if (!text &&
        story_find_slowest(selection->trace, &selection->filter, question->ops, &crumb, &error) < 0)
        return cli_fail(&error);
    if (!text && !crumb) {
        cli_warn("the trace has the detail of no such request; select more");
        return EXIT_FAILURE;
    }
    CLEANUP(story_free) struct story story;
    if (story_make(selection->trace, crumb, &story, &error) < 0)
        return cli_fail(&error);
    trace_warnings(selection->trace, &selection->filter, false, question->warnings);
    if (selection->json || question->dot)
        return show(question, story_to_json(selection->trace, &story));
    selection_print_warnings(question->warnings);
    story_print(stdout, selection->trace, &story);
    return EXIT_SUCCESS;
}

/* "FROM..TO" with either left out; or a phase; or a mark, up to the next. */
static int parse_period(const struct trace *trace, const char *text, struct trace_filter *filter,
                        struct error *error)
{
    const char *dots = strstr(text, "..");
    AUTO_FREE char *from = dots ? strndup(text, (size_t)(dots - text)) : NULL;
    if (from)
        return selection_parse_period(trace, *from ? from : NULL, dots[2] ? dots + 2 : NULL, filter,
                                      error);
    if (selection_parse_period(trace, text, text, filter, error) == 0)
        return 0;
    int status = selection_parse_period(trace, text, NULL, filter, error);
    const struct trace_info *info = trace_info(trace);
    for (size_t i = info->note_count; i-- > 0 && info->notes[i].note.time_ns > filter->from_ns;)
        if (info->notes[i].kind == RECORD_MARK)
            filter->to_ns = info->notes[i].note.time_ns;
    return status;
}

static int choose_periods(const struct selection *selection, char **words,
                          struct trace_filter *before, struct trace_filter *after,
                          struct error *error)
{
    if (words[1])
        return parse_period(selection->trace, words[0], before, error)
                   ?: parse_period(selection->trace, words[1], after, error);
    if (strstr(words[0], ".."))
        return parse_period(selection->trace, words[0], after, error);
    int status = selection_parse_time(selection->trace, words[0], before->from_ns, false,
                                      &after->from_ns, error);
    before->to_ns = after->from_ns > 0 ? after->from_ns : -1;
    return status;
}

static int show_diff(const struct question *question, char **words)
{
    const struct selection *first = question->selection;
    AUTO_SELECTION struct selection second = *first;
    struct trace_filter before = first->filter;
    struct error error;
    second.trace = NULL;
    if (!words[1] && selection_is_trace(words[0])) {
        second.filter = (struct trace_filter){0};
        int status = selection_open(&second, words[0]);
        if (status != EXIT_SUCCESS)
            return status;
    } else if (choose_periods(first, words, &before, &second.filter, &error) < 0) {
        return cli_usage("%s", error.text);
    }
    struct flow flows[2];
    if (make_graph(question, first->trace, &before, &flows[0], &error) < 0 ||
        make_graph(question, second.trace ?: first->trace, &second.filter, &flows[1], &error) < 0)
        return cli_fail(&error);
    if (!flows[0].latency.count || !flows[1].latency.count) {
        cli_warn("the %s of the two has no requests; choose other periods",
                 flows[0].latency.count ? "second" : "first");
        return EXIT_FAILURE;
    }
    return show(question, flow_diff(&flows[0], &flows[1]));
}

static int parse_ops(const struct cli_list *names, uint64_t *ops)
{
    struct kinds kinds = KINDS_REQUESTS;
    int status = selection_parse_kinds(names, &kinds);
    if (status == EXIT_SUCCESS && kinds.tables != KINDS_REQUESTS.tables)
        return cli_usage(
            "--op takes operations, such as read or fsync; that of a hard link is op:link");
    *ops = kinds.ops;
    return status;
}

int command_flow(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    struct question question = {.selection = &selection};
    struct cli_list ops = {0};
    const char *crumb = NULL;
    bool diff = false, slowest = false;
    const struct cli_option options[] = {
        {"op", 0, CLI_LIST, &ops, "NAMES", .help = "only these operations"},
        {"crumb", 0, CLI_TEXT, &crumb, "N", .help = "tell the story of one breadcrumb"},
        {"slowest", 0, CLI_FLAG, &slowest, .help = "tell that of the slowest request selected"},
        {"diff", 0, CLI_FLAG, &diff,
         .help = "compare with what follows: another trace; a time, for before and after it; or "
                 "two periods, each FROM..TO, a phase or a mark"},
        {"dot", 0, CLI_FLAG, &question.dot, .help = "print the graph for Graphviz"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace flow",
        .arguments = "[TRACE] [--diff TRACE|TIME|PERIOD PERIOD]",
        .about = "Shows where requests spend their time: in the daemon, the backing store, the "
                 "cache, the disk, the link and their queues, and in the work that they cause.",
        .examples = "insttrace flow /mnt/x --tenant a\n"
                    "insttrace flow TRACE --op read --dot | dot -Tsvg >flow.svg\n"
                    "insttrace flow TRACE --from 2pm --to 2:05pm --slowest\n"
                    "insttrace flow TRACE --diff 1pm..1:30pm 2pm..2:30pm\n"
                    "insttrace flow OLD --diff NEW",
        .options = options,
        .shared = selection_init(&selection),
        .max_arguments = 3,
    };
    int count = cli_parse(&spec, argc, argv);
    if (!diff && !crumb && count == 2)
        crumb = argv[--count];
    if (diff ? count < 2 : count > 1)
        return cli_usage("to compare, give TRACE --diff and another trace, a time or two periods");
    if (diff + slowest + !!crumb > 1 || (question.dot && selection.json))
        return cli_usage("give one of --diff, --crumb and --slowest, and one of --dot and --json");
    int status = parse_ops(&ops, &question.ops) ?: selection_open(&selection, argv[0]);
    if (status != EXIT_SUCCESS)
        return status;
    AUTO_JSON json_t *warnings = question.warnings = json_array();
    return diff               ? show_diff(&question, argv + 1)
           : crumb || slowest ? show_story(&question, crumb)
                              : show_average(&question);
}
