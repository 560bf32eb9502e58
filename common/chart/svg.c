/* Draws a chart as SVG. The classes are styled by common/html.c. */
#include <math.h>
#include <string.h>

#include "common/chart/layout.h"
#include "common/text.h"

#define WIDTH 560
#define HEIGHT 300
#define LEFT 86
#define RIGHT 26
#define TOP 12
#define BOTTOM 46
#define CHARACTER_WIDTH 6.8
#define LABEL_LIMIT 26
#define BAR_HEIGHT 18
#define CELL_HEIGHT 28
/* A series with more points than this gets no dot on each. */
#define DOT_LIMIT 40

struct drawing {
    FILE *out;
    const struct chart *chart;
    struct scale x, y; /* as on the page: bars have their values along x */
    double left, right, top, bottom;
};

static double page_x(const struct drawing *d, double value)
{
    return d->left + scale_place(&d->x, value) * (d->right - d->left);
}

static double page_y(const struct drawing *d, double value)
{
    return d->bottom - scale_place(&d->y, value) * (d->bottom - d->top);
}

static const char *colour_of(const struct series *series)
{
    return chart_colour(series->colour)->css;
}

static void draw_text(FILE *out, double x, double y, const char *class, const char *text, int limit)
{
    fprintf(out, "<text x=\"%.1f\" y=\"%.1f\" class=\"%s\">", x, y, class);
    bool cut = text_columns(text) > limit;
    for (const char *rest = text; *rest;) {
        struct text_glyph glyph = text_next_glyph(&rest, false);
        limit -= glyph.columns;
        if (cut && limit < 1)
            break;
        text_print_html(out, glyph.text);
    }
    if (cut) {
        fputs("…<title>", out);
        text_print_html(out, text);
        fputs("</title>", out);
    }
    fputs("</text>\n", out);
}

static void draw_rule(FILE *out, double x1, double y1, double x2, double y2, const char *class)
{
    fprintf(out, "<path d=\"M%.1f %.1fL%.1f %.1f\" class=\"%s\"/>\n", x1, y1, x2, y2, class);
}

static void draw_tooltip(const struct drawing *d, const struct series *series,
                         const struct point *point)
{
    const struct chart *chart = d->chart;
    fputs("<title>", d->out);
    text_print_html(d->out, series->name);
    fputs(*series->name ? ", " : "", d->out);
    if (point->x >= 0 && point->x < (double)chart->category_count)
        text_print_html(d->out, chart->categories[(size_t)point->x]);
    else
        fputs(chart_value_text(chart->x.unit, point->x).text, d->out);
    fprintf(d->out, ": %s", chart_value_text(chart->y.unit, point->y).text);
    if (point->low < point->high)
        fprintf(d->out, " (%s to %s)", chart_value_text(chart->y.unit, point->low).text,
                chart_value_text(chart->y.unit, point->high).text);
    fputs("</title>", d->out);
}

static void open_svg(const struct drawing *d, const char *x_label)
{
    fprintf(d->out, "<svg viewBox=\"0 0 %d %.0f\" role=\"img\" aria-label=\"", WIDTH,
            d->bottom + BOTTOM);
    text_print_html(d->out, d->chart->title);
    fputs("\">\n", d->out);
    draw_text(d->out, (d->left + d->right) / 2, d->bottom + 38, "middle label", x_label, 70);
}

static void draw_x_ticks(const struct drawing *d, bool grid)
{
    int room = (int)((d->right - d->left) / (double)MAX(d->x.tick_count, 1) / CHARACTER_WIDTH);
    for (const struct tick *tick = d->x.ticks; tick < d->x.ticks + d->x.tick_count; tick++) {
        double x = page_x(d, tick->value);
        if (grid)
            draw_rule(d->out, x, d->top, x, d->bottom + 4, "grid");
        draw_text(d->out, x, d->bottom + 18, "middle", tick_text(tick),
                  tick->category ? MAX(room, 3) : LABEL_LIMIT);
    }
}

static void draw_marks(const struct drawing *d, bool turned)
{
    double taken_until = 0;
    for (size_t i = 0; i < d->chart->mark_count; i++) {
        const struct mark *mark = &d->chart->marks[i];
        double x = page_x(d, mark->value), y = turned ? 0 : page_y(d, mark->value);
        if (mark->on_x && turned)
            continue;
        if (!mark->on_x && !turned) {
            draw_rule(d->out, d->left, y, d->right, y, "mark");
            draw_text(d->out, d->left + 6, y < d->top + 14 ? y + 13 : y - 4, "note", mark->label,
                      60);
            continue;
        }
        fprintf(d->out, "<path d=\"M%.1f %.1fV%.1f\" class=\"mark\"><title>", x, d->top, d->bottom);
        text_print_html(d->out, mark->label);
        fputs("</title></path>\n", d->out);
        double width = MIN(text_columns(mark->label), LABEL_LIMIT) * CHARACTER_WIDTH;
        double start = MIN(x + 3, WIDTH - width);
        if (start < taken_until)
            continue;
        draw_text(d->out, start, d->top - 3, "note", mark->label, LABEL_LIMIT);
        taken_until = start + width;
    }
}

static bool is_drawn(const struct drawing *d, const struct series *series, size_t index)
{
    return index < series->count && scale_takes(&d->x, series->points[index].x) &&
           scale_takes(&d->y, series->points[index].y);
}

static void draw_line(const struct drawing *d, const struct series *series)
{
    fprintf(d->out, "<path class=\"line%s\" stroke=\"%s\" d=\"", series->dashed ? " dashed" : "",
            colour_of(series));
    for (size_t i = 0; i < series->count; i++)
        if (is_drawn(d, series, i))
            fprintf(d->out, "%c%.1f %.1f", i && is_drawn(d, series, i - 1) ? 'L' : 'M',
                    page_x(d, series->points[i].x), page_y(d, series->points[i].y));
    fputs("\"><title>", d->out);
    text_print_html(d->out, series->name);
    fputs("</title></path>\n", d->out);
}

static void draw_dots(const struct drawing *d, const struct series *series)
{
    for (size_t i = 0; i < series->count; i++) {
        const struct point *point = &series->points[i];
        bool joined = d->chart->kind == CHART_LINES &&
                      ((i && is_drawn(d, series, i - 1)) || is_drawn(d, series, i + 1));
        if (!is_drawn(d, series, i) || (series->count > DOT_LIMIT && joined))
            continue;
        double x = page_x(d, point->x);
        if (point->low < point->high)
            fprintf(d->out, "<path stroke=\"%s\" fill=\"none\" d=\"M%.1f %.1fh6h-3V%.1fh-3h6\"/>\n",
                    colour_of(series), x - 3, page_y(d, point->low), page_y(d, point->high));
        fprintf(d->out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"2.8\" fill=\"%s\">", x,
                page_y(d, point->y), colour_of(series));
        draw_tooltip(d, series, point);
        fputs("</circle>\n", d->out);
    }
}

static void draw_area(const struct drawing *d, size_t index)
{
    const struct series *first = d->chart->series, *series = first + index;
    fprintf(d->out, "<path class=\"area\" fill=\"%s\" d=\"", colour_of(series));
    for (size_t step = 0; step < 2 * first->count; step++) {
        bool upper = step < first->count;
        size_t i = upper ? step : 2 * first->count - 1 - step;
        fprintf(d->out, "%c%.1f %.1f", step ? 'L' : 'M', page_x(d, first->points[i].x),
                page_y(d, chart_stack_height(d->chart, index + upper, i)));
    }
    fputs("\"><title>", d->out);
    text_print_html(d->out, series->name);
    fputs("</title></path>\n", d->out);
}

static void draw_plot(struct drawing *d)
{
    const struct chart *chart = d->chart;
    scale_of_x(&d->x, chart, 7);
    scale_of_y(&d->y, chart, 6);
    open_svg(d, chart->x.label);
    draw_x_ticks(d, true);
    for (const struct tick *tick = d->y.ticks; tick < d->y.ticks + d->y.tick_count; tick++) {
        double y = page_y(d, tick->value);
        draw_rule(d->out, d->left - 4, y, d->right, y, "grid");
        draw_text(d->out, d->left - 7, y + 4, "end", tick_text(tick), LABEL_LIMIT);
    }
    fputs("<g transform=\"rotate(-90)\">", d->out);
    draw_text(d->out, -(d->top + d->bottom) / 2, 11, "middle label", chart->y.label, 40);
    fputs("</g>\n", d->out);
    for (size_t i = 0; i < chart->series_count; i++) {
        if (chart->kind == CHART_STACKED)
            draw_area(d, i);
        if (chart->kind == CHART_LINES)
            draw_line(d, &chart->series[i]);
        if (chart->kind != CHART_STACKED)
            draw_dots(d, &chart->series[i]);
    }
    draw_marks(d, false);
}

static void draw_box(const struct drawing *d, const double box[4], double opacity,
                     const struct series *series, const struct point *point)
{
    fprintf(d->out,
            "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\" "
            "opacity=\"%.2f\">",
            box[0], box[1], MAX(box[2], 0), box[3],
            d->chart->kind == CHART_HEAT ? chart_colour(0)->css : colour_of(series), opacity);
    draw_tooltip(d, series, point);
    fputs("</rect>\n", d->out);
}

static double margin_for(double margin, const char *label)
{
    return MAX(margin, MIN(text_columns(label), LABEL_LIMIT) * CHARACTER_WIDTH + 14);
}

static void draw_bar_value(const struct drawing *d, const struct point *point, double y)
{
    double end = page_x(d, point->y);
    if (point->low < point->high) {
        end = page_x(d, point->high);
        fprintf(d->out, "<path class=\"whisker\" d=\"M%.1f %.1fv8v-4H%.1fv-4v8\"/>\n",
                page_x(d, point->low), y + 4, end);
    }
    draw_text(d->out, end + 5, y + 12, "note", chart_value_text(d->chart->y.unit, point->y).text,
              LABEL_LIMIT);
}

static size_t bars_in(const struct chart *chart, size_t category)
{
    size_t count = 0;
    for (size_t i = 0; chart->kind == CHART_BARS && i < chart->series_count; i++)
        count += series_at(&chart->series[i], category) != NULL;
    return MAX(count, 1);
}

static void draw_group(const struct drawing *d, size_t category, double y)
{
    const struct chart *chart = d->chart;
    bool parts = chart->kind == CHART_PARTS;
    draw_text(d->out, d->left - 7, y + (double)bars_in(chart, category) * BAR_HEIGHT / 2 + 3, "end",
              chart->categories[category], LABEL_LIMIT);
    for (size_t i = 0; i < chart->series_count; i++) {
        const struct point *point = series_at(&chart->series[i], category);
        if (!point)
            continue;
        double base = parts ? chart_stack_height(chart, i, category) : 0, from = page_x(d, base);
        draw_box(d, (double[]){from, y, page_x(d, base + point->y) - from, BAR_HEIGHT - 2},
                 chart->series[i].dashed ? 0.5 : 1, &chart->series[i], point);
        if (!parts) {
            draw_bar_value(d, point, y);
            y += BAR_HEIGHT;
        }
    }
    if (parts)
        draw_bar_value(
            d, &(struct point){.y = chart_stack_height(chart, chart->series_count, category)}, y);
}

static void draw_bars(struct drawing *d)
{
    const struct chart *chart = d->chart;
    const double gap = 10;
    d->left = RIGHT;
    d->right = WIDTH - 72;
    d->bottom = d->top + gap / 2;
    for (size_t i = 0; i < chart->category_count; i++) {
        d->left = margin_for(d->left, chart->categories[i]);
        d->bottom += (double)bars_in(chart, i) * BAR_HEIGHT + gap;
    }
    scale_of_y(&d->x, chart, 5);
    open_svg(d, chart->y.label);
    draw_x_ticks(d, true);
    draw_marks(d, true);
    double y = d->top + gap;
    for (size_t i = 0; i < chart->category_count; i++) {
        draw_group(d, i, y);
        y += (double)bars_in(chart, i) * BAR_HEIGHT + gap;
    }
}

static void draw_heat(struct drawing *d)
{
    const struct chart *chart = d->chart;
    d->left = RIGHT;
    for (size_t i = 0; i < chart->series_count; i++)
        d->left = margin_for(d->left, chart->series[i].name);
    d->bottom = d->top + (double)chart->series_count * CELL_HEIGHT;
    scale_of_x(&d->x, chart, 7);
    scale_of_y(&d->y, chart, 6);
    open_svg(d, chart->x.label);
    draw_x_ticks(d, false);
    double width = (d->right - d->left) / (double)MAX(chart->category_count, 1);
    for (size_t i = 0; i < chart->series_count; i++) {
        double y = d->top + (double)i * CELL_HEIGHT;
        draw_text(d->out, d->left - 7, y + 18, "end", chart->series[i].name, LABEL_LIMIT);
        for (size_t category = 0; category < chart->category_count; category++) {
            const struct point *point = series_at(&chart->series[i], category);
            if (!point)
                continue;
            double x = d->left + (double)category * width;
            draw_box(d, (double[]){x, y, width - 1, CELL_HEIGHT - 1},
                     0.08 + 0.8 * scale_place(&d->y, point->y), &chart->series[i], point);
            struct units_text value = chart_value_text(chart->y.unit, point->y);
            if ((double)strlen(value.text) * CHARACTER_WIDTH < width)
                draw_text(d->out, x + width / 2, y + 18, "middle label", value.text, LABEL_LIMIT);
        }
    }
}

static void draw_legend(FILE *out, const struct chart *chart)
{
    fputs("<div class=\"legend\">", out);
    for (size_t i = 0; chart->kind != CHART_HEAT && i < chart->series_count; i++) {
        const struct series *series = &chart->series[i];
        if (!*series->name)
            continue;
        fprintf(out, "<span><i style=\"border-color:%s%s\"></i>", colour_of(series),
                series->dashed ? ";border-top-style:dotted" : "");
        text_print_html(out, series->name);
        fputs("</span> ", out);
    }
    if (chart->kind == CHART_HEAT)
        text_print_html(out, chart->y.label);
    fputs("</div>\n", out);
}

void chart_html(FILE *out, const struct chart *chart)
{
    const char *obstacle = chart_obstacle(chart);
    fputs("<figure><figcaption>", out);
    text_print_html(out, chart && chart->title ? chart->title : "");
    fputs("</figcaption>\n", out);
    if (!chart || obstacle) {
        fprintf(out, "<p class=\"faint\">%s</p></figure>\n", obstacle);
        return;
    }
    draw_legend(out, chart);
    struct drawing drawing = {
        .out = out,
        .chart = chart,
        .left = LEFT,
        .right = WIDTH - RIGHT,
        .top = TOP + (chart->mark_count ? 4 : 0),
        .bottom = HEIGHT - BOTTOM,
    };
    if (chart->kind == CHART_HEAT)
        draw_heat(&drawing);
    else if (chart->kind == CHART_BARS || chart->kind == CHART_PARTS)
        draw_bars(&drawing);
    else
        draw_plot(&drawing);
    fputs("</svg></figure>\n", out);
}
