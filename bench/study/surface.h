/* The peak rate over a grid of workload parameters and instfs settings. */
#pragma once

#include "bench/study/grid.h"
#include "bench/study/peak.h"

struct surface {
    struct grid grid;
    struct spec spec;      /* the workload, before the factors */
    struct cli_list fixed; /* KEY=VALUE settings of the mount, for every point */
    struct peak_options peak;
    uint64_t samples; /* 0 for the full grid */
    uint64_t checks;  /* further points, kept out of the fit to test it */
    const char *save; /* NULL: a file in the state directory, removed at the end */
};

enum point_role {
    POINT_PREDICTED,
    POINT_SAMPLE,
    POINT_CHECK,
};

/* Finds every mistake that needs no storage, and the room that the largest point takes. */
int surface_check(const struct surface *surface, struct need *need, struct error *error);

/* Measures what an earlier run with the same arguments has not, saving after each point, and adds
 * "factors", "points" and "fit" to `result`. It gives the mount its settings back. */
int surface_run(const struct surface *surface, struct site *site, struct need need, json_t *result,
                struct error *error);

/* The state of a run, in the result's own form. */
struct surface_file {
    char path[PATH_MAX];
    bool temporary;
};

/* Takes over the "points" of a saved run with the same arguments and settings. Refuses a file
 * that holds anything else. */
int surface_file_open(const struct surface *surface, json_t *result, struct surface_file *file,
                      struct error *error);
