/* The command line, and the forms of output that need no terminal. */
#include "tui/command.h"

#include "common/cli.h"
#include "common/clock.h"
#include "common/mounts.h"
#include "common/terminal.h"
#include "common/text.h"
#include "tui/advice.h"
#include "tui/input.h"
#include "tui/screen.h"

struct choices {
    bool once, json, ascii, no_colour, at_given;
    int64_t interval_ns, at_ns;
    double speed;
    const char *mount, *sort, *filter;
};

static void print_keys(FILE *out)
{
    fputs("Keys:\n", out);
    for (const struct binding *binding = input_bindings; binding->run; binding++)
        if (binding->help)
            cli_print_entry(out, binding->label, binding->help);
}

static int sample_once(struct view *view, const struct choices *choices, struct error *error)
{
    struct source *source = view->source;
    if (view_is_recording(view) && choices->at_given)
        source->type->seek(source, choices->at_ns);
    else if (view_is_recording(view))
        source->interval_ns = MAX(source->length_ns, 1);
    else
        clock_nanosleep(CLOCK_MONOTONIC, 0, (struct timespec[]){clock_timespec(view->interval_ns)},
                        NULL);
    view_sample(view);
    if (view->failed)
        return error_set(error, -EIO, "%s", view->failure.text);
    if (!view->sampled)
        return error_set(error, -ERANGE, "%s is only %s long", view->path,
                         units_time(clock_seconds(source->length_ns)).text);
    return 0;
}

static int print_once(struct view *view, const struct choices *choices, struct error *error)
{
    int status = sample_once(view, choices, error);
    if (status < 0)
        return status;
    char sentence[1024];
    advice_sentence(view, sentence, sizeof(sentence));
    json_object_set_new(view->report.extra, "advice", text_json(sentence));
    if (choices->json) {
        json_auto_t *json = report_to_json(&view->report);
        text_print_json(stdout, json);
    } else {
        report_print(stdout, &view->report);
    }
    return 0;
}

/* With several mounts and none named, a person gets a list to choose from. */
static int find_mount(struct session *session, bool interactive, struct error *error)
{
    struct mount_info mount;
    int status = mounts_choose(NULL, &mount, error);
    session->discovers = true;
    if (status == -ENOTUNIQ && interactive) {
        session->page = PAGE_MOUNTS;
        return session_discover(session, error);
    }
    return status < 0 ? status : session_add_view(session, mount.point, error);
}

static int open_views(struct session *session, char **paths, const struct choices *choices,
                      struct error *error)
{
    int status = choices->mount ? session_add_view(session, choices->mount, error) : 0;
    for (; status == 0 && *paths; paths++)
        status = session_add_view(session, *paths, error);
    if (status == 0 && session->view_count == 0)
        status = find_mount(session, !choices->once, error);
    for (size_t i = 0; status == 0 && session->page != PAGE_MOUNTS && i < session->view_count;
         i++) {
        struct view *view = session->views[i];
        status = view_connect(view, error);
        if (status < 0 || !view_is_recording(view) || choices->once)
            continue;
        view->speed = choices->speed;
        view_seek(view, choices->at_ns + 1);
    }
    return status;
}

static int run(char **paths, const struct choices *choices)
{
    int sort = choices->sort ? roster_column_named(choices->sort) : COLUMN_NAME;
    if (sort < 0)
        return cli_usage(
            "--sort: no column '%s'; use a title such as tenant, ops, read, p99 or disk",
            choices->sort);
    CLEANUP(session_free)
    struct session session = {.interval_ns = choices->interval_ns,
                              .roster.sort = (enum column_id)sort};
    snprintf(session.roster.filter, sizeof(session.roster.filter), "%s", choices->filter);
    struct error error;
    int status = open_views(&session, paths, choices, &error);
    if (status == 0 && choices->once)
        status = print_once(session_view(&session), choices, &error);
    else if (status == 0)
        status = screen_run(&session, choices->ascii,
                            !choices->no_colour && terminal_wants_colour(), &error);
    return status < 0 ? cli_fail(&error) : cli_finish(EXIT_SUCCESS);
}

int insttop_main(int argc, char **argv)
{
    struct choices choices = {.interval_ns = NS_PER_S, .speed = 1, .sort = "ops", .filter = ""};
    const struct cli_option options[] = {
        {"once", '1', CLI_FLAG, &choices.once,
         .help = "print one interval, or all of a trace, and exit; the default without a terminal"},
        {"json", 0, CLI_FLAG, &choices.json, .help = "the same, as JSON"},
        {"interval", 'd', CLI_TIME, &choices.interval_ns, "TIME",
         "time between samples (default 1s)", .min = 50e6, .max = 86400e9},
        {"mount", 'm', CLI_TEXT, &choices.mount, "MOUNT", .help = "another way to name a mount"},
        {"sort", 's', CLI_TEXT, &choices.sort, "COLUMN",
         .help = "the column to sort the screen by at first (default ops)"},
        {"filter", 0, CLI_TEXT, &choices.filter, "TEXT",
         .help = "show on the screen only tenants whose name or phase holds TEXT"},
        {"at", 0, CLI_TIME, &choices.at_ns, "TIME", "start this far into a trace", .max = 1e18,
         .given = &choices.at_given},
        {"speed", 0, CLI_NUMBER, &choices.speed, "N", "play a trace N times as fast", .min = 0.125,
         .max = 1024},
        {"ascii", 0, CLI_FLAG, &choices.ascii, .help = "draw in ASCII, as without a UTF-8 locale"},
        {"no-color", 0, CLI_FLAG, &choices.no_colour,
         .help = "draw without colour, as with NO_COLOR"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttop",
        .arguments = "[MOUNT|TRACE]...",
        .about = "Shows who is using an instfs mount, what the bottleneck is and what would help, "
                 "or plays a trace. "
                 "With no argument it takes the mount that holds the working directory, else the "
                 "only one, else lists them.",
        .examples =
            "insttop\ninsttop /mnt/x /mnt/y\ninsttop --once --json /mnt/x | jq .bottleneck\n"
            "insttop --at 5m --speed 8 TRACE",
        .options = options,
        .more_help = print_keys,
        .max_arguments = VIEW_LIMIT - 1,
    };
    int count = cli_parse(&spec, argc, argv);
    choices.once |= choices.json || !isatty(STDOUT_FILENO) || !isatty(STDIN_FILENO);
    if (choices.once && count + (choices.mount != NULL) > 1)
        return cli_usage("without a screen, name only one mount or trace");
    return run(argv, &choices);
}
