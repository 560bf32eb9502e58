/* The backing store's page cache: asking it, filling it, cleaning it and emptying it. */
#pragma once

#include "fs/backing/inode.h"

struct page_range {
    struct inode_key key;
    uint64_t file; /* its inode number on the mount */
    uint64_t offset, end;
};

enum residence {
    PAGES_PRESENT,
    PAGES_ABSENT,  /* some or all */
    PAGES_UNKNOWN, /* before Linux 6.5, or for a file that the daemon may only read */
};

/* Starts no I/O, as a read with RWF_NOWAIT does. */
enum residence pages_residence(int fd, uint64_t offset, uint64_t end);

/* Returns when the range has arrived. */
void pages_load(int fd, uint64_t offset, uint64_t end);

/* A new descriptor, or a negative errno, as for a file that the kernel has forgotten. */
int pages_open(const struct page_range *range);

/* Writes the dirty pages of a range. `fd` is from pages_open: the kernel tells each open file of a
 * failure once, and no program's file may lose that. */
void pages_write(int fd, const struct page_range *range);
/* What pages_write met in that file, as a negative errno, once; or 0. The kernel no longer tells
 * those who open the file afterwards, so an fsync must. */
int pages_take_failure(uint64_t file);

void pages_drop(int fd, const struct page_range *range);

void pages_stop(void);
