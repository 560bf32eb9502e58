#include "trace/summary.h"

#include "common/text.h"
#include "trace/cli/commands.h"
#include "trace/selection.h"

int command_summary(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    const struct cli_spec spec = {
        .name = "insttrace summary",
        .arguments = "[TRACE]",
        .about = "Shows each tenant's operations, latency and demand, how busy each resource was, "
                 "and the bottleneck. A tenant's rates are over its own span, from its first "
                 "request to its last.",
        .examples = "insttrace summary /mnt/x\n"
                    "insttrace summary TRACE --from 14:00 --to 14:05\n"
                    "insttrace summary TRACE --tenant a --path '*.db' --json",
        .shared = selection_init(&selection),
        .max_arguments = 1,
    };
    cli_parse(&spec, argc, argv);
    int status = selection_open(&selection, argv[0]);
    if (status != EXIT_SUCCESS)
        return status;

    struct report report;
    struct error error;
    if (summary_make(selection.trace, &selection.filter, SUMMARY_ACTIVE, &report, &error) < 0)
        return cli_fail(&error);
    if (selection.json) {
        json_t *json = report_to_json(&report);
        selection_print_warnings(report.warnings);
        text_print_json(stdout, json);
        json_decref(json);
    } else {
        report_print(stdout, &report);
    }
    report_free(&report);
    return EXIT_SUCCESS;
}
