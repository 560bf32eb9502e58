#include "common/outfile.h"
#include "trace/cli/commands.h"
#include "trace/report/page.h"
#include "trace/selection.h"

int command_report(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    const char *output = NULL;
    const struct cli_option options[] = {HTML_OUTPUT_OPTION(&output), {0}};
    const struct cli_spec spec = {
        .name = "insttrace report",
        .arguments = "[TRACE]",
        .about = "Makes one self-contained HTML page: each tenant's load over time, its latency, "
                 "where its requests spend their time, what cache would help it, and the hottest "
                 "files and slowest requests. The page names files, so share it with care.",
        .examples = "insttrace report /mnt/x -o today.html\n"
                    "insttrace report TRACE --from 14:00 --to 14:30 -o incident.html",
        .options = options,
        .shared = selection_init(&selection),
        .max_arguments = 1,
    };
    cli_parse(&spec, argc, argv);
    if (selection.json)
        return cli_usage("a report is HTML; for JSON, use insttrace summary --json");
    if (!output && isatty(STDOUT_FILENO))
        return cli_usage("name the page's file, as in -o report.html");
    if (argv[0] && outfile_is(output, argv[0]))
        return cli_usage("the page would replace %s; give -o another file", output);
    int status = selection_open(&selection, argv[0]);
    struct error error;
    if (status == EXIT_SUCCESS && outfile_write(output, trace_page_write, &selection, &error) < 0)
        return cli_fail(&error);
    return status;
}
