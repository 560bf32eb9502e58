/* Where a benchmark runs: a folder of its own in some directory, and that directory's instfs
 * daemon if it has one. */
#pragma once

#include <limits.h>

#include "common/cli.h"
#include "common/control.h"

struct site_options {
    const char *dir;    /* NULL: the working directory if a mount holds it, else the only mount,
                           else the working directory */
    const char *tenant; /* or NULL */
};

/* Rows for a command's table of options. */
/* clang-format off */
#define DIR_OPTIONS(options)                                                                       \
    {"dir", 'd', CLI_TEXT, &(options)->dir, "DIR",                                                 \
     .help = "where to run (default: the instfs mount, else the working directory)"},              \
    {"mount", 'm', CLI_TEXT, &(options)->dir, "DIR", .help = "the same as --dir"}
#define SITE_OPTIONS(options)                                                                      \
    DIR_OPTIONS(options),                                                                          \
    {"tenant", 't', CLI_TEXT, &(options)->tenant, "NAME",                                          \
     .help = "the tenant to run as, on an instfs mount"}
/* clang-format on */

struct site {
    char dir[PATH_MAX];
    const char *tenant;
    struct control *control; /* NULL off instfs */
    char folder[PATH_MAX + 32];
    int folder_fd; /* -1 until site_make_folder */
    char stage[TENANT_NAME_SIZE];
    bool setup_is_on; /* the mount gives this process no simulated time */
};

struct need {
    uint64_t bytes, files;
};

enum stage {
    STAGE_TIMED,
    STAGE_UNTIMED, /* takes no simulated time if the user owns the mount */
};

/* Finds the directory and takes the tenant's tag; makes no file. Close it even after a failure. */
int site_open(struct site *site, const struct site_options *options, struct error *error);
/* For a command that the ranks of an MPI run cannot share: as site_open, but refuses those. */
int site_open_alone(struct site *site, const struct site_options *options, struct error *error);
/* Removes the folder. Returns `result`, or its own failure if that was 0. */
int site_close(struct site *site, int result, struct error *error);

/* Refuses a directory that is read-only or too small. */
int site_check_room(const struct site *site, struct need need, struct error *error);
/* The largest need of bytes that site_check_room would accept. */
uint64_t site_room(const struct site *site);
/* Checks the room first. */
int site_make_folder(struct site *site, struct need need, struct error *error);
int site_empty_folder(const struct site *site, struct error *error);

/* Shows "WORKLOAD NAME" on the terminal, in insttop and in the trace, until the next stage. */
void site_stage(struct site *site, enum stage stage, const char *workload, const char *name);
void site_end_stage(struct site *site);

/* The mount's settings, as strings by key; the caller owns them. NULL off instfs. */
json_t *site_settings(const struct site *site);
/* Whether it is a mount whose device is simulated, and so charges for holes as for data. */
bool site_simulates_device(const struct site *site);
/* Adds "directory", "tenant", "machine" and, on instfs, "settings". */
void site_describe(const struct site *site, json_t *result);
