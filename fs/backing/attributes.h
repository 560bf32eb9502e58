/* A backing file's attributes, and how the mount shows them. */
#pragma once

#include <sys/stat.h>

#include "common/base.h"

/* Never follows a symlink. An empty name means the descriptor itself. */
int attributes_read(int fd, const char *name, struct statx *seen);

uint32_t attributes_device(const struct statx *seen);
void attributes_set_root(uint32_t device);

/* The inode number on the mount, which is one device. Files of the root's device keep theirs;
 * those of submounts get a prefix. */
uint64_t attributes_number(uint32_t device, uint64_t number);

struct stat attributes_shown(const struct statx *seen);
