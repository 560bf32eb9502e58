/* Bars and graphs that are divided among the tenants, to an eighth of a cell. */
#pragma once

#include "tui/draw/canvas.h"
#include "tui/history.h"

/* The mark of a colour slot in legends; without colour, slots differ in shape. */
void stack_swatch(struct area *area, unsigned slot);

/* `columns` cells stand for `full`. */
void stack_bar(struct area *area, const struct stack *stack, double full, int columns);
void stack_single_bar(struct area *area, unsigned slot, double ratio, int columns);

/* Fills the area with a column for each sample, the latest on the right. One that is higher
 * than `full` ends in an arrow. */
void stack_graph(struct area *area, const struct history *history, enum metric metric, double full);
