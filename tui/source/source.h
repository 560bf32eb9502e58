/* Where reports come from: a mount, or a recording. */
#pragma once

#include "common/report.h"

struct source;

struct source_type {
    /* The next interval. Initializes `report` and returns 1, or returns 0 if there is none for
     * now. A source that has failed tries again at the next call. */
    int (*sample)(struct source *source, struct report *report, struct error *error);
    /* The reply to `detail` in docs/control.md, or NULL. The caller owns it. */
    json_t *(*detail)(struct source *source, const char *tenant, bool only_curve);
    /* NULL for a recording. */
    int (*set)(struct source *source, const char *assignment, struct error *error);
    /* NULL for a mount. The next sample starts at `position_ns`. */
    void (*seek)(struct source *source, int64_t position_ns);
    void (*close)(struct source *source);
};

struct source {
    const struct source_type *type;
    int64_t interval_ns;
    uint64_t dropped, overruns; /* since the mount, or in all of the recording */
    /* Of a recording: the end of the last sample, its length, and its start by the wall clock. */
    int64_t position_ns, length_ns, start_unix_ns;
};

/* `path` is a mount, a path within one, or a trace. */
int source_open(const char *path, int64_t interval_ns, struct source **source, struct error *error);

int live_open(const char *path, struct source **source, struct error *error);
int replay_open(const char *path, struct source **source, struct error *error);

static inline void source_auto_close(struct source **source)
{
    if (*source)
        (*source)->type->close(*source);
}
