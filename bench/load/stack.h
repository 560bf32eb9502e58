/* An LRU stack of the items 0 to count-1, with O(log n) access by depth. */
#pragma once

#include "common/base.h"

/* Each use puts an item in the next free slot, so slots are in order of use. A bitmap tells the
 * live ones, and a Fenwick tree counts them by word. When the slots run out they are packed. */
struct stack {
    uint32_t count, words, next_slot;
    uint32_t *item_in, *slot_of, *tree;
    uint64_t *live;
};

/* The last item starts on top. Free it even after a failure. */
int stack_init(struct stack *stack, uint32_t count);
void stack_free(struct stack *stack);

uint32_t stack_item_at(const struct stack *stack, uint32_t depth);

/* Uses `length` items from `first` up, so that the last of them ends on top. */
void stack_use(struct stack *stack, uint32_t first, uint32_t length);
