/* Draws a chart in character cells. */
#include <math.h>
#include <string.h>

#include "common/chart/layout.h"
#include "common/terminal.h"
#include "common/text.h"

#define LABEL_LIMIT 24
#define AXIS_ROWS 2

/* A cell is a sign, or else up to 2 by 4 dots of a Braille pattern. */
struct cell {
    const char *sign;
    unsigned char dots;
    int colour;
};

struct plot {
    const struct chart_screen *screen;
    struct scale x, y;
    int columns, rows;
    struct cell *cells; /* the bottom row first */
};

static void put(const struct chart_screen *screen, const char *text, int colour)
{
    screen->put(screen->context, text, colour);
}

static void repeat(const struct chart_screen *screen, const char *text, int count, int colour)
{
    while (count-- > 0)
        put(screen, text, colour);
}

static int width_of(const struct chart_screen *screen, const char *text)
{
    return text_measure(text, screen->ascii);
}

/* Users' text, cut to `limit` columns. Returns how many it took. */
static int put_text(const struct chart_screen *screen, const char *text, int limit, int colour)
{
    int used = 0;
    while (*text) {
        struct text_glyph glyph = text_next_glyph(&text, screen->ascii);
        if (used + glyph.columns > limit)
            break;
        put(screen, glyph.text, colour);
        used += glyph.columns;
    }
    return used;
}

static void put_right(const struct chart_screen *screen, const char *text, int width, int colour)
{
    repeat(screen, " ", width - width_of(screen, text), CHART_PLAIN);
    put_text(screen, text, width, colour);
}

/* Series differ in shape too, for terminals without colour. */
static const char *sign_of(const struct chart *chart, size_t index, bool ascii)
{
    static const char *const markers[] = {"*", "o", "x", "+", "#", "@", "%", "&"};
    static const char *const fills[] = {"█", "▒", "▓", "░"};
    static const char *const ascii_fills[] = {"#", "=", "%", ":"};
    if (chart->kind == CHART_LINES || chart->kind == CHART_DOTS)
        return markers[index % ARRAY_SIZE(markers)];
    return (ascii ? ascii_fills : fills)[index % ARRAY_SIZE(fills)];
}

static int colour_of(const struct series *series)
{
    return (int)(series->colour % CHART_COLOURS);
}

static int dot_at(const struct scale *scale, double value, int dots)
{
    return (int)lround(scale_place(scale, value) * (dots - 1));
}

static struct cell *cell_at(const struct plot *plot, int column, int row)
{
    return &plot->cells[row * plot->columns + column];
}

static void draw_segment(struct plot *plot, const int from[2], const int to[2], int colour)
{
    static const unsigned char bits[2][4] = {{0x40, 0x04, 0x02, 0x01}, {0x80, 0x20, 0x10, 0x08}};
    int steps = MAX(MAX(abs(to[0] - from[0]), abs(to[1] - from[1])), 1);
    for (int step = 0; step <= steps; step++) {
        int x = from[0] + (int)lround((double)(to[0] - from[0]) * step / steps);
        int y = from[1] + (int)lround((double)(to[1] - from[1]) * step / steps);
        struct cell *cell = cell_at(plot, x / 2, y / 4);
        if (!cell->sign || cell->colour == CHART_FAINT)
            *cell = (struct cell){.dots = cell->dots | bits[x % 2][y % 4], .colour = colour};
    }
}

/* Points that crowd get a marker only now and then, and none if there is no other line. */
static void draw_line(struct plot *plot, const struct chart *chart, size_t index)
{
    const struct series *series = &chart->series[index];
    const char *sign = sign_of(chart, index, plot->screen->ascii);
    bool joined = chart->kind == CHART_LINES;
    int last[2] = {-1, -1}, marked = -plot->columns;
    int spacing =
        joined && series->count > (size_t)plot->columns / 3 && !plot->screen->ascii ? 12 : 0;
    for (const struct point *point = series->points; point < series->points + series->count;
         point++) {
        if (!scale_takes(&plot->x, point->x) || !scale_takes(&plot->y, point->y)) {
            last[0] = -1;
            continue;
        }
        int at[2] = {dot_at(&plot->x, point->x, plot->columns * 2),
                     dot_at(&plot->y, point->y, plot->rows * 4)};
        draw_segment(plot, last[0] < 0 || !joined ? at : last, at, colour_of(series));
        if (abs(at[0] / 2 - marked) >= spacing && (!spacing || chart->series_count > 1)) {
            marked = at[0] / 2;
            *cell_at(plot, marked, at[1] / 4) = (struct cell){sign, 0, colour_of(series)};
        }
        memcpy(last, at, sizeof(at));
    }
}

static void draw_column(struct plot *plot, const struct chart *chart, int column, size_t index)
{
    static const char *const eighths[] = {NULL, "▁", "▂", "▃", "▄", "▅", "▆", "▇"};
    bool ascii = plot->screen->ascii;
    int row = 0;
    for (size_t i = 0; i < chart->series_count; i++) {
        int colour = colour_of(&chart->series[i]);
        double top = scale_place(&plot->y, chart_stack_height(chart, i + 1, index)) * plot->rows;
        bool last = i + 1 == chart->series_count;
        for (; row + (last ? 0.875 : 0.5) < top; row++)
            *cell_at(plot, column, row) = (struct cell){sign_of(chart, i, ascii), 0, colour};
        if (last && top > row)
            *cell_at(plot, column, row) =
                (struct cell){ascii ? "_" : eighths[(int)ceil((top - row) * 8)], 0, colour};
    }
}

static void draw_stack(struct plot *plot, const struct chart *chart)
{
    const struct series *first = chart->series;
    size_t index = 0;
    for (int column = 0; first->count && column < plot->columns; column++) {
        while (index + 1 < first->count &&
               dot_at(&plot->x, first->points[index + 1].x, plot->columns) <= column)
            index++;
        draw_column(plot, chart, column, index);
    }
}

static void draw_mark(struct plot *plot, const struct mark *mark)
{
    int column = dot_at(&plot->x, mark->value, plot->columns * 2) / 2;
    int row = dot_at(&plot->y, mark->value, plot->rows * 4) / 4;
    for (int i = 0; i < (mark->on_x ? plot->rows : plot->columns); i++)
        *(mark->on_x ? cell_at(plot, column, i) : cell_at(plot, i, row)) =
            (struct cell){mark->on_x ? ":" : "-", 0, CHART_FAINT};
}

static void put_cell(const struct chart_screen *screen, const struct cell *cell)
{
    char braille[] = {'\xe2', (char)(0xa0 | cell->dots >> 6), (char)(0x80 | (cell->dots & 0x3f)),
                      0};
    if (cell->sign || cell->dots)
        put(screen, cell->sign ? cell->sign : screen->ascii ? "." : braille, cell->colour);
    else
        put(screen, " ", CHART_PLAIN);
}

static void put_rows(const struct plot *plot, int margin)
{
    const struct chart_screen *screen = plot->screen;
    for (int row = plot->rows; row-- > 0;) {
        const char *label = "";
        for (size_t i = 0; i < plot->y.tick_count; i++)
            if (dot_at(&plot->y, plot->y.ticks[i].value, plot->rows * 4) / 4 == row)
                label = tick_text(&plot->y.ticks[i]);
        put_right(screen, label, margin, CHART_FAINT);
        put(screen, screen->ascii ? " |" : *label ? " ┤" : " │", CHART_FAINT);
        int end = plot->columns;
        while (end > 0 && !cell_at(plot, end - 1, row)->sign && !cell_at(plot, end - 1, row)->dots)
            end--;
        for (int column = 0; column < end; column++)
            put_cell(screen, cell_at(plot, column, row));
        put(screen, "\n", CHART_PLAIN);
    }
}

static void put_x_axis(const struct plot *plot, int margin)
{
    const struct chart_screen *screen = plot->screen;
    repeat(screen, " ", margin + 1, CHART_PLAIN);
    put(screen, screen->ascii ? "+" : "└", CHART_FAINT);
    for (int column = 0; column < plot->columns; column++) {
        bool tick = false;
        for (size_t i = 0; i < plot->x.tick_count; i++)
            tick |= dot_at(&plot->x, plot->x.ticks[i].value, plot->columns * 2) / 2 == column;
        put(screen, screen->ascii ? (tick ? "+" : "-") : (tick ? "┬" : "─"), CHART_FAINT);
    }
    put(screen, "\n", CHART_PLAIN);
    int used = 0;
    for (size_t i = 0; i < plot->x.tick_count; i++) {
        const char *label = tick_text(&plot->x.ticks[i]);
        int width = MIN(width_of(screen, label), LABEL_LIMIT);
        int middle = margin + 2 + dot_at(&plot->x, plot->x.ticks[i].value, plot->columns * 2) / 2;
        int start = MIN(middle - width / 2, margin + 2 + plot->columns - width);
        if (start <= used)
            continue;
        repeat(screen, " ", start - used, CHART_PLAIN);
        used = start + put_text(screen, label, width, CHART_FAINT);
    }
    put(screen, "\n", CHART_PLAIN);
}

static void draw_plot(const struct chart *chart, const struct chart_screen *screen, int rows)
{
    struct plot plot = {.screen = screen, .rows = MAX(rows, 2)};
    scale_of_y(&plot.y, chart, MAX(plot.rows / 2, 1));
    int margin = 0;
    for (size_t i = 0; i < plot.y.tick_count; i++)
        margin = MAX(margin, width_of(screen, tick_text(&plot.y.ticks[i])));
    plot.columns = MAX(screen->columns - margin - 2, 8);
    scale_of_x(&plot.x, chart, plot.columns / 10);
    AUTO_FREE struct cell *cells = calloc((size_t)plot.rows * (size_t)plot.columns, sizeof(*cells));
    if (!cells)
        return;
    plot.cells = cells;
    for (size_t i = 0; i < chart->mark_count; i++)
        draw_mark(&plot, &chart->marks[i]);
    if (chart->kind == CHART_STACKED)
        draw_stack(&plot, chart);
    for (size_t i = 0; chart->kind != CHART_STACKED && i < chart->series_count; i++)
        draw_line(&plot, chart, i);
    put_rows(&plot, margin);
    put_x_axis(&plot, margin);
}

static int category_width(const struct chart *chart, const struct chart_screen *screen)
{
    int width = 0;
    for (size_t i = 0; i < chart->category_count; i++)
        width = MAX(width, width_of(screen, chart->categories[i]));
    return MIN(width, LABEL_LIMIT);
}

static void put_value(const struct chart *chart, const struct chart_screen *screen,
                      const struct point *point)
{
    put(screen, " ", CHART_PLAIN);
    put(screen, chart_value_text(chart->y.unit, point->y).text, CHART_PLAIN);
    if (point->low < point->high) {
        put(screen, screen->ascii ? " +-" : " ±", CHART_FAINT);
        put(screen, chart_value_text(chart->y.unit, (point->high - point->low) / 2).text,
            CHART_FAINT);
    }
    put(screen, "\n", CHART_PLAIN);
}

static void draw_bars(const struct chart *chart, const struct chart_screen *screen)
{
    struct scale scale;
    scale_of_y(&scale, chart, 12);
    int margin = category_width(chart, screen), room = MAX(screen->columns - margin - 26, 8);
    bool parts = chart->kind == CHART_PARTS;
    for (size_t category = 0; category < chart->category_count; category++) {
        const char *label = chart->categories[category];
        struct point total = {0};
        for (size_t i = 0; i < chart->series_count; i++) {
            const struct point *point = series_at(&chart->series[i], category);
            if (parts ? i == 0 : point != NULL) {
                put_right(screen, TAKE_LEAVING(label, ""), margin, CHART_PLAIN);
                put(screen, screen->ascii ? " |" : " │", CHART_FAINT);
            }
            if (!point)
                continue;
            int start = parts ? dot_at(&scale, total.y, room + 1) : 0;
            total.y = parts ? chart_stack_height(chart, i + 1, category) : point->y;
            repeat(screen, sign_of(chart, i, screen->ascii),
                   dot_at(&scale, total.y, room + 1) - start, colour_of(&chart->series[i]));
            if (!parts)
                put_value(chart, screen, point);
        }
        if (parts)
            put_value(chart, screen, &total);
    }
}

static void draw_heat(const struct chart *chart, const struct chart_screen *screen)
{
    int margin = 0, width = MAX(category_width(chart, screen), 12) + 1;
    for (size_t i = 0; i < chart->series_count; i++)
        margin = MAX(margin, MIN(width_of(screen, chart->series[i].name), LABEL_LIMIT));
    repeat(screen, " ", margin, CHART_PLAIN);
    for (size_t category = 0; category < chart->category_count; category++)
        put_right(screen, chart->categories[category], width, CHART_FAINT);
    for (size_t i = 0; i < chart->series_count; i++) {
        put(screen, "\n", CHART_PLAIN);
        put_right(screen, chart->series[i].name, margin, CHART_FAINT);
        for (size_t category = 0; category < chart->category_count; category++) {
            const struct point *point = series_at(&chart->series[i], category);
            put_right(screen, point ? chart_value_text(chart->y.unit, point->y).text : "-", width,
                      CHART_PLAIN);
        }
    }
    put(screen, "\n", CHART_PLAIN);
}

static void put_title(const struct chart *chart, const struct chart_screen *screen)
{
    int left = screen->columns - put_text(screen, chart->title, screen->columns, CHART_PLAIN);
    char axes[256];
    snprintf(axes, sizeof(axes), "%s%s%s%s", *chart->title ? "  " : "", chart->y.label,
             *chart->x.label && *chart->y.label ? " by " : "", chart->x.label);
    if (*chart->x.label || *chart->y.label)
        put_text(screen, axes, left, CHART_FAINT);
    put(screen, "\n", CHART_PLAIN);
}

/* Returns the column after the entry. */
static int put_key(const struct chart_screen *screen, int column, const char *sign, int colour,
                   const char *name)
{
    if (column && column + 4 + width_of(screen, name) > screen->columns) {
        put(screen, "\n", CHART_PLAIN);
        column = 0;
    }
    put(screen, "  ", CHART_PLAIN);
    put(screen, sign, colour);
    put(screen, " ", CHART_PLAIN);
    return column + 4 + put_text(screen, name, screen->columns - column - 4, CHART_PLAIN);
}

static void put_legend(const struct chart *chart, const struct chart_screen *screen)
{
    int column = 0;
    for (size_t i = 0; chart->kind != CHART_HEAT && i < chart->series_count; i++)
        if (*chart->series[i].name)
            column = put_key(screen, column, sign_of(chart, i, screen->ascii),
                             colour_of(&chart->series[i]), chart->series[i].name);
    for (const struct mark *mark = chart->marks; mark < chart->marks + chart->mark_count; mark++) {
        char text[128];
        snprintf(text, sizeof(text), "%.80s at %s", mark->label,
                 chart_value_text(mark->on_x ? chart->x.unit : chart->y.unit, mark->value).text);
        column = put_key(screen, column, mark->on_x ? ":" : "-", CHART_FAINT, text);
    }
    if (column)
        put(screen, "\n", CHART_PLAIN);
}

void chart_draw(const struct chart *chart, const struct chart_screen *screen)
{
    const char *obstacle = chart_obstacle(chart);
    bool titled = chart && !chart->failed && (*chart->title || *chart->x.label || *chart->y.label);
    if (titled)
        put_title(chart, screen);
    if (!chart || obstacle) {
        put(screen, obstacle, CHART_FAINT);
        put(screen, "\n", CHART_PLAIN);
        return;
    }
    bool keyed = chart->mark_count || *chart->series[0].name;
    if (chart->kind == CHART_HEAT)
        draw_heat(chart, screen);
    else if (chart->kind == CHART_BARS || chart->kind == CHART_PARTS)
        draw_bars(chart, screen);
    else
        draw_plot(chart, screen, screen->rows - AXIS_ROWS - titled - keyed);
    put_legend(chart, screen);
}

struct stream {
    FILE *out;
    bool coloured;
    int colour;
};

static void put_in_stream(void *context, const char *text, int colour)
{
    struct stream *stream = context;
    if (stream->coloured && colour != stream->colour) {
        fputs(colour == CHART_FAINT ? "\033[0;2m" : "\033[0m", stream->out);
        if (colour >= 0)
            fprintf(stream->out, "\033[3%dm", chart_colour((unsigned)colour)->ansi);
        stream->colour = colour;
    }
    fputs(text, stream->out);
}

void chart_print(FILE *out, const struct chart *chart)
{
    struct stream stream = {out, isatty(fileno(out)) && terminal_wants_colour(), CHART_PLAIN};
    struct chart_screen screen = {
        .columns = MIN(terminal_columns(out), 110),
        .rows = 20,
        .ascii = !terminal_is_utf8(),
        .put = put_in_stream,
        .context = &stream,
    };
    chart_draw(chart, &screen);
}
