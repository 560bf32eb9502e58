#include "tui/draw/stack.h"

#include <math.h>

static const char *fill_of(const struct area *area, unsigned slot)
{
    static const char *const shapes[SLOT_COUNT] = {"█", "▒", "#", "▓", "=", "%",
                                                   "x", "o", "+", "@", "░"};
    static const char *const signs[SLOT_COUNT] = {"#", "=", "%", "x", "o", "+",
                                                  "@", "&", "*", "$", ":"};
    return area_pick(area, area->canvas->coloured ? "█" : shapes[slot], signs[slot]);
}

void stack_swatch(struct area *area, unsigned slot)
{
    bool plain = area->canvas->ascii || !area->canvas->coloured;
    area_put(area, INK_TENANT + slot, plain ? fill_of(area, slot) : "■");
}

/* What a cell holds: a cell has two colours, so its two largest parts, in their order. */
struct slice {
    unsigned first, second;
    double first_size, second_size, filled;
};

static struct slice slice_of(const struct stack *stack, double cells_per_unit, int cell)
{
    struct slice slice = {0};
    double from = -cell;
    for (unsigned slot = 0; slot < SLOT_COUNT && from < 1; slot++) {
        double to = from + stack->parts[slot] * cells_per_unit, size = MIN(to, 1) - MAX(from, 0);
        from = to;
        if (size <= 0)
            continue;
        slice.filled += size;
        if (size <= MIN(slice.first_size, slice.second_size))
            continue;
        if (slice.second_size > slice.first_size) {
            slice.first = slice.second;
            slice.first_size = slice.second_size;
        }
        slice.second = slot;
        slice.second_size = size;
    }
    return slice;
}

static void put_slice(struct area *area, struct slice slice, bool upright, const char *empty)
{
    static const char *const eighths[2][9] = {
        {" ", "▏", "▎", "▍", "▌", "▋", "▊", "▉", "█"},
        {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"},
    };
    unsigned larger = slice.first_size > slice.second_size ? slice.first : slice.second;
    long filled = lround(slice.filled * 8), first = lround(slice.first_size * 8);
    if (filled == 0)
        area_put(area, INK_FAINT, empty);
    else if (area->canvas->ascii)
        area_put(area, INK_TENANT + larger,
                 filled >= 4 ? fill_of(area, larger)
                 : upright   ? "_"
                             : "|");
    else if (filled < 8)
        area_put(area, INK_TENANT + larger, eighths[upright][filled]);
    else if (area->canvas->coloured && first > 0 && first < 8)
        area_put(area, (INK_TENANT + slice.first) | ON(INK_TENANT + slice.second),
                 eighths[upright][first]);
    else
        area_put(area, INK_TENANT + larger, fill_of(area, larger));
}

void stack_bar(struct area *area, const struct stack *stack, double full, int columns)
{
    for (int cell = 0; cell < columns; cell++)
        put_slice(area, slice_of(stack, columns / full, cell), false, area_pick(area, "·", "."));
}

void stack_single_bar(struct area *area, unsigned slot, double ratio, int columns)
{
    struct stack stack = {0};
    stack.parts[slot] = (float)ratio;
    stack_bar(area, &stack, 1, columns);
}

void stack_graph(struct area *area, const struct history *history, enum metric metric, double full)
{
    for (int age = 0; age < area->width && (size_t)age < history->count; age++) {
        const struct stack *stack = history_at(history, metric, (size_t)age);
        for (int row = 0; row < area->height; row++) {
            struct slice slice = slice_of(stack, area->height / full, row);
            if (row && slice.filled <= 0)
                break;
            area->x = area->width - 1 - age;
            area->y = area->height - 1 - row;
            if (row == area->height - 1 && stack_total(stack) > 1.01 * full)
                area_put(area, INK_TENANT + slice.second, area_pick(area, "▲", "^"));
            else
                put_slice(area, slice, true, row ? " " : area_pick(area, "·", "."));
        }
    }
}
