/* A page about saved results. Each command's results have a part; the results are untrusted JSON,
 * in which any member may be missing or of another type. */
#pragma once

#include "bench/core/output.h"
#include "common/chart.h"
#include "common/html.h"
#include "common/member.h"

#define RUN_LIMIT CHART_COLOURS

struct run {
    const char *label;
    json_t *result;
};

struct runs {
    struct run items[RUN_LIMIT];
    size_t count;
};

#define FOR_EACH_RUN(runs, run)                                                                    \
    for (const struct run *(run) = (runs)->items; (run) < (runs)->items + (runs)->count; (run)++)

struct part {
    const char *command, *title;
    void (*write)(FILE *out, const struct runs *runs);
    /* Names the figures by which two of its results are compared, with figure_add. */
    void (*figures)(const json_t *result, json_t *figures);
};

extern const struct part part_phases, part_replay, part_curve, part_peak, part_selfscale,
    part_predict, part_surface, part_isolate, part_calibrate;

/* -EINVAL, with the reason, unless the page can show this result. */
int page_check(const char *path, const json_t *result, struct error *error);
void page_write(FILE *out, const struct runs *runs);

/* compare.c. `value` and `interval` are paths in `row`, as in a column; the latter may be NULL. */
void figure_add(json_t *figures, const char *name, enum column_kind kind, const json_t *row,
                const char *value, const char *interval);
/* The same for each row at `key`, under its "name". */
void figures_add_rows(json_t *figures, const json_t *result, const char *key, const char *name,
                      enum column_kind kind, const char *value, const char *interval);
void compare_figures(FILE *out, const struct part *part, const struct runs *runs);
void compare_conditions(FILE *out, const struct runs *runs);

/* draw.c. The rows at `key` of every run, with the run's label if there are several. A NULL key
 * makes each result one row. */
void draw_table(FILE *out, const struct runs *runs, const char *key, const struct column *columns);
/* A bar for each run and each of those rows, by its "name". */
void draw_bars(FILE *out, const struct runs *runs, const char *key, const char *title,
               const char *value, struct chart_axis axis);
/* Starts a series that is named after the run, where there are several, and after `name`. */
void draw_series(struct chart *chart, const struct runs *runs, const struct run *run,
                 const char *name);
/* The number at `path`, or a gap, with the interval at `interval` if that is not NULL. */
void draw_point(struct chart *chart, double x, const json_t *row, const char *path,
                const char *interval);

struct words {
    char text[512];
};

/* Joins the two with `between`, unless one is empty. */
struct words draw_join(const char *first, const char *between, const char *second);
/* The run's label where there are several, else "". */
const char *draw_label(const struct runs *runs, const struct run *run);
