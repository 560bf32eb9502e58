/* One description of a chart, drawn in a terminal or as SVG. A chart copies all that it is given,
 * and treats every string as users' text. Building never fails: a chart that ran out of memory,
 * or is NULL, draws as a line that says so.
 *
 *     AUTO_CHART struct chart *chart = chart_new(CHART_LINES, "Miss ratio",
 *         (struct chart_axis){.label = "cache", .unit = CHART_BYTES, .log = true},
 *         (struct chart_axis){.label = "misses", .unit = CHART_RATIO, .max = 1});
 *     chart_series(chart, tenant);
 *     chart_point(chart, bytes, ratio);
 *     chart_print(stdout, chart);
 */
#pragma once

#include "common/base.h"

enum chart_kind {
    CHART_LINES,   /* x ascends, or follows a path */
    CHART_DOTS,    /* points that are not joined */
    CHART_STACKED, /* areas on top of each other; all series have the same ascending x */
    CHART_BARS,    /* x is a category; a bar for each series, side by side */
    CHART_PARTS,   /* x is a category; one bar, divided among the series */
    CHART_HEAT,    /* x is a category; a row for each series, shaded by y */
};

enum chart_unit {
    CHART_NUMBER,
    CHART_BYTES,
    CHART_BYTES_PER_S,
    CHART_PER_S,
    CHART_SECONDS,
    CHART_RATIO, /* shown as a percentage */
};

struct chart_axis {
    const char *label;
    enum chart_unit unit;
    bool log;   /* values that are not positive are left out */
    double max; /* the axis reaches at least this far. A linear y axis always holds 0 */
};

struct chart;

struct chart *chart_new(enum chart_kind kind, const char *title, struct chart_axis x,
                        struct chart_axis y);
void chart_free(struct chart *chart); /* takes NULL */

static inline void chart_auto_free(struct chart **chart)
{
    chart_free(*chart);
}
#define AUTO_CHART CLEANUP(chart_auto_free)

/* Starts a series, in the next colour. Points go to the latest one. */
void chart_series(struct chart *chart, const char *name);
/* Gives the latest series colour number `colour`, so that a tenant can keep its own. */
void chart_style(struct chart *chart, unsigned colour, bool dashed);
/* A y that is not finite leaves a gap. */
void chart_point(struct chart *chart, double x, double y);
/* Gives the latest point an error bar. */
void chart_interval(struct chart *chart, double low, double high);
/* The x of a named category, which is added if it is new. Lines may use categories too. */
double chart_category(struct chart *chart, const char *name);
/* A labelled rule across the chart, at a value of one axis. */
void chart_mark_x(struct chart *chart, double x, const char *label);
void chart_mark_y(struct chart *chart, double y, const char *label);

/* Fits a terminal, in colour unless NO_COLOR is set; plain and 80 columns wide for a file or
 * pipe. ASCII unless the environment's locale is UTF-8. */
void chart_print(FILE *out, const struct chart *chart);

/* A <figure> with its caption, legend and SVG, for a page of common/html.h. */
void chart_html(FILE *out, const struct chart *chart);

#define CHART_COLOURS 10
#define CHART_PLAIN (-1)
#define CHART_FAINT (-2)

/* For a program that has its own screen. */
struct chart_screen {
    int columns, rows; /* bars and heat maps take the rows that they need */
    bool ascii;
    /* Takes printable text, or "\n", in a series' colour number, CHART_PLAIN or CHART_FAINT. */
    void (*put)(void *context, const char *text, int colour);
    void *context;
};

void chart_draw(const struct chart *chart, const struct chart_screen *screen);

struct chart_colour {
    const char *css;
    short xterm, ansi; /* among 256 colours, and among 8 */
};

const struct chart_colour *chart_colour(unsigned number); /* they repeat */
