#include "common/cli.h"
#include "trace/cli/commands.h"

static const struct cli_command commands[] = {
    {"summary", "who used the storage, and what held them back", command_summary},
    {"dump", "list the records, or follow a live mount", command_dump},
    {"sql", "query the records with SQL", command_sql},
    {"flow", "where requests spend their time, and what changed", command_flow},
    {"characterize", "each tenant's workload, their classes, and a synthetic twin",
     command_characterize},
    {"mrc", "what each tenant would miss, at each size of cache", command_mrc},
    {"import", "make a trace from a fio iolog or a block trace in CSV", command_import},
    {"export", "write a trace for fio, Perfetto, libCacheSim or a spreadsheet", command_export},
    {"whatif", "what other settings, or another workload, would give each tenant", command_whatif},
    {"check", "which resource parted from its model, and when", command_check},
    {"learn", "learn what requests demand of cpu and backing, and show the rules", command_learn},
    {"report", "make an HTML page with charts, to send to someone", command_report},
    {0},
};

int main(int argc, char **argv)
{
    static const struct cli_spec spec = {
        .name = "insttrace",
        .arguments = "COMMAND TRACE ...",
        .about = "Answers questions from a trace. TRACE is the directory that instfs printed when "
                 "it mounted, or a mount point, for that mount's trace so far.",
        .examples = "insttrace summary /mnt/x --from 14:00 --to 14:05\n"
                    "insttrace flow TRACE --tenant a\n"
                    "insttrace sql TRACE 'select * from hot_files limit 10'",
    };
    return cli_finish(cli_dispatch(&spec, commands, argc, argv));
}
