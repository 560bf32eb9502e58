/* Seeded pseudo-random numbers (xoshiro256++), the same on every machine. Not for secrets. */
#pragma once

#include "common/base.h"

struct random {
    uint64_t state[4];
};

/* Each `stream` of one seed is an independent sequence. */
void random_seed(struct random *random, uint64_t seed, uint64_t stream);

/* SplitMix64's finalizer: a bijection in which every input bit changes every output bit. */
static inline uint64_t random_mix(uint64_t value)
{
    value = (value ^ (value >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ (value >> 27)) * UINT64_C(0x94d049bb133111eb);
    return value ^ (value >> 31);
}

static inline uint64_t random_next(struct random *random)
{
    uint64_t *s = random->state;
    uint64_t sum = s[0] + s[3], shifted = s[1] << 17;
    uint64_t result = ((sum << 23) | (sum >> 41)) + s[0];
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = (s[3] << 45) | (s[3] >> 19);
    return result;
}

/* In [0, 1). */
static inline double random_uniform(struct random *random)
{
    return (double)(random_next(random) >> 11) * 0x1p-53;
}

/* In [0, limit), with a bias under limit / 2^53. 0 for a limit of 0. */
static inline uint64_t random_below(struct random *random, uint64_t limit)
{
    return (uint64_t)(random_uniform(random) * (double)limit);
}

double random_exponential(struct random *random, double mean);
double random_normal(struct random *random); /* mean 0, deviation 1 */
void random_shuffle(struct random *random, void *items, size_t count, size_t size);
void random_fill(struct random *random, void *buffer, size_t size);

/* Uniform numbers that are dealt like cards: each run of RANDOM_DECK_SIZE has one from every
 * slice of [0, 1), in random order. The share of draws below any value is then right to within a
 * few draws, where independent ones miss by the square root of their number. Zeroed is ready. */
#define RANDOM_DECK_SIZE 64

struct random_deck {
    uint8_t cards[RANDOM_DECK_SIZE];
    unsigned left;
    double offset; /* within a slice, for this run */
};

double random_deal(struct random_deck *deck, struct random *random);
