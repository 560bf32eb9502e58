/* Paths from the mount's root, for the trace and for rules. They never reach the backing store. */
#pragma once

#include "fs/backing/handle.h"

/* A longer path keeps its end, after "/...". */
#define PATH_SIZE (32 * KIB)

/* Each writes into the end of `buffer`, and returns where the path begins. */
const char *path_of(char buffer[PATH_SIZE], struct inode *inode, const char *name_or_null);
const char *path_of_handle(char buffer[PATH_SIZE], struct handle *handle);
