/* instbench report */
#include <string.h>

#include "bench/commands/commands.h"
#include "bench/core/json_file.h"
#include "bench/report/page.h"
#include "common/outfile.h"

static void free_runs(struct runs *runs)
{
    FOR_EACH_RUN(runs, run)
        json_decref(run->result);
}

/* A run goes by its file's name, or by its path where that would not tell two apart. */
static const char *label_of(char *const *paths, const char *path)
{
    for (; *paths; paths++)
        if (*paths != path && strcmp(basename(*paths), basename(path)) == 0)
            return path;
    return basename(path);
}

static int load(char *const *paths, const char *output, struct runs *runs, struct error *error)
{
    for (char *const *path = paths; *path; path++) {
        struct run *run = &runs->items[runs->count++];
        run->label = label_of(paths, *path);
        if (outfile_is(output, *path))
            return error_set(error, -EINVAL, "the page would replace %s; give -o another file",
                             *path);
        int status = json_file_load(strcmp(*path, "-") ? *path : "/dev/stdin", &run->result, error)
                         ?: page_check(*path, run->result, error);
        if (status < 0)
            return status;
    }
    return 0;
}

static int write_page(FILE *out, void *runs, UNUSED struct error *error)
{
    page_write(out, runs);
    return 0;
}

int report_command(int argc, char **argv)
{
    const char *output = NULL;
    const struct cli_option rows[] = {HTML_OUTPUT_OPTION(&output), {0}};
    const struct cli_spec spec = {
        .name = "instbench report",
        .arguments = "RESULT...",
        .about = "Makes one self-contained HTML page from up to 10 results that were saved with "
                 "--json. Results of the same command share their charts, and are compared with "
                 "the first of them. A RESULT of - is standard input.",
        .examples = "instbench isolate two-streams --json | instbench report - -o streams.html\n"
                    "instbench report before.json after.json -o change.html",
        .options = rows,
        .min_arguments = 1,
        .max_arguments = RUN_LIMIT,
    };
    cli_parse(&spec, argc, argv);
    if (!output && isatty(STDOUT_FILENO))
        return cli_usage("name the page's file, as in -o report.html");
    CLEANUP(free_runs) struct runs runs = {0};
    struct error error;
    if (load(argv, output, &runs, &error) < 0 ||
        outfile_write(output, write_page, &runs, &error) < 0)
        return cli_fail(&error);
    return cli_finish(EXIT_SUCCESS);
}
