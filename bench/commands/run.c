/* instbench [WORKLOAD...] */
#include <fcntl.h>
#include <poll.h>
#include <string.h>

#include "bench/commands/commands.h"
#include "bench/commands/frame.h"
#include "bench/core/group.h"
#include "bench/core/progress.h"
#include "bench/core/stop.h"
#include "bench/workloads/choose.h"
#include "bench/workloads/phase.h"

#define NO_FD UINT64_MAX
#define START_POLL_MS 100

struct run_options {
    struct workload_options workload;
    struct job_options job;
    uint64_t ready_fd, start_fd;
    bool list;
};

static void print_more_help(FILE *out)
{
    fputs("Commands, each with its own --help:\n", out);
    for (const struct cli_command *command = bench_commands; command->name; command++)
        if (command->help)
            cli_print_entry(out, command->name, command->help);
    fputc('\n', out);
    workload_print_list(out);
    fputs("\nOperations of a mix:\n ", out);
    for (int call = 0, column = 1; call < CALL_COUNT; call++)
        if ((column += fprintf(out, " %s", call_names[call])) > 66 && call + 1 < CALL_COUNT)
            column = fprintf(out, "\n ");
    fputc('\n', out);
}

static int parse(struct frame *frame, struct run_options *options, int argc, char **argv)
{
    const struct cli_option rows[] = {
        FRAME_OPTIONS(frame),
        {"list", 'l', CLI_FLAG, &options->list, .help = "list the workloads"},
        {"repeat", 0, CLI_COUNT, &options->job.repeat, "N",
         "measure N times, and give confidence intervals", .min = 1, .max = 1e6},
        {"confidence", 0, CLI_NUMBER, &options->job.confidence, "F",
         "of those intervals (default 0.95)", .min = 0.5, .max = 0.9999},
        {"ready-fd", 0, CLI_COUNT, &options->ready_fd, "FD",
         "after set-up, write a line to this descriptor and close it", .max = INT_MAX},
        {"start-fd", 0, CLI_COUNT, &options->start_fd, "FD",
         "then wait until this descriptor has input or is at its end", .max = INT_MAX},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instbench",
        .arguments = "[WORKLOAD]...",
        .about = "Measures storage, in any directory, in a folder of its own that it removes. With "
                 "no workload named, it runs Bonnie, IOStone and Willy in under a minute.",
        .examples = "instbench --tenant a\n"
                    "instbench willy --unique-bytes 1G --size-mean 64K --read-frac 0.9 --time 30s\n"
                    "instbench mail --rate 500 --repeat 5 --dir /srv --json\n"
                    "instbench ./twin.ini --verify",
        .options = rows,
        .shared = options->workload.rows,
        .more_help = print_more_help,
        .max_arguments = 256,
    };
    workload_options_init(&options->workload, NULL, "");
    options->workload.commands = bench_commands;
    return frame_parse(frame, &spec, argc, argv);
}

static int check_fd(uint64_t fd, const char *option, struct error *error)
{
    if (fd != NO_FD && fcntl((int)fd, F_GETFD) < 0)
        return error_set(error, -EBADF, "--%s %d is not an open descriptor; pass one", option,
                         (int)fd);
    return 0;
}

/* Lets a driver hold several processes until all are set up. It acts for the first workload. */
static int await_start(void *context, struct error *error)
{
    struct run_options *options = context;
    uint64_t ready = TAKE_LEAVING(options->ready_fd, NO_FD);
    uint64_t start = TAKE_LEAVING(options->start_fd, NO_FD);
    if (ready != NO_FD && dprintf((int)ready, "ready\n") < 0)
        return error_errno(error, "cannot write to --ready-fd");
    if (ready != NO_FD && ready != start && ready > STDERR_FILENO)
        close((int)ready);
    if (start == NO_FD)
        return 0;
    progress_step("waiting to start");
    struct pollfd waiter = {.fd = (int)start, .events = POLLIN};
    while (!stop_requested() && poll(&waiter, 1, START_POLL_MS) <= 0)
        continue;
    return stop_check(error);
}

static int choose_all(const char *const *names, size_t count, struct run_options *options,
                      struct choice *choices, struct error *error)
{
    int result = check_fd(options->ready_fd, "ready-fd", error)
                     ?: check_fd(options->start_fd, "start-fd", error);
    for (size_t i = 0; i < count && result == 0; i++) {
        for (const struct cli_command *command = bench_commands; command->name; command++)
            if (!strcmp(names[i], command->name))
                return error_set(error, -EINVAL, "%s is a command; put it first: instbench %s ...",
                                 names[i], names[i]);
        result = workload_choose(names[i], &options->workload, &choices[i], error);
    }
    return result ?: workload_options_check(&options->workload, &choices[count - 1], error);
}

/* One workload's files go before the next one's come. The ranks may all share a filesystem. */
static struct need largest_need(const struct choice *choices, size_t count)
{
    struct need largest = {0};
    uint64_t ranks = (uint64_t)group_size();
    for (size_t i = 0; i < count; i++) {
        struct need need = choices[i].workload->need(&choices[i].spec);
        largest.bytes = MAX(largest.bytes, MIN(need.bytes, UINT64_MAX / ranks) * ranks);
        largest.files = MAX(largest.files, MIN(need.files, UINT64_MAX / ranks) * ranks);
    }
    return largest;
}

static int run_all(struct frame *frame, const struct choice *choices, size_t count,
                   const struct job_options *options)
{
    struct error *error = &frame->error;
    json_object_set_new(frame->result, "phases", json_array());
    output_set_count(frame->result, "ranks", (uint64_t)group_size());
    int status =
        group_agree(site_make_folder(&frame->site, largest_need(choices, count), error), error);
    for (size_t i = 0; i < count && status == 0; i++) {
        frame_add_workload(frame, &choices[i]);
        status = job_run(&frame->site, &choices[i], options, frame->result, error);
    }
    if (status == 0)
        phase_note_cut_short(frame->result);
    return status;
}

int run_command(int argc, char **argv)
{
    static const char *const tour[] = {"bonnie", "iostone", "willy"};
    struct run_options options = {
        .job = {.repeat = 1, .confidence = 0.95, .before_start = await_start, .context = &options},
        .ready_fd = NO_FD,
        .start_fd = NO_FD,
    };
    struct frame frame = {.shared_by_ranks = true};
    size_t count = (size_t)parse(&frame, &options, argc, argv);
    const char *const *names = (const char *const *)argv;
    if (options.list) {
        workload_print_list(stdout);
        return cli_finish(EXIT_SUCCESS);
    }
    if (!count) {
        options.job.brief = !options.workload.preset;
        count = options.job.brief ? ARRAY_SIZE(tour) : 1;
        names = tour + ARRAY_SIZE(tour) - count;
    }
    struct error error;
    AUTO_FREE struct choice *choices = calloc(count, sizeof *choices);
    if (!choices)
        return output_finish(error_set(&error, -ENOMEM, "out of memory"), &error);
    if (choose_all(names, count, &options, choices, &error) < 0)
        return cli_usage("%s", error.text);

    int status = group_join(&error);
    if (status < 0)
        return output_finish(status, &error);
    status = frame_open(&frame, "run");
    status = frame_close(&frame, status ?: run_all(&frame, choices, count, &options.job));
    frame_print(&frame, status, "phases", phase_columns, phase_print_all);
    return frame_finish(&frame, status);
}
