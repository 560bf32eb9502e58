#include "model/cache/index.h"

#include "common/random.h"

/* Waiting for memory is most of a search. So the hash table is in groups of cells, and one word for
 * each group has a byte of hash for each cell: those words stay in the processor's cache, and
 * settle nearly every miss. A word's top byte counts the slots that passed the group because it was
 * full. Slots know their cells, so a removal searches nothing. */
#define GROUP_CELLS 8 /* of which the last is not used */
#define SLOTS_A_GROUP 4
#define EACH_TAG UINT64_C(0x01010101010101)
#define TAG_IN_USE 0x80
#define PASSED_SHIFT 56
#define MOST_PASSED 255 /* a count that gets here stays */

#define FIRST_ROOM 64
#define MOST_SLOTS (UINT32_C(1) << 30)
#define STRETCH_BITS 6

struct probe {
    uint32_t group, step;
    uint64_t tag;
};

/* The blocks of a stretch of a file go to neighbouring groups, so a large request touches few lines
 * of memory. */
static inline struct probe probe_for(const struct block_index *index, uint64_t file, uint64_t block)
{
    uint64_t hash = random_mix(file * UINT64_C(0x9e3779b97f4a7c15) + (block >> STRETCH_BITS));
    return (struct probe){.group = (uint32_t)(hash + block) & (index->groups - 1),
                          .step = (uint32_t)(hash >> 32) | 1,
                          .tag = (uint8_t)((hash >> 57) + block) | TAG_IN_USE};
}

static inline void probe_on(const struct block_index *index, struct probe *probe)
{
    probe->group = (probe->group + probe->step) & (index->groups - 1);
}

/* The top bit of each tag that is 0. */
static inline uint64_t zero_tags(uint64_t tags)
{
    const uint64_t low = EACH_TAG * 0x7f;
    return ~(((tags & low) + low) | tags) & EACH_TAG << 7;
}

static inline uint32_t first_cell(uint32_t group, uint64_t marks)
{
    return group * GROUP_CELLS + (uint32_t)__builtin_ctzll(marks) / 8;
}

static void count_passing(uint64_t *tags, int change)
{
    if (*tags >> PASSED_SHIFT != MOST_PASSED)
        *tags += (uint64_t)change << PASSED_SHIFT;
}

static inline void place(struct block_index *index, uint32_t at, uint64_t file)
{
    struct slot *slot = &index->slots[at];
    struct probe probe = probe_for(index, file, slot->block);
    slot->displaced = false;
    for (; !zero_tags(index->tags[probe.group]); probe_on(index, &probe)) {
        count_passing(&index->tags[probe.group], 1);
        slot->displaced = true;
    }
    uint32_t cell = slot->cell = first_cell(probe.group, zero_tags(index->tags[probe.group]));
    index->tags[probe.group] |= probe.tag << cell % GROUP_CELLS * 8;
    index->cells[cell] = at;
}

static void unplace(struct block_index *index, const struct slot *slot)
{
    uint32_t group = slot->cell / GROUP_CELLS;
    index->tags[group] &= ~(UINT64_C(0xff) << slot->cell % GROUP_CELLS * 8);
    if (!slot->displaced)
        return;
    struct probe probe = probe_for(index, index->files[slot->file].id, slot->block);
    for (; probe.group != group; probe_on(index, &probe))
        count_passing(&index->tags[probe.group], -1);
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

/* Only when no slot is free. */
static int grow(struct block_index *index)
{
    uint32_t room = MAX(index->slot_room * 2, FIRST_ROOM);
    if (room > MOST_SLOTS)
        return -ENOMEM;
    struct slot *slots = reallocarray(index->slots, room + 1, sizeof(*slots));
    if (!slots)
        return -ENOMEM;
    index->slots = slots;
    uint32_t groups = room / SLOTS_A_GROUP;
    AUTO_FREE uint64_t *tags = calloc(groups, sizeof(*tags));
    AUTO_FREE uint32_t *cells = calloc(groups, GROUP_CELLS * sizeof(*cells));
    if (!tags || !cells)
        return -ENOMEM;
    tags = TAKE_LEAVING(index->tags, tags);
    cells = TAKE_LEAVING(index->cells, cells);
    index->groups = groups;
    index->slot_room = room;
    for (uint32_t at = 1; at <= index->slot_count; at++)
        place(index, at, index->files[slots[at].file].id);
    return 0;
}

uint32_t index_find(const struct block_index *index, uint64_t file, uint64_t block)
{
    struct probe probe = probe_for(index, file, block);
    for (uint32_t left = index->groups; left; left--, probe_on(index, &probe)) {
        uint64_t tags = index->tags[probe.group];
        __builtin_prefetch(&index->cells[(size_t)probe.group * GROUP_CELLS]);
        for (uint64_t same = zero_tags(tags ^ probe.tag * EACH_TAG); same; same &= same - 1) {
            uint32_t at = index->cells[first_cell(probe.group, same)];
            const struct slot *slot = &index->slots[at];
            if (slot->block == block && index->files[slot->file].id == file)
                return at;
        }
        if (!(tags >> PASSED_SHIFT))
            break;
    }
    return 0;
}

uint32_t index_add(struct block_index *index, uint64_t file, uint64_t block)
{
    if (!index->free_slot && index->slot_count == index->slot_room && grow(index) < 0)
        return 0;
    uint32_t row = find_file(index, file);
    if (!row)
        row = add_file(index, file);
    if (!row)
        return 0;

    uint32_t at = index->free_slot;
    if (at)
        index->free_slot = index->slots[at].cell;
    else
        at = ++index->slot_count;
    struct indexed_file *home = &index->files[row];
    index->slots[at] = (struct slot){.block = block, .file = row, .file_next = home->first};
    index->slots[home->first].file_previous = at;
    home->first = at;
    home->count++;
    home->top = MAX(home->top, block);
    place(index, at, file);
    return at;
}

void index_remove(struct block_index *index, uint32_t at)
{
    struct slot *slots = index->slots, *slot = &slots[at];
    unplace(index, slot);

    struct indexed_file *home = &index->files[slot->file];
    *(slot->file_previous ? &slots[slot->file_previous].file_next : &home->first) = slot->file_next;
    slots[slot->file_next].file_previous = slot->file_previous;
    if (!--home->count)
        remove_file(index, slot->file);

    slot->file = 0;
    slot->cell = index->free_slot;
    index->free_slot = at;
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
    free(index->tags);
    free(index->cells);
    free(index->files);
    table_free(&index->rows);
}
