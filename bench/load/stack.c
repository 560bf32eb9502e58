#include "bench/load/stack.h"

#include <string.h>

#define WORD_BITS 64

static uint64_t bit_of(uint32_t slot)
{
    return UINT64_C(1) << (slot % WORD_BITS);
}

/* The items are in the first slots. */
static void index_packed(struct stack *stack)
{
    memset(stack->live, 0, stack->words * sizeof *stack->live);
    for (uint32_t slot = 0; slot < stack->count; slot++) {
        stack->slot_of[stack->item_in[slot]] = slot;
        stack->live[slot / WORD_BITS] |= bit_of(slot);
    }
    for (uint32_t node = 1; node <= stack->words; node++) {
        uint32_t from = (node & (node - 1)) * WORD_BITS, to = node * WORD_BITS;
        stack->tree[node] = MIN(to, stack->count) - MIN(from, stack->count);
    }
    stack->next_slot = stack->count;
}

static void pack(struct stack *stack)
{
    uint32_t packed = 0;
    for (uint32_t word = 0; word < stack->words; word++)
        for (uint64_t bits = stack->live[word]; bits; bits &= bits - 1)
            stack->item_in[packed++] =
                stack->item_in[word * WORD_BITS + (uint32_t)__builtin_ctzll(bits)];
    index_packed(stack);
}

int stack_init(struct stack *stack, uint32_t count)
{
    *stack = (struct stack){.count = count, .words = 1};
    while (stack->words * WORD_BITS < 2 * count)
        stack->words *= 2;
    stack->item_in = calloc((size_t)stack->words * WORD_BITS, sizeof *stack->item_in);
    stack->slot_of = calloc(count, sizeof *stack->slot_of);
    stack->tree = calloc(stack->words + 1, sizeof *stack->tree);
    stack->live = calloc(stack->words, sizeof *stack->live);
    if (!stack->item_in || !stack->slot_of || !stack->tree || !stack->live)
        return -ENOMEM;
    for (uint32_t item = 0; item < count; item++)
        stack->item_in[item] = item;
    index_packed(stack);
    return 0;
}

void stack_free(struct stack *stack)
{
    free(stack->item_in);
    free(stack->slot_of);
    free(stack->tree);
    free(stack->live);
    *stack = (struct stack){0};
}

uint32_t stack_item_at(const struct stack *stack, uint32_t depth)
{
    uint32_t older = stack->count - 1 - depth, word = 0;
    for (uint32_t step = stack->words / 2; step; step /= 2) {
        /* Without a branch, which would be a coin toss. */
        uint32_t below = stack->tree[word + step], take = -(uint32_t)(below <= older);
        older -= below & take;
        word += step & take;
    }
    uint64_t bits = stack->live[word];
    while (older--)
        bits &= bits - 1;
    return stack->item_in[word * WORD_BITS + (uint32_t)__builtin_ctzll(bits)];
}

/* A change to one word's count. Neighbouring items are mostly in one word, and share an update. */
struct change {
    uint32_t word, amount;
};

static void commit(struct stack *stack, struct change *change)
{
    for (uint32_t node = change->word + 1; change->amount && node <= stack->words;
         node += node & -node)
        stack->tree[node] += change->amount;
    change->amount = 0;
}

static void flip(struct stack *stack, uint32_t slot, struct change *change, uint32_t amount)
{
    if (slot / WORD_BITS != change->word)
        commit(stack, change);
    change->word = slot / WORD_BITS;
    change->amount += amount;
    stack->live[change->word] ^= bit_of(slot);
}

void stack_use(struct stack *stack, uint32_t first, uint32_t length)
{
    if (stack->next_slot + length > stack->words * WORD_BITS)
        pack(stack);
    struct change left = {0}, came = {0};
    for (uint32_t item = first; item < first + length; item++) {
        uint32_t slot = stack->next_slot++;
        flip(stack, stack->slot_of[item], &left, (uint32_t)-1);
        flip(stack, slot, &came, 1);
        stack->slot_of[item] = slot;
        stack->item_in[slot] = item;
    }
    commit(stack, &left);
    commit(stack, &came);
}
