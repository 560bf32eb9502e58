/* The table of tenants: its columns, and which rows it shows in what order. */
#pragma once

#include "common/units.h"
#include "tui/view.h"

struct column {
    const char *title;
    int width;      /* the least, for the two columns of words */
    int shown_from; /* the width of terminal that has room for it */
    bool simulated;
    /* A column has a number, which may be NAN for none, or words. */
    double (*number)(const struct view *view, const struct report_tenant *tenant);
    struct units_text (*format)(double number);
    const char *(*words)(const struct report_tenant *tenant);
};

enum column_id {
    COLUMN_NAME,
    COLUMN_OPS,
    COLUMN_READ,
    COLUMN_WRITE,
    COLUMN_P50,
    COLUMN_P99,
    COLUMN_ERRORS,
    COLUMN_WAITING,
    COLUMN_HITS,
    COLUMN_CACHE,
    COLUMN_DIRTY,
    COLUMN_DISK,
    COLUMN_FAIR,
    COLUMN_BOTTLENECK,
    COLUMN_PHASE,
    COLUMN_COUNT,
};

extern const struct column roster_columns[COLUMN_COUNT];

/* Zeroed shows every tenant, by name. */
struct roster {
    enum column_id sort;
    bool reversed; /* numbers otherwise descend, and words ascend */
    bool hide_idle;
    char filter[TENANT_NAME_SIZE];
    char selected[TENANT_NAME_SIZE]; /* so that the selection follows a tenant, not a row */
    size_t cursor, first_shown;
    const struct report_tenant **rows; /* into the view's report */
    size_t count;
};

/* Call whenever the report or the choices have changed. */
void roster_update(struct roster *roster, const struct view *view);
void roster_move(struct roster *roster, long rows);
const struct report_tenant *roster_selection(const struct roster *roster); /* or NULL */
void roster_free(struct roster *roster);
int roster_column_named(const char *text);         /* or -ENOENT */
struct units_text roster_short_size(double bytes); /* "57.2M" */
