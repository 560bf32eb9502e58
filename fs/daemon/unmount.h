/* Taking a FUSE mount away, as root or as an ordinary user. */
#pragma once

#include "common/base.h"

/* Whether the daemon behind the mount at `point` has gone. */
bool unmount_is_dead(const char *point);

/* Unmounts whatever is on top at `point`. -EBUSY if it is in use and not `lazily`. */
int unmount_path(const char *point, bool lazily);
