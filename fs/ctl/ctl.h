/* instctl's commands. Each takes its own arguments, and returns an exit status. */
#pragma once

#include "common/cli.h"
#include "common/control.h"

int ctl_main(int argc, char **argv);

int ctl_status(int argc, char **argv);
int ctl_set(int argc, char **argv);
int ctl_run(int argc, char **argv);
int ctl_mark(int argc, char **argv);
int ctl_metrics(int argc, char **argv);
int ctl_unmount(int argc, char **argv);

/* Parses a command's arguments, -m included, as cli_parse does. */
int ctl_parse(struct cli_spec spec, int argc, char **argv, const char **mount);
/* The same for a command whose one argument is another way to name the mount. NULL for none. */
const char *ctl_parse_mount(struct cli_spec spec, int argc, char **argv);

static inline void ctl_close(struct control **control)
{
    control_close(*control);
}
#define CTL_CONTROL CLEANUP(ctl_close) struct control *
