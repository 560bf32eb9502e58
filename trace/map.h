/* A hash table from pairs of numbers to values of one size. */
#pragma once

#include "common/base.h"

/* Set `value_size`, and leave the rest zero. */
struct map {
    size_t value_size;
    size_t count, capacity;
    uint8_t *slots;
};

#define MAP_OF(type) ((struct map){.value_size = sizeof(type)})

void map_free(struct map *map); /* leaves it empty */
#define AUTO_MAP CLEANUP(map_free)

/* A value stays in place until the next map_put or map_remove. */
void *map_get(const struct map *map, uint64_t key, uint64_t subkey);
void *map_put(struct map *map, uint64_t key,
              uint64_t subkey); /* zeroed if new; NULL for no memory */
void map_remove(struct map *map, void *value);

/* The value after `value`, in no order; the first for NULL; NULL after the last. */
void *map_next(const struct map *map, const void *value);

struct map_key {
    uint64_t key, subkey;
};

struct map_key map_key_of(const void *value);
