/* The options with which every command picks a part of a trace.
 *
 *     AUTO_SELECTION struct selection selection;
 *     struct cli_spec spec = {..., .shared = selection_init(&selection)};
 *     cli_parse(&spec, argc, argv);
 *     int status = selection_open(&selection, argv[0]);
 *     if (status != EXIT_SUCCESS)
 *         return status;
 *     ... selection.trace, &selection.filter, selection.json ...
 *     selection_warn(&selection, result);
 *
 * This is a program's top level, so it prints. */
#pragma once

#include "common/cli.h"
#include "trace/table.h"

struct selection {
    struct trace *trace;
    struct trace_filter filter;
    bool json;
    bool awaits_tenants; /* set it to allow names that a live trace does not have yet */

    struct cli_list tenants, paths;
    const char *from, *to;
    struct cli_option options[6];
};

/* Returns the table of --tenant, --from, --to, --path and --json. */
const struct cli_option *selection_init(struct selection *selection);
void selection_free(struct selection *selection);
#define AUTO_SELECTION CLEANUP(selection_free)

/* Opens the trace and makes the filter. A NULL path is the mount that holds the working directory,
 * or the only one. Returns an exit status, having said what is wrong. */
int selection_open(struct selection *selection, const char *path);

/* Whether a word that could be something else names a trace or a mount point. */
bool selection_is_trace(const char *word);

/* Opens a live trace again, to see what it has gained. */
int selection_reopen(struct selection *selection, struct error *error);

#define SELECTION_KINDS_HELP                                                                       \
    "only these records: op, an operation such as read, prefetch, writeback, evict, disk, link, "  \
    "stitch, tenant, settings, mark, dropped"

/* Replaces *kinds with those that --kind named, if it was given. Returns an exit status. */
int selection_parse_kinds(const struct cli_list *names, struct kinds *kinds);

/* Says on standard error how the part that was read is incomplete. With a `result`, also sets its
 * "warnings". */
void selection_warn(const struct selection *selection, json_t *result);
void selection_print_warnings(const json_t *warnings);

/* A time as --from and --to take it: an offset ("90s", or "-5m" from the end), a clock time
 * ("14:00", "2pm", "2024-05-01 14:00:30"), a mark, or a phase. Of several marks with one text, it
 * is the first from `after_ns` on; a phase stands for its end if `is_end`. */
int selection_parse_time(const struct trace *trace, const char *text, int64_t after_ns, bool is_end,
                         int64_t *time_ns, struct error *error);

/* Sets the filter's times; either text may be NULL. */
int selection_parse_period(const struct trace *trace, const char *from, const char *to,
                           struct trace_filter *filter, struct error *error);
