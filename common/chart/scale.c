/* Chooses the range and the ticks of an axis. */
#include <math.h>
#include <string.h>

#include "common/chart/layout.h"

/* Values past these would overflow the arithmetic of ticks, and measure nothing real. */
#define LARGEST 1e30
#define SMALLEST 1e-30

struct units_text chart_value_text(enum chart_unit unit, double value)
{
    struct units_text text;
    switch (unit) {
    case CHART_BYTES:
        return units_size(value);
    case CHART_BYTES_PER_S:
        return units_rate(value);
    case CHART_SECONDS:
        return units_time(value);
    case CHART_RATIO:
        snprintf(text.text, sizeof(text.text), fabs(value) < 9.99 ? "%.3g%%" : "%.5g%%",
                 value * 100);
        return text;
    default:
        break;
    }
    text = units_count(value);
    if (fabs(value) < 1)
        snprintf(text.text, sizeof(text.text), "%.3g", value);
    if (unit == CHART_PER_S)
        memcpy(text.text + strnlen(text.text, 20), "/s", 3);
    return text;
}

/* Ticks are round, so "4.00 KiB" is "4 KiB". */
static struct units_text tick_label(enum chart_unit unit, double value)
{
    struct units_text label = chart_value_text(unit, value);
    char *point = strchr(label.text, '.');
    if (point) {
        char *end = point + 1 + strspn(point + 1, "0123456789"), *keep = end;
        while (keep[-1] == '0')
            keep--;
        memmove(keep - (keep == point + 1), end, strlen(end) + 1);
    }
    return label;
}

static bool is_binary(enum chart_unit unit)
{
    return unit == CHART_BYTES || unit == CHART_BYTES_PER_S;
}

/* The smallest round step that is at least `least`. */
static double round_step(enum chart_unit unit, double least, double reach)
{
    if (is_binary(unit))
        return MAX(exp2(ceil(log2(least))), 1);
    double base = unit != CHART_SECONDS || reach < 600 ? 1 : reach < 7200 ? 60 : 3600;
    double power = pow(10, floor(log10(least / base))) * base, needed = least / power - 1e-9;
    return power * (needed <= 1 ? 1 : needed <= 2 ? 2 : needed <= 5 ? 5 : 10);
}

static void add_tick(struct scale *scale, enum chart_unit unit, double value)
{
    if (scale->tick_count < TICK_LIMIT)
        scale->ticks[scale->tick_count++] = (struct tick){value, NULL, tick_label(unit, value)};
}

static void linear_ticks(struct scale *scale, enum chart_unit unit, int ticks, bool widen)
{
    double step = round_step(unit, (scale->high - scale->low) / ticks, scale->high);
    if (widen) {
        scale->low = floor(scale->low / step + 1e-9) * step;
        scale->high = MAX(ceil(scale->high / step - 1e-9) * step, scale->low + step);
    }
    double first = ceil(scale->low / step - 1e-9);
    for (int i = 0; i < TICK_LIMIT && (first + i) * step <= scale->high + step * 1e-9; i++) {
        add_tick(scale, unit, (first + i) * step);
        /* One unit for the whole axis. */
        struct tick *tick = &scale->ticks[scale->tick_count - 1];
        if (unit == CHART_SECONDS && scale->high >= 600)
            snprintf(tick->label.text, sizeof(tick->label.text),
                     scale->high < 7200 ? "%g min" : "%g h",
                     tick->value / (scale->high < 7200 ? 60 : 3600));
    }
}

static void log_ticks(struct scale *scale, enum chart_unit unit, int ticks, bool widen)
{
    double base = is_binary(unit) ? 2 : 10;
    double from = log(scale->low) / log(base), to = log(scale->high) / log(base);
    if (widen) {
        from = floor(from + 1e-9);
        to = MAX(ceil(to - 1e-9), from + 1);
        scale->low = pow(base, from);
        scale->high = pow(base, to);
    }
    int stride = MAX((int)ceil((to - from) / ticks), 1);
    bool between = base == 10 && (to - from) * 3 <= ticks + 1;
    static const double multiples[] = {1, 2, 5};
    for (int power = (int)floor(from); power <= to + 1e-9; power++) {
        for (size_t i = 0; power % stride == 0 && i < (between ? ARRAY_SIZE(multiples) : 1); i++) {
            double value = pow(base, power) * multiples[i];
            if (value >= scale->low * (1 - 1e-9) && value <= scale->high * (1 + 1e-9))
                add_tick(scale, unit, value);
        }
    }
    if (scale->tick_count < 2) {
        scale->tick_count = 0;
        add_tick(scale, unit, scale->low);
        add_tick(scale, unit, scale->high);
    }
}

bool scale_takes(const struct scale *scale, double value)
{
    return fabs(value) <= LARGEST && (!scale->log || value >= SMALLEST);
}

static void include(struct scale *scale, double value)
{
    if (scale_takes(scale, value)) {
        scale->low = MIN(scale->low, value);
        scale->high = MAX(scale->high, value);
    }
}

static void begin(struct scale *scale, const struct chart *chart, bool on_x)
{
    const struct chart_axis *axis = on_x ? &chart->x : &chart->y;
    *scale = (struct scale){.low = INFINITY, .high = -INFINITY, .log = axis->log};
    if (axis->max > 0)
        include(scale, axis->max);
    for (size_t i = 0; i < chart->mark_count; i++)
        if (chart->marks[i].on_x == on_x)
            include(scale, chart->marks[i].value);
}

static void finish(struct scale *scale, enum chart_unit unit, int ticks, bool widen)
{
    if (scale->low > scale->high)
        scale->low = scale->high = 1;
    if (scale->high - scale->low <= MAX(fabs(scale->high) * 1e-9, SMALLEST)) {
        double margin = fabs(scale->low) > SMALLEST ? fabs(scale->low) / 2 : 0;
        scale->low -= margin;
        scale->high += margin > 0 ? margin : 1;
    }
    (scale->log ? log_ticks : linear_ticks)(scale, unit, MAX(MIN(ticks, 12), 1), widen);
}

void scale_of_x(struct scale *scale, const struct chart *chart, int ticks)
{
    size_t categories = chart->category_count;
    if (categories) {
        *scale = (struct scale){.low = -0.5, .high = (double)categories - 0.5};
        for (size_t i = 0; i < categories; i += (categories - 1) / TICK_LIMIT + 1)
            scale->ticks[scale->tick_count++] =
                (struct tick){.value = (double)i, .category = chart->categories[i]};
        return;
    }
    begin(scale, chart, true);
    for (size_t i = 0; i < chart->series_count; i++)
        for (size_t j = 0; j < chart->series[i].count; j++)
            include(scale, chart->series[i].points[j].x);
    if (!scale->log && scale->low > 0 && scale->low < scale->high / 4)
        scale->low = 0;
    finish(scale, chart->x.unit, ticks, false);
}

void scale_of_y(struct scale *scale, const struct chart *chart, int ticks)
{
    begin(scale, chart, false);
    include(scale, 0);
    for (size_t i = 0; i < chart->series_count; i++) {
        for (size_t j = 0; j < chart->series[i].count; j++) {
            const struct point *point = &chart->series[i].points[j];
            include(scale, point->y);
            if (point->low < point->high) {
                include(scale, point->y >= 0 ? MAX(point->low, 0) : point->low);
                include(scale, point->high);
            }
        }
    }
    size_t stacks = chart->kind == CHART_PARTS     ? chart->category_count
                    : chart->kind == CHART_STACKED ? chart->series[0].count
                                                   : 0;
    for (size_t i = 0; i < stacks; i++)
        include(scale, chart_stack_height(chart, chart->series_count, i));
    finish(scale, chart->y.unit, ticks, chart->kind != CHART_HEAT);
}

double scale_place(const struct scale *scale, double value)
{
    double place = scale->log ? log(value / scale->low) / log(scale->high / scale->low)
                              : (value - scale->low) / (scale->high - scale->low);
    return place > 0 ? MIN(place, 1) : 0;
}
