#include "model/curve/reuse.h"

#include <string.h>

#define WORD_BITS 64

static void set_threshold(struct reuse *reuse, uint64_t threshold)
{
    reuse->threshold = threshold;
    reuse->weight = 0x1p64 / (double)threshold;
}

void reuse_init(struct reuse *reuse, double rate, size_t most)
{
    *reuse = (struct reuse){.most = most, .horizon = UINT64_MAX};
    set_threshold(reuse, rate < 1 ? (uint64_t)(rate * 0x1p64) : UINT64_MAX);
}

void reuse_free(struct reuse *reuse)
{
    table_free(&reuse->times);
    free(reuse->keys);
    free(reuse->latest);
    free(reuse->sums);
}

static bool is_latest(const struct reuse *reuse, size_t place)
{
    return reuse->latest[place / WORD_BITS] >> (place % WORD_BITS) & 1;
}

static void flip(struct reuse *reuse, size_t place)
{
    uint32_t change = is_latest(reuse, place) ? UINT32_MAX : 1;
    reuse->latest[place / WORD_BITS] ^= UINT64_C(1) << (place % WORD_BITS);
    for (size_t node = place / WORD_BITS + 1; node <= reuse->room / WORD_BITS; node += node & -node)
        reuse->sums[node - 1] += change;
}

static size_t latest_before(const struct reuse *reuse, size_t place)
{
    uint64_t lower = (UINT64_C(1) << (place % WORD_BITS)) - 1;
    size_t count = (size_t)__builtin_popcountll(reuse->latest[place / WORD_BITS] & lower);
    for (size_t node = place / WORD_BITS; node; node &= node - 1)
        count += reuse->sums[node - 1];
    return count;
}

/* Closes the gaps in `keys`, and drops the keys that are no longer sampled. */
static void compact(struct reuse *reuse)
{
    size_t kept = 0;
    for (size_t place = reuse->oldest; place < reuse->end; place++) {
        if (!is_latest(reuse, place))
            continue;
        uint64_t key = reuse->keys[place];
        if (reuse_samples(reuse, key)) {
            reuse->keys[kept++] = key;
            table_put(&reuse->times, key, kept);
        } else {
            table_remove(&reuse->times, key);
        }
    }
    memset(reuse->latest, 0, reuse->room / WORD_BITS * sizeof(*reuse->latest));
    memset(reuse->sums, 0, reuse->room / WORD_BITS * sizeof(*reuse->sums));
    for (size_t place = 0; place < kept; place++)
        flip(reuse, place);
    reuse->oldest = 0;
    reuse->end = kept;
}

static bool resize(void *array, size_t count, size_t size)
{
    void *moved = reallocarray(*(void **)array, count, size);
    if (moved)
        *(void **)array = moved;
    return moved;
}

/* Half the places or more are free afterwards, which spreads the cost of compacting. */
static int make_room(struct reuse *reuse)
{
    if (!reuse->room || reuse->times.count * 2 > reuse->room) {
        size_t room = MAX(reuse->room * 2, 4 * WORD_BITS);
        if (!resize(&reuse->keys, room, sizeof(*reuse->keys)) ||
            !resize(&reuse->latest, room / WORD_BITS, sizeof(*reuse->latest)) ||
            !resize(&reuse->sums, room / WORD_BITS, sizeof(*reuse->sums)))
            return -ENOMEM;
        reuse->room = room;
    }
    compact(reuse);
    return 0;
}

static void forget_oldest(struct reuse *reuse)
{
    while (!is_latest(reuse, reuse->oldest))
        reuse->oldest++;
    table_remove(&reuse->times, reuse->keys[reuse->oldest]);
    flip(reuse, reuse->oldest);
}

int reuse_touch(struct reuse *reuse, uint64_t key, uint64_t *distance)
{
    if (reuse->end == reuse->room && make_room(reuse) < 0)
        return -ENOMEM;
    size_t previous = table_get(&reuse->times, key);
    if (table_put(&reuse->times, key, reuse->end + 1) < 0)
        return -ENOMEM;
    *distance = REUSE_NEVER;
    if (previous) {
        size_t depth = reuse->times.count - latest_before(reuse, previous - 1);
        *distance = (uint64_t)((double)depth * reuse->weight);
        flip(reuse, previous - 1);
    }
    reuse->keys[reuse->end] = key;
    flip(reuse, reuse->end++);

    while (reuse_footprint(reuse) > reuse->horizon)
        forget_oldest(reuse);
    while (reuse->times.count >= reuse->most) {
        set_threshold(reuse, reuse->threshold / 8 * 7);
        compact(reuse);
    }
    return 0;
}
