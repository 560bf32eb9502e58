#include "model/cache/index.h"

#include "common/random.h"

#define FIRST_ROOM 64
#define MOST_ROOM (UINT32_C(1) << 30)

/* A stretch of a file as long as the table is laid over it from a random start. So its blocks never
 * collide with each other, and a large request touches few lines of memory. */
static uint32_t *bucket_of(const struct block_index *index, uint32_t row, uint64_t block)
{
    uint64_t start = random_mix((block | index->bucket_mask) + ((uint64_t)row << 34));
    return &index->buckets[(start + block) & index->bucket_mask];
}

static uint32_t find_file(struct block_index *index, uint64_t file)
{
    if (!index->last_file || index->files[index->last_file].id != file)
        index->last_file = (uint32_t)table_get(&index->rows, file);
    return index->last_file;
}

static uint32_t add_file(struct block_index *index, uint64_t file)
{
    uint32_t row = index->free_file ? index->free_file : index->file_count + 1;
    if (row >= index->file_room) {
        uint32_t room = MAX(index->file_room * 2, FIRST_ROOM);
        struct indexed_file *files = reallocarray(index->files, room, sizeof(*files));
        if (!files)
            return 0;
        index->files = files;
        index->file_room = room;
    }
    if (table_put(&index->rows, file, row) < 0)
        return 0;
    if (index->free_file)
        index->free_file = index->files[row].first;
    else
        index->file_count++;
    index->files[row] = (struct indexed_file){.id = file};
    return index->last_file = row;
}

static void remove_file(struct block_index *index, uint32_t row)
{
    table_remove(&index->rows, index->files[row].id);
    index->files[row].first = index->free_file;
    index->free_file = row;
    if (index->last_file == row)
        index->last_file = 0;
}

static void chain(struct block_index *index, uint32_t at)
{
    struct slot *slot = &index->slots[at];
    uint32_t *bucket = bucket_of(index, slot->file, slot->block);
    slot->chain = *bucket;
    *bucket = at;
}

/* Only when no slot is free. */
static int grow(struct block_index *index)
{
    uint32_t room = MAX(index->slot_room * 2, FIRST_ROOM);
    if (room > MOST_ROOM)
        return -ENOMEM;
    struct slot *slots = reallocarray(index->slots, room, sizeof(*slots));
    if (!slots)
        return -ENOMEM;
    index->slots = slots;
    uint32_t *buckets = calloc((size_t)room * 2, sizeof(*buckets));
    if (!buckets)
        return -ENOMEM;
    free(index->buckets);
    index->buckets = buckets;
    index->bucket_mask = room * 2 - 1;
    index->slot_room = room;
    for (uint32_t at = 1; at <= index->slot_count; at++)
        chain(index, at);
    return 0;
}

uint32_t index_find(struct block_index *index, uint64_t file, uint64_t block)
{
    uint32_t row = find_file(index, file);
    if (!row)
        return 0;
    uint32_t at = *bucket_of(index, row, block);
    while (at && (index->slots[at].block != block || index->slots[at].file != row))
        at = index->slots[at].chain;
    return at;
}

uint32_t index_add(struct block_index *index, uint64_t file, uint64_t block)
{
    if (!index->free_slot && index->slot_count + 1 >= index->slot_room && grow(index) < 0)
        return 0;
    uint32_t row = find_file(index, file);
    if (!row)
        row = add_file(index, file);
    if (!row)
        return 0;

    uint32_t at = index->free_slot;
    if (at)
        index->free_slot = index->slots[at].chain;
    else
        at = ++index->slot_count;
    struct indexed_file *home = &index->files[row];
    index->slots[at] = (struct slot){.block = block, .file = row, .file_next = home->first};
    index->slots[home->first].file_previous = at;
    home->first = at;
    home->count++;
    home->top = MAX(home->top, block);
    chain(index, at);
    return at;
}

void index_remove(struct block_index *index, uint32_t at)
{
    struct slot *slots = index->slots, *slot = &slots[at];
    uint32_t *link = bucket_of(index, slot->file, slot->block);
    while (*link != at)
        link = &slots[*link].chain;
    *link = slot->chain;

    struct indexed_file *home = &index->files[slot->file];
    *(slot->file_previous ? &slots[slot->file_previous].file_next : &home->first) = slot->file_next;
    slots[slot->file_next].file_previous = slot->file_previous;
    if (!--home->count)
        remove_file(index, slot->file);

    slot->file = 0;
    slot->chain = index->free_slot;
    index->free_slot = at;
}

void index_expect_removal(const struct block_index *index, uint32_t at)
{
    const struct slot *slot = &index->slots[at];
    __builtin_prefetch(bucket_of(index, slot->file, slot->block));
    __builtin_prefetch(&index->slots[slot->file_previous].file_next);
    __builtin_prefetch(&index->slots[slot->file_next].file_previous);
    __builtin_prefetch(&index->slots[slot->newer]);
    __builtin_prefetch(&index->slots[slot->newer].queue);
}

void index_visit(struct block_index *index, uint64_t file, uint64_t first, uint64_t last,
                 void (*visit)(void *context, uint32_t slot), void *context)
{
    uint32_t row = find_file(index, file);
    if (!row)
        return;
    const struct indexed_file *home = &index->files[row];
    last = MIN(last, home->top);
    if (first > last)
        return;
    if (last - first < home->count) {
        for (uint64_t block = first; block <= last; block++) {
            uint32_t at = index_find(index, file, block);
            if (at)
                visit(context, at);
        }
        return;
    }

    uint64_t top = 0;
    for (uint32_t at = home->first, next; at; at = next) {
        uint64_t block = index->slots[at].block;
        next = index->slots[at].file_next;
        if (block >= first && block <= last)
            visit(context, at);
        if (index->slots[at].file)
            top = MAX(top, block);
    }
    index->files[row].top = top;
}

void index_free(struct block_index *index)
{
    free(index->slots);
    free(index->buckets);
    free(index->files);
    table_free(&index->rows);
}
