/* The backing directory and the mount point: found, checked and opened before anything is mounted,
 * so that the daemon never needs a path that its own mount might cover. */
#pragma once

#include <limits.h>

#include "common/error.h"

struct places {
    char backing[PATH_MAX], mountpoint[PATH_MAX];
    int backing_fd;
    unsigned long backing_flags; /* of statvfs */
};

/* Clears away a dead mount that an earlier daemon left on the mount point. */
int places_open(struct places *places, const char *backing, const char *mountpoint,
                struct error *error);
