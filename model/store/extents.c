#include "model/store/extents.h"

#include "common/random.h"

/* Searches turn either way at random, so they are written to need no branch. */
static bool ends_by(const struct extent *extent, uint64_t file, uint64_t offset)
{
    return (extent->file < file) | ((extent->file == file) & (extent->end <= offset));
}

void extents_add(struct extents *extents, struct extent *extent)
{
    extent->rank = random_mix(++extents->added);
    extent->previous = extent->next = NULL;
    struct extent **place = &extents->root;
    while (*place && (*place)->rank > extent->rank) {
        bool before = ends_by(*place, extent->file, extent->offset);
        *(before ? &extent->previous : &extent->next) = *place;
        place = before ? &(*place)->right : &(*place)->left;
    }

    /* The subtree whose place it takes is split into its two children. */
    struct extent *rest = *place, **left = &extent->left, **right = &extent->right;
    *place = extent;
    while (rest) {
        if (ends_by(rest, extent->file, extent->offset)) {
            extent->previous = *left = rest;
            left = &rest->right;
            rest = rest->right;
        } else {
            extent->next = *right = rest;
            right = &rest->left;
            rest = rest->left;
        }
    }
    *left = *right = NULL;
    if (extent->previous)
        extent->previous->next = extent;
    if (extent->next)
        extent->next->previous = extent;
}

void extents_remove(struct extents *extents, struct extent *extent)
{
    struct extent **place = &extents->root;
    while (*place != extent)
        place = ends_by(*place, extent->file, extent->offset) ? &(*place)->right : &(*place)->left;

    struct extent *left = extent->left, *right = extent->right;
    while (left && right) {
        if (left->rank > right->rank) {
            *place = left;
            place = &left->right;
            left = left->right;
        } else {
            *place = right;
            place = &right->left;
            right = right->left;
        }
    }
    *place = left ? left : right;
    if (extent->previous)
        extent->previous->next = extent->next;
    if (extent->next)
        extent->next->previous = extent->previous;
}

struct extent *extents_find(const struct extents *extents, uint64_t file, uint64_t offset)
{
    struct extent *found = NULL;
    for (struct extent *at = extents->root; at;) {
        __builtin_prefetch(at->left);
        __builtin_prefetch(at->right);
        bool before = ends_by(at, file, offset);
        found = (struct extent *[]){at, found}[before];
        at = (struct extent *[]){at->left, at->right}[before];
    }
    return found && found->file == file ? found : NULL;
}
