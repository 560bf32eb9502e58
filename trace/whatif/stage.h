/* The daemon's node and insulator, on a virtual clock. It starts with the settings of a trace, and
 * follows the changes that were made to them while it was recorded. */
#pragma once

#include "model/insulator.h"
#include "trace/reader.h"

#define CHANGES_LIMIT 320

/* KEY=VALUE texts, borrowed, that are applied in order over the recorded settings. */
struct changes {
    const char *items[CHANGES_LIMIT];
    size_t count;
};

/* Initializes `settings`, even on failure. */
int changes_apply(const struct changes *changes, const struct trace *trace, int64_t time_ns,
                  struct settings *settings, struct error *error);

#define AUTO_SETTINGS CLEANUP(settings_free)

struct stage {
    const struct trace *trace;
    const struct changes *changes;
    struct settings settings;
    struct node *node;
    struct insulator *insulator;     /* NULL until the settings ask for insulation */
    double capacity[RESOURCE_COUNT]; /* of each simulated resource, when it last existed */
    int64_t next_step_ns;
    size_t next_note;
    int64_t next_change_ns; /* on the trace's clock */
    bool has_changed;
};

/* Close it even after a failure. The observer needs no `next_crumb`. */
int stage_open(struct stage *stage, const struct trace *trace, const struct changes *changes,
               int64_t recorded_ns, struct node_observer observer, struct error *error);
void stage_close(struct stage *stage);

/* Says that the request recorded at `recorded_ns` is about to be submitted, at `now`. */
int stage_reach(struct stage *stage, int64_t recorded_ns, int64_t now, struct error *error);

/* As node_submit and node_advance. */
bool stage_submit(struct stage *stage, int64_t now, const struct node_request *request,
                  void *cookie, struct node_result *result);
void stage_advance(struct stage *stage, int64_t now);
