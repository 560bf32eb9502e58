/* The instbench processes that mpirun started together. Without MPI, a group of one. Every rank
 * must make the same calls in the same order. */
#pragma once

#include "common/error.h"

/* Fails under mpirun in a build without MPI, where the ranks would run unrelated. */
int group_join(struct error *error);
void group_leave(void);
int group_rank(void);
int group_size(void);

/* Waits for all, and returns the lowest of their results, with the message of its rank. */
int group_agree(int result, struct error *error);

/* On rank 0, calls `merge` with the `size` bytes at `item` of each other rank. */
void group_merge(void *item, void *scratch, size_t size,
                 void (*merge)(void *into, const void *other));

/* How many ranks the launcher's environment tells of. */
static inline long group_launched(void)
{
    const char *size = getenv("OMPI_COMM_WORLD_SIZE");
    if (!size)
        size = getenv("PMI_SIZE");
    return size ? strtol(size, NULL, 10) : 1;
}
