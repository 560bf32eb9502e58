/* A hash table from 64-bit keys to values that are not 0. */
#pragma once

#include "common/base.h"

struct table_cell {
    uint64_t key;
    uintptr_t value; /* 0 in a free cell */
};

/* Zeroed is empty. It has two cells or more for each key. */
struct table {
    struct table_cell *cells;
    size_t size, count;
};

uintptr_t table_get(const struct table *table, uint64_t key); /* 0 if it is absent */
/* Replacing the value of a key that is present cannot fail. */
int table_put(struct table *table, uint64_t key, uintptr_t value);
void table_remove(struct table *table, uint64_t key);
void table_free(struct table *table);
