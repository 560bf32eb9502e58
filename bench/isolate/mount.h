/* An instfs of the experiment's own. Its daemon is a child, so it unmounts even if we are killed.
 */
#pragma once

#include <limits.h>

#include "bench/core/child.h"
#include "common/control.h"
#include "common/settings.h"

#define MOUNT_PATH_SIZE (PATH_MAX + 64)

struct mount {
    char backing[MOUNT_PATH_SIZE], point[MOUNT_PATH_SIZE];
    struct child daemon;
    struct control *control; /* while it is mounted */
};

/* Makes both directories in `folder`. */
int mount_init(struct mount *mount, const char *folder, struct error *error);
/* So that they can be removed, even where a command has made a directory read-only. */
void mount_unlock_backing(const struct mount *mount);

/* Call mount_stop even after a failure. */
int mount_start(struct mount *mount, const struct settings *settings, struct error *error);
/* Returns `result`, unless the mount is still there, which matters more. */
int mount_stop(struct mount *mount, int result, struct error *error);
