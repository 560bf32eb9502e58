/* What the commands that measure have in common: the options for where to run and how to print, the
 * site, and the result. */
#pragma once

#include "bench/core/output.h"

struct choice;

/* Starts zeroed. */
struct frame {
    struct site_options where;
    struct output_options output;
    bool shared_by_ranks; /* otherwise the command refuses to run under mpirun */
    struct site site;
    json_t *result;
    struct error error;
};

/* Rows for a command's table of options. */
#define FRAME_OPTIONS(frame) SITE_OPTIONS(&(frame)->where), OUTPUT_OPTIONS(&(frame)->output)

/* As cli_parse. */
int frame_parse(struct frame *frame, const struct cli_spec *spec, int argc, char **argv);

/* Opens the site, and starts the result even if that fails. frame_close and frame_finish follow
 * in either case. */
int frame_open(struct frame *frame, const char *command);
/* Appends to the result's "workloads". */
void frame_add_workload(struct frame *frame, const struct choice *choice);
/* As site_close. The result then says whether it was "interrupted". */
int frame_close(struct frame *frame, int status);

/* As output_print, of the rows at `key`: after a success, or an interruption that left some. */
void frame_print(const struct frame *frame, int status, const char *key,
                 const struct column *columns, void (*print)(const json_t *result));
/* Frees the result, and returns the exit status. */
int frame_finish(struct frame *frame, int status);
