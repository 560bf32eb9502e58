/* Byte ranges that do not overlap, in order of file and offset. A treap whose nodes live inside
 * their owners and are also chained in order. */
#pragma once

#include "common/base.h"

/* A member may be shortened in place, at either end. */
struct extent {
    uint64_t offset, end, file;
    struct extent *left, *right; /* beside what else a search reads */
    uint64_t rank;
    struct extent *previous, *next; /* its neighbours, which may be in other files */
};

/* Zeroed is empty. */
struct extents {
    struct extent *root;
    uint64_t added;
};

void extents_add(struct extents *extents, struct extent *extent);
void extents_remove(struct extents *extents, struct extent *extent);
/* The first one of `file` that ends after `offset`, or NULL. */
struct extent *extents_find(const struct extents *extents, uint64_t file, uint64_t offset);
