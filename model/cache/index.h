/* Where the cache's blocks are: slots found by file and block number, and chained by file. Slots
 * refer to each other by number, and number 0 means none. */
#pragma once

#include "model/store/table.h"

struct slot {
    uint64_t block;
    uint32_t file; /* its row in `files`; 0 in a free slot */
    uint32_t cell; /* that holds its number; in a free slot, the next free one */
    uint32_t file_previous, file_next;
    uint32_t older, newer; /* in its queue */
    uint32_t ticket;       /* the cache's user's */
    uint32_t stamp;        /* its partition's count of arrivals when it came */
    uint16_t owner;
    uint8_t queue;
    uint8_t uses;   /* the policy's */
    bool displaced; /* its cell is not in the group where a search begins */
};

struct indexed_file {
    uint64_t id;
    uint64_t top;   /* no block of it is past this one */
    uint32_t first; /* a slot; in a free row, the next free row */
    uint32_t count;
};

/* Zeroed is empty. Adding may move `slots`. */
struct block_index {
    struct slot *slots;
    uint64_t *tags;  /* for each group of cells */
    uint32_t *cells; /* slots' numbers */
    uint32_t slot_count, slot_room, free_slot, groups;
    struct indexed_file *files;
    uint32_t file_count, file_room, free_file;
    uint32_t last_file; /* a request's blocks are all of one file */
    struct table rows;  /* by file id */
};

uint32_t index_find(const struct block_index *index, uint64_t file, uint64_t block);
uint32_t index_add(struct block_index *index, uint64_t file, uint64_t block); /* 0: no memory */
void index_remove(struct block_index *index, uint32_t at);
/* Visits the slots of blocks `first` to `last`, at a cost of the lesser of that range and the
 * file's slots. The visitor may remove the slot that it is given. */
void index_visit(struct block_index *index, uint64_t file, uint64_t first, uint64_t last,
                 void (*visit)(void *context, uint32_t slot), void *context);
void index_free(struct block_index *index);
