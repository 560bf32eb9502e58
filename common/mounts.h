/* Finds instfs mounts in the mount table. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "common/error.h"

struct mount_info {
    char point[PATH_MAX];
    char backing[PATH_MAX];
    dev_t device;
    uid_t owner;
};

/* Returns how many there are; the caller frees the array. */
int mounts_list(struct mount_info **mounts, struct error *error);

/* The mount that holds `path`, or -ENOENT. Works on a dead mount too. */
int mounts_holding(const char *path, struct mount_info *mount, struct error *error);

/* As mounts_holding. For a NULL path: the one that holds the working directory, else the only
 * one. -ENOENT when there is none; -ENOTUNIQ, with a message that lists them, for several. */
int mounts_choose(const char *path, struct mount_info *mount, struct error *error);

/* As realpath, but works on the root of a dead mount. */
int mounts_resolve(const char *path, char resolved[PATH_MAX]);

/* Whether one resolved path is the other, or lies under it. */
bool mounts_path_within(const char *path, const char *directory);
