#include "common/random.h"

#include <math.h>
#include <string.h>

#define GOLDEN_STEP UINT64_C(0x9e3779b97f4a7c15)
#define GOLDEN_FRACTION 0.6180339887498949

void random_seed(struct random *random, uint64_t seed, uint64_t stream)
{
    uint64_t counter = random_mix(seed + GOLDEN_STEP) + random_mix(stream);
    for (size_t i = 0; i < ARRAY_SIZE(random->state); i++)
        random->state[i] = random_mix(counter += GOLDEN_STEP);
}

double random_exponential(struct random *random, double mean)
{
    return -mean * log1p(-random_uniform(random));
}

double random_normal(struct random *random)
{
    double radius = sqrt(random_exponential(random, 2));
    return radius * cos(2 * M_PI * random_uniform(random));
}

void random_shuffle(struct random *random, void *items, size_t count, size_t size)
{
    for (; count > 1; count--) {
        char *last = (char *)items + (count - 1) * size;
        char *other = (char *)items + random_below(random, count) * size;
        for (size_t i = 0; i < size; i++)
            last[i] = TAKE_LEAVING(other[i], last[i]);
    }
}

void random_fill(struct random *random, void *buffer, size_t size)
{
    for (size_t done = 0; done < size; done += sizeof(uint64_t)) {
        uint64_t word = random_next(random);
        memcpy((char *)buffer + done, &word, MIN(sizeof word, size - done));
    }
}

double random_deal(struct random_deck *deck, struct random *random)
{
    if (!deck->left) {
        for (unsigned i = 0; i < RANDOM_DECK_SIZE; i++)
            deck->cards[i] = (uint8_t)i;
        deck->left = RANDOM_DECK_SIZE;
        /* Steps of the golden ratio spread the offsets evenly too. */
        deck->offset =
            deck->offset > 0 ? fmod(deck->offset + GOLDEN_FRACTION, 1) : random_uniform(random);
    }
    uint8_t *slot = &deck->cards[random_below(random, deck->left)];
    uint8_t card = *slot;
    *slot = deck->cards[--deck->left];
    double value = (card + deck->offset) / RANDOM_DECK_SIZE;
    return MIN(value, 1 - 0x1p-53);
}
