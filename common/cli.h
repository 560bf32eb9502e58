/* Command lines. An option is declared once, and --help is made from the declarations. This is
 * a program's top level, so it prints, and exits after --help, --version or bad usage. */
#pragma once

#include "common/error.h"

enum cli_type {
    CLI_FLAG,   /* bool */
    CLI_TEXT,   /* const char * */
    CLI_LIST,   /* struct cli_list: the option may repeat */
    CLI_SIZE,   /* uint64_t */
    CLI_COUNT,  /* uint64_t */
    CLI_TIME,   /* int64_t, ns */
    CLI_NUMBER, /* double */
};

struct cli_list {
    const char *items[256];
    size_t count;
};

struct cli_option {
    const char *name;
    char letter; /* or 0 */
    enum cli_type type;
    void *value;             /* holds the default on entry */
    const char *placeholder; /* "SIZE" */
    const char *help;        /* NULL keeps the option out of --help */
    double min, max;         /* of a numeric value, in its own unit; both 0 for no bounds */
    bool *given;             /* optional */
};

struct cli_spec {
    const char *name;      /* "insttrace sql" */
    const char *arguments; /* "TRACE QUERY" */
    const char *about;
    const char *examples;             /* one a line */
    const struct cli_option *options; /* ends with a zeroed row; may be NULL */
    const struct cli_option *shared;  /* a second such table, for options that commands share */
    void (*more_help)(FILE *out);     /* optional, printed after the options */
    int min_arguments, max_arguments; /* -1 for any number */
    bool stop_at_argument;            /* what follows the first argument is another command's */
};

/* Fills in the options, moves the other arguments to argv[0...] with a NULL after them, and
 * returns their number. */
int cli_parse(const struct cli_spec *spec, int argc, char **argv);

struct cli_command {
    const char *name;
    const char *help;
    int (*run)(int argc, char **argv); /* argv[0] is the command; returns an exit status */
};

/* Runs the command that argv[1] names and returns its exit status. The table ends with a zeroed
 * row. */
int cli_dispatch(const struct cli_spec *spec, const struct cli_command *commands, int argc,
                 char **argv);

/* One printable line on standard error, after the program's name. */
void cli_warn(const char *format, ...) PRINTF(1, 2);
int cli_fail(const struct error *error);             /* returns EXIT_FAILURE */
int cli_usage(const char *format, ...) PRINTF(1, 2); /* returns EXIT_USAGE */

/* Flushes standard output. Returns `status`, or EXIT_FAILURE if any output was lost. */
int cli_finish(int status);

/* For more_help: a term and its wrapped description, aligned with the options. */
void cli_print_entry(FILE *out, const char *term, const char *help);
