#include "trace/cli/commands.h"
#include "trace/print/rows.h"
#include "trace/selection.h"

#define FOLLOW_EVERY_US 200000
#define FOLLOW_BACKLOG_NS (10 * NS_PER_S)
/* How late a record may be in reaching the files. */
#define FOLLOW_GRACE_NS (2 * NS_PER_S)

struct dump {
    struct selection *selection;
    struct kinds kinds;
    bool follow;
    size_t notes_seen;
    uint64_t printed;
};

static int print_one(void *context, const struct record *record, struct error *error)
{
    struct dump *dump = context;
    struct trace *trace = dump->selection->trace;
    if (!kinds_have(&dump->kinds, record) ||
        (record_is_note(record) && (size_t)(record - trace_info(trace)->notes) < dump->notes_seen))
        return 0;
    if (dump->selection->json) {
        struct row row;
        row_fill(&row, trace, record);
        fputs(dump->follow ? "" : dump->printed++ ? ",\n" : "\n", stdout);
        print_row_json(stdout, &row);
        fputs(dump->follow ? "\n" : "", stdout);
    } else {
        print_record(stdout, trace, record);
    }
    return ferror(stdout) ? error_errno(error, "cannot write the records") : 0;
}

static int print_all(struct dump *dump, struct error *error)
{
    struct selection *selection = dump->selection;
    return trace_walk(selection->trace, &selection->filter, TRACE_BY_ARRIVAL, print_one, dump,
                      error);
}

static int follow(struct dump *dump, struct error *error)
{
    struct selection *selection = dump->selection;
    struct trace_filter *filter = &selection->filter;
    const struct trace_info *info = trace_info(selection->trace);
    if (!selection->from && !selection->to && info->state == TRACE_LIVE)
        filter->from_ns = MAX(info->end_ns - FOLLOW_BACKLOG_NS, 0);
    for (;;) {
        int status = print_all(dump, error);
        fflush(stdout);
        if (status < 0 || info->state != TRACE_LIVE ||
            (filter->to_ns && info->end_ns - FOLLOW_GRACE_NS > filter->to_ns))
            return status;
        filter->first_segment = info->next_segment;
        dump->notes_seen = info->note_count;
        usleep(FOLLOW_EVERY_US);
        status = selection_reopen(selection, error);
        if (status < 0)
            return status;
        info = trace_info(selection->trace);
        if (info->first_segment > filter->first_segment)
            cli_warn("some records were pruned before they could be shown");
    }
}

int command_dump(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    struct dump dump = {.selection = &selection};
    struct cli_list kinds = {0};
    const struct cli_option options[] = {
        {"kind", 'k', CLI_LIST, &kinds, "KINDS", .help = SELECTION_KINDS_HELP},
        {"follow", 'f', CLI_FLAG, &dump.follow,
         .help = "show a live trace's last ten seconds, then each new record until the mount "
                 "ends; with --json, one object a line"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace dump",
        .arguments = "[TRACE]",
        .about = "Lists the records in the order in which they began: seconds into the trace, "
                 "breadcrumb, tenant, kind, and what happened.",
        .examples = "insttrace dump /mnt/x --follow --tenant a\n"
                    "insttrace dump TRACE --kind open,unlink --path '*.log'\n"
                    "insttrace dump TRACE --kind mark",
        .options = options,
        .shared = selection_init(&selection),
        .max_arguments = 1,
    };
    cli_parse(&spec, argc, argv);
    selection.awaits_tenants = dump.follow;
    dump.kinds = KINDS_ALL;
    int status = selection_parse_kinds(&kinds, &dump.kinds) ?: selection_open(&selection, argv[0]);
    if (status != EXIT_SUCCESS)
        return status;

    struct error error;
    bool one_object = selection.json && !dump.follow;
    if (one_object)
        fputs("{\"schema\": 1, \"records\": [", stdout);
    if ((dump.follow ? follow(&dump, &error) : print_all(&dump, &error)) < 0)
        return cli_fail(&error);
    json_t *result = json_object();
    selection_warn(&selection, result);
    if (one_object) {
        fputs("\n], \"warnings\": ", stdout);
        json_dumpf(json_object_get(result, "warnings"), stdout, JSON_ENSURE_ASCII);
        fputs("}\n", stdout);
    }
    json_decref(result);
    return EXIT_SUCCESS;
}
