#include "trace/map.h"

#include <string.h>

#include "common/random.h"

/* Open addressing with linear probing. A value follows its slot's head. */
struct slot {
    struct map_key key;
    uint64_t hash; /* 0 while the slot is free */
};

static size_t slot_size(const struct map *map)
{
    return sizeof(struct slot) + roundup(map->value_size, sizeof(uint64_t));
}

static struct slot *slot_at(const struct map *map, size_t index)
{
    return (struct slot *)(void *)(map->slots + (index & (map->capacity - 1)) * slot_size(map));
}

static size_t index_of(const struct map *map, const void *value)
{
    return ((size_t)((const uint8_t *)value - map->slots) - sizeof(struct slot)) / slot_size(map);
}

static uint64_t hash_of(uint64_t key, uint64_t subkey)
{
    return random_mix(key + random_mix(subkey)) | UINT64_C(1) << 63;
}

/* The slot that has the key, or the free one where it belongs. */
static struct slot *probe(const struct map *map, struct map_key key, uint64_t hash)
{
    for (size_t index = hash;; index++) {
        struct slot *slot = slot_at(map, index);
        if (!slot->hash || (slot->key.key == key.key && slot->key.subkey == key.subkey))
            return slot;
    }
}

void map_free(struct map *map)
{
    free(map->slots);
    *map = (struct map){.value_size = map->value_size};
}

void *map_get(const struct map *map, uint64_t key, uint64_t subkey)
{
    if (!map->count)
        return NULL;
    struct slot *slot = probe(map, (struct map_key){key, subkey}, hash_of(key, subkey));
    return slot->hash ? slot + 1 : NULL;
}

static bool grow(struct map *map)
{
    struct map larger = *map;
    larger.capacity = MAX(2 * map->capacity, 16);
    larger.slots = calloc(larger.capacity, slot_size(map));
    if (!larger.slots)
        return false;
    for (size_t i = 0; i < map->capacity; i++) {
        const struct slot *slot = slot_at(map, i);
        if (slot->hash)
            memcpy(probe(&larger, slot->key, slot->hash), slot, slot_size(map));
    }
    free(map->slots);
    *map = larger;
    return true;
}

void *map_put(struct map *map, uint64_t key, uint64_t subkey)
{
    if (4 * map->count >= 3 * map->capacity && !grow(map))
        return NULL;
    struct slot head = {{key, subkey}, hash_of(key, subkey)};
    struct slot *slot = probe(map, head.key, head.hash);
    map->count += !slot->hash;
    *slot = head;
    return slot + 1;
}

void map_remove(struct map *map, void *value)
{
    size_t hole = index_of(map, value), mask = map->capacity - 1;
    for (size_t index = hole + 1; slot_at(map, index)->hash; index++) {
        const struct slot *slot = slot_at(map, index);
        if (((index - slot->hash) & mask) >= index - hole) {
            memcpy(slot_at(map, hole), slot, slot_size(map));
            hole = index;
        }
    }
    memset(slot_at(map, hole), 0, slot_size(map));
    map->count--;
}

void *map_next(const struct map *map, const void *value)
{
    for (size_t index = value ? index_of(map, value) + 1 : 0; index < map->capacity; index++)
        if (slot_at(map, index)->hash)
            return slot_at(map, index) + 1;
    return NULL;
}

struct map_key map_key_of(const void *value)
{
    return ((const struct slot *)value - 1)->key;
}
