/* A playbook's system calls. They stay inside the folder because of what it can ever hold: no path
 * has "..", every symlink has the same harmless text, and no device, mode, owner or attribute name
 * is taken from the trace. */
#pragma once

#include <stdatomic.h>

#include "bench/core/worker.h"
#include "bench/replay/playbook.h"

/* What the threads of one tenant share. Their working directory is the folder. */
struct actors {
    const struct playbook *playbook;
    int *descriptors; /* by handle, plus 1 */
    bool direct;      /* for every file, and not only those that were opened so */
    atomic_bool lost_direct;
};

/* Makes an empty one of that type. Returns 0 or a negative errno. */
int act_make(int folder, const char *path, enum file_type type);

/* Returns the bytes that it moved, or a negative errno. The worker's buffer holds `room` bytes. */
int64_t act_step(struct actors *actors, struct worker *worker, size_t room,
                 const struct step *step);
