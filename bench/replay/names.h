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

struct names {
    ARRAY_OF(struct name) all;
    struct map children;
    bool altered; /* some part of a path had to be replaced */
};

int names_init(struct names *names); /* free it even after a failure */
void names_free(struct names *names);

/* Both return a name's number, -ENAMETOOLONG or -ENOMEM. */
int names_add(struct names *names, const char *path);
int names_add_child(struct names *names, uint32_t parent, const char *leaf);
