/* What each tenant has written to the real page cache, and is to write out in its own turn. Left to
 * the kernel, that work would come at any time, and be billed to nobody. */
#pragma once

#include "fs/gate/pages.h"

#define BACKLOG_FILES 32

/* One range for each file, from its first dirty byte to its last. */
struct backlog {
    uint64_t bytes;
    size_t count;
    struct page_range ranges[BACKLOG_FILES];
};

/* Once the tenant has `enough` bytes, or no room for more files, returns its backlog, for the
 * caller to write out and free. NULL until then. */
struct backlog *backlog_add(uint32_t tenant, const struct page_range *range, uint64_t enough);

void backlog_write(const struct backlog *backlog);
void backlog_stop(void);
