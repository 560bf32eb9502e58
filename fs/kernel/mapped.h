/* Changes in mapped pages, which the kernel holds and the backing file lacks so far. */
#pragma once

#include "fs/backing/inode.h"

/* Whether there can be any: the kernel has pages of the file, and it is open for both uses. */
bool mapped_may_be_dirty(struct inode *inode);

/* Has the kernel write them, and waits. False if it did not. Not while a truncation is being
 * served, during which the kernel holds its writes back. */
bool mapped_write_out(struct inode *inode);
