/* Keeps tenants to their partitions of the real page cache. A cache of block numbers follows what
 * they use, and the kernel is told to drop what it evicts. Tenants without a partition lose
 * nothing; they are followed so that what they use is not charged to those with one. */
#pragma once

#include "common/settings.h"
#include "fs/gate/pages.h"

void partitions_configure(const struct settings *settings);
void partitions_stop(void);

enum page_use {
    USE_READ,
    USE_WRITE,
    USE_PREFETCH,
};

/* `fd` is an open descriptor of the range's file. May wait for pages to be written. */
void partitions_use(uint32_t tenant, enum page_use use, const struct page_range *range, int fd);
