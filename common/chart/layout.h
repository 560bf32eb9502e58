/* What the two ways of drawing a chart share: its contents, scales and ticks. */
#pragma once

#include "common/chart.h"
#include "common/units.h"

struct point {
    double x, y;
    double low, high; /* equal when there is no interval */
};

struct series {
    char *name;
    unsigned colour;
    bool dashed;
    struct point *points;
    size_t count;
};

struct mark {
    char *label;
    double value;
    bool on_x;
};

struct chart {
    enum chart_kind kind;
    char *title;
    struct chart_axis x, y;
    struct series *series;
    char **categories;
    struct mark *marks;
    size_t series_count, category_count, mark_count;
    bool failed;
};

#define TICK_LIMIT 32

struct scale {
    double low, high;
    bool log;
    size_t tick_count;
    struct tick {
        double value;
        const char *category; /* NULL on a numeric axis */
        struct units_text label;
    } ticks[TICK_LIMIT];
};

/* NULL if it can be drawn; otherwise the words to show instead. */
const char *chart_obstacle(const struct chart *chart);

/* With about as many ticks as asked for. */
void scale_of_x(struct scale *scale, const struct chart *chart, int ticks);
void scale_of_y(struct scale *scale, const struct chart *chart, int ticks);
bool scale_takes(const struct scale *scale, double value);
double scale_place(const struct scale *scale, double value); /* 0 to 1 */

static inline const char *tick_text(const struct tick *tick)
{
    return tick->category ? tick->category : tick->label.text;
}

struct units_text chart_value_text(enum chart_unit unit, double value);

/* The series' point in a category, or NULL. */
const struct point *series_at(const struct series *series, size_t category);
/* The height of the first `count` series together: at a point's index when they are stacked, in a
 * category when they are parts. */
double chart_stack_height(const struct chart *chart, size_t count, size_t index);
