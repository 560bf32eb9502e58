#include "trace/export/export.h"

#include <string.h>

#include "common/outfile.h"
#include "common/table.h"
#include "trace/cli/commands.h"
#include "trace/selection.h"

struct output {
    const struct export_format *format;
    struct export_job job;
};

static void list_formats(FILE *out)
{
    fputs("\nFormats:\n", out);
    for (const struct export_format *const *format = export_formats; *format; format++)
        cli_print_entry(out, (*format)->name, (*format)->about);
}

static int find_format(const char *name, const struct export_format **found)
{
    struct error known = {""};
    for (const struct export_format *const *format = export_formats; *format; format++) {
        *found = *format;
        if (name && strcasecmp(name, (*format)->name) == 0)
            return EXIT_SUCCESS;
        error_format(&known, "%s%s%s", known.text, *known.text ? ", " : "", (*format)->name);
    }
    if (name)
        return cli_usage("there is no format '%s' to export; give one of %s", name, known.text);
    return cli_usage("give --format with one of %s", known.text);
}

static int write_output(FILE *out, void *context, struct error *error)
{
    struct output *output = context;
    if (output->format->binary && isatty(fileno(out)))
        return error_set(error, -EINVAL, "%s is not text; send it to a file", output->format->name);
    output->job.out = out;
    return output->format->write(&output->job, error);
}

int command_export(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    AUTO_JSON json_t *warnings = NULL;
    struct output output = {0};
    struct cli_list kinds = {0};
    const char *format = NULL, *path = NULL;
    const struct cli_option options[] = {
        {"format", 0, CLI_TEXT, &format, "NAME", .help = "one of those below"},
        {"output", 'o', CLI_TEXT, &path, "FILE",
         .help = "write here, instead of to standard output"},
        {"kind", 'k', CLI_LIST, &kinds, "KINDS", .help = SELECTION_KINDS_HELP},
        {"dir", 0, CLI_TEXT, &output.job.directory, "DIR",
         .help = "fio: replay on files in this directory, instead of the originals on the mount"},
        {"create", 0, CLI_FLAG, &output.job.create,
         .help = "fio: make those that are missing there, sparse, and long enough to be read"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace export",
        .arguments = "[TRACE]",
        .about = "Writes the trace in another tool's format.",
        .examples = "insttrace export TRACE --format perfetto --from -10s >trace.json\n"
                    "insttrace export TRACE --format fio --dir /scratch --create -o job.iolog\n"
                    "insttrace export TRACE --format csv --kind disk",
        .options = options,
        .shared = selection_init(&selection),
        .more_help = list_formats,
        .max_arguments = 1,
    };
    cli_parse(&spec, argc, argv);
    int status = find_format(format ?: selection.json ? export_jsonl.name : NULL, &output.format);
    if (status != EXIT_SUCCESS)
        return status;
    if ((output.job.directory || output.job.create) && output.format != &export_fio)
        return cli_usage("--dir and --create are for --format fio; to name the output, give -o");
    output.job.kinds = output.format->requests_only ? KINDS_REQUESTS : KINDS_ALL;
    status =
        selection_parse_kinds(&kinds, &output.job.kinds) ?: selection_open(&selection, argv[0]);
    if (status != EXIT_SUCCESS)
        return status;

    struct error error;
    output.job.trace = selection.trace;
    output.job.filter = &selection.filter;
    output.job.warnings = warnings = json_array();
    if (outfile_write(path, write_output, &output, &error) < 0)
        return cli_fail(&error);
    selection_print_warnings(warnings);
    selection_warn(&selection, NULL);
    return EXIT_SUCCESS;
}
