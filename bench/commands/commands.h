/* instbench's commands. Each is one file here, and one row in table.c. argv[0] is the command's
 * name, and the result is the exit status. */
#pragma once

#include "common/cli.h"

extern const struct cli_command bench_commands[]; /* ends with a zeroed row */

/* Runs the command that argv[1] names, or else the workloads. */
int bench_main(int argc, char **argv);

int calibrate_command(int argc, char **argv);
int curve_command(int argc, char **argv);
int isolate_command(int argc, char **argv);
int peak_command(int argc, char **argv);
int predict_command(int argc, char **argv);
int replay_command(int argc, char **argv);
int report_command(int argc, char **argv);
int run_command(int argc, char **argv);
int selfscale_command(int argc, char **argv);
int surface_command(int argc, char **argv);
