#include <string.h>

#include "bench/commands/commands.h"

const struct cli_command bench_commands[] = {
    {"run", "run workloads; the same as naming no command", run_command},
    {"isolate", "show how tenants hurt each other, and what protects them", isolate_command},
    {"peak", "find the highest rate that keeps the response time under a threshold", peak_command},
    {"curve", "draw response time against throughput at ten loads, as SFS does", curve_command},
    {"sfs", NULL, curve_command},
    {"surface", "map the peak rate over workload parameters and instfs settings", surface_command},
    {"selfscale", "find the performance regions, and how each parameter matters",
     selfscale_command},
    {"predict", "estimate any workload's throughput from a saved selfscale", predict_command},
    {"report", "make an HTML page of saved results, or compare them", report_command},
    {"calibrate", "measure real storage, and print the settings that imitate it",
     calibrate_command},
    {"replay", "make a trace's requests again, in any directory", replay_command},
    {0},
};

static const struct cli_command *find_command(const char *name)
{
    for (const struct cli_command *command = bench_commands; name && command->name; command++)
        if (!strcmp(name, command->name))
            return command;
    return NULL;
}

int bench_main(int argc, char **argv)
{
    static char help_option[] = "--help";
    if (argc < 2)
        return run_command(argc, argv);
    if (!strcmp(argv[1], "help"))
        argv[1] = find_command(argv[2]) ? TAKE_LEAVING(argv[2], help_option) : help_option;
    const struct cli_command *command = find_command(argv[1]);
    return command ? command->run(argc - 1, argv + 1) : run_command(argc, argv);
}
