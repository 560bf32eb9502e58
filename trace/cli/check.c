#include "trace/whatif/check/check.h"

#include "common/table.h"
#include "common/text.h"
#include "trace/cli/commands.h"
#include "trace/selection.h"

int command_check(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    struct check_plan plan = {.filter = &selection.filter, .window_ns = WINDOWS_LENGTH_NS};
    const char *model_path = NULL;
    bool exit_code = false;
    const struct cli_option options[] = {
        {"model", 0, CLI_TEXT, &model_path, "FILE",
         .help = "what is normal, as insttrace learn saved it (default: the trace's own past)"},
        {"window", 0, CLI_TIME, &plan.window_ns, "TIME",
         .help = "the length of a window; it grows in a long trace", .min = 1e6, .max = 864e11},
        {"exit-code", 0, CLI_FLAG, &exit_code, .help = "exit with 1 if a resource deviates"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace check",
        .arguments = "[TRACE]",
        .about = "Compares each resource's demand with what its model expects, window by window, "
                 "and names the resource and the time where they part.",
        .examples = "insttrace check /mnt/x\n"
                    "insttrace check TRACE --model last-week.json --exit-code",
        .options = options,
        .shared = selection_init(&selection),
        .max_arguments = 1,
    };
    cli_parse(&spec, argc, argv);
    int status = selection_open(&selection, argv[0]);
    if (status != EXIT_SUCCESS)
        return status;

    struct error error = {"cannot check the trace: out of memory"};
    AUTO_DEMANDS struct demands *model = model_path ? demands_create() : NULL;
    if (model_path &&
        (!model || demands_load(model, model_path, &error) < 0 || demands_fit(model, &error) < 0))
        return cli_fail(&error);
    plan.trace = selection.trace;
    plan.model = model;
    AUTO_JSON json_t *result = NULL;
    if (check_run(&plan, &result, &error) < 0)
        return cli_fail(&error);
    selection_warn(&selection, result);
    if (selection.json)
        text_print_json(stdout, result);
    else
        check_print(stdout, result);
    bool deviates = json_array_size(json_object_get(result, "deviations"));
    return exit_code && deviates ? EXIT_FAILURE : EXIT_SUCCESS;
}
