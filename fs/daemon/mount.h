/* Mounting and unmounting. */
#pragma once

#include "common/mounts.h"
#include "fs/daemon/options.h"
#include "fs/daemon/places.h"

/* Mounts, and answers the kernel's greeting. Other requests wait for the workers. */
int mount_start(const struct options *options, const struct places *places,
                struct mount_info *mount, struct error *error);

/* Unmounts the daemon's own mount. -EBUSY if it is in use and not `lazily`, or lies under another.
 */
int mount_end(bool lazily);

/* Has the kernel send us what programs have changed in mapped pages. Needs the workers. */
void mount_sync(void);

/* Closes the connection: whatever is still open on the mount stops working. */
void mount_close(void);
