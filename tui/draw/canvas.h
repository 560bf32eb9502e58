/* A screen in memory. Panels draw here, so they need no terminal, and cannot upset one. */
#pragma once

#include "common/chart.h"

/* A style is an ink, perhaps on another with ON(), and any of the attributes. */
enum style {
    INK_PLAIN,
    INK_TENANT, /* and the next CHART_COLOURS - 1 */
    INK_OTHERS = INK_TENANT + CHART_COLOURS,
    INK_FAINT,
    INK_RULE, /* fainter still */
    INK_ACCENT,
    INK_GOOD,
    INK_WARNING,
    INK_BAD,
    INK_COUNT,
    INK_MASK = 0xff,
    STYLE_BOLD = 1 << 16,
    STYLE_REVERSE = 1 << 17,
};

#define ON(ink) ((unsigned)(ink) << 8)

struct cell {
    char text[12]; /* with its combining marks; "" in the right half of a wide character */
    unsigned style;
};

struct canvas {
    int width, height;
    bool ascii, coloured;
    struct cell *cells;
};

/* Leaves the canvas blank; on failure, with no cells. */
int canvas_reset(struct canvas *canvas, int width, int height);
void canvas_free(struct canvas *canvas);
void canvas_print(FILE *out, const struct canvas *canvas); /* as plain text */

/* A rectangle with a cursor, relative to its corner. What falls outside is not drawn. */
struct area {
    struct canvas *canvas;
    int left, top, width, height;
    int x, y;
    unsigned attributes; /* added to every style */
};

struct area area_whole(struct canvas *canvas);
/* Each cuts a part off the area, and returns it. */
struct area area_take_top(struct area *area, int rows);
struct area area_take_bottom(struct area *area, int rows);
struct area area_take_left(struct area *area, int columns);
struct area area_take_right(struct area *area, int columns);
/* The first of `count` equal columns, which have gaps between them. */
struct area area_take_column(struct area *area, int count);

static inline const char *area_pick(const struct area *area, const char *utf8, const char *ascii)
{
    return area->canvas->ascii ? ascii : utf8;
}

/* All text is taken as users' text. */
int area_measure(const struct area *area, const char *text);
void area_put(struct area *area, unsigned style, const char *text);
void area_printf(struct area *area, unsigned style, const char *format, ...) PRINTF(3, 4);
void area_repeat(struct area *area, unsigned style, const char *text, int count);
void area_newline(struct area *area);

enum align {
    ALIGN_LEFT,
    ALIGN_RIGHT,
    ALIGN_PATH, /* on the left, but too long a text loses its start */
};

/* Fills exactly `columns` cells, and shows where it cut. */
void area_field(struct area *area, unsigned style, const char *text, int columns, enum align align);
/* Breaks lines at spaces, going on at the left edge. */
void area_wrap(struct area *area, unsigned style, const char *text);
/* Takes the top row for a rule with a title and, at its right end, a note. */
void area_title(struct area *area, const char *title, const char *note);
void area_chart(struct area *area, const struct chart *chart);
