#include "bench/replay/paths.h"

#include <inttypes.h>
#include <limits.h>
#include <xxhash.h>

/* Leaves room for the folder's own path, under which the files are removed. */
#define PATH_LIMIT (PATH_MAX - 1024)

int paths_init(struct paths *paths)
{
    *paths = (struct paths){.children = MAP_OF(uint32_t)};
    AUTO_FREE char *path = strdup(".");
    if (!path || ARRAY_ADD(paths->all, (struct name){path, path, 0, NONE}) < 0)
        return -ENOMEM;
    path = NULL;
    return 0;
}

void paths_free(struct paths *paths)
{
    for (uint32_t i = 0; i < paths->all.count; i++)
        free(paths->all.items[i].path);
    free(paths->all.items);
    map_free(&paths->children);
}

static int add_part(struct paths *paths, uint32_t parent, const char *part, size_t length)
{
    char stand_in[32];
    if (length > NAME_MAX || (length == 2 && !memcmp(part, "..", 2))) {
        length = (size_t)snprintf(stand_in, sizeof stand_in, "renamed-%016" PRIx64,
                                  XXH3_64bits(part, length));
        part = stand_in;
        paths->altered = true;
    }
    uint64_t hash = XXH3_64bits(part, length);
    const uint32_t *known = map_get(&paths->children, parent, hash);
    if (known)
        return (int)*known;
    const char *above = parent == NAME_ROOT ? "" : paths->all.items[parent].path;
    char *path;
    if (strlen(above) + length >= PATH_LIMIT)
        return -ENAMETOOLONG;
    int size = asprintf(&path, "%s%s%.*s", above, *above ? "/" : "", (int)length, part);
    if (size < 0)
        return -ENOMEM;
    int number = ARRAY_ADD(paths->all, (struct name){path, path + size - length, hash, parent});
    if (number < 0) {
        free(path);
        return number;
    }
    uint32_t *slot = map_put(&paths->children, parent, hash);
    if (!slot)
        return -ENOMEM;
    *slot = (uint32_t)number;
    return number;
}

int paths_add_child(struct paths *paths, uint32_t parent, const char *leaf)
{
    return add_part(paths, parent, leaf, strlen(leaf));
}

int paths_add(struct paths *paths, const char *path)
{
    int name = NAME_ROOT;
    while (name >= 0 && *(path += strspn(path, "/"))) {
        size_t length = strcspn(path, "/");
        if (length > 1 || *path != '.')
            name = add_part(paths, (uint32_t)name, path, length);
        path += length;
    }
    return name;
}
