/* A trace's paths, made safe to use under a folder: none is absolute, and none holds "..". */
#pragma once

#include "bench/replay/array.h"
#include "trace/map.h"

#define NAME_ROOT 0

struct name {
    char *path;       /* relative; "." for the root */
    const char *leaf; /* its last part */
    uint64_t hash;    /* of the leaf */
    uint32_t parent;
};

struct paths {
    ARRAY_OF(struct name) all;
    struct map children;
    bool altered; /* some part of a path had to be replaced */
};

int paths_init(struct paths *paths); /* free it even after a failure */
void paths_free(struct paths *paths);

/* Both return a name's number, -ENAMETOOLONG or -ENOMEM. */
int paths_add(struct paths *paths, const char *path);
int paths_add_child(struct paths *paths, uint32_t parent, const char *leaf);
