#include "fs/gate/pages.h"

#include <fcntl.h>
#include <sys/syscall.h>

#include "fs/backing/lease.h"
#include "model/store/table.h"

#ifndef SYS_cachestat
#define SYS_cachestat 451
#endif

/* The kernel cuts a longer request down to the device's read-ahead, which is seldom less. */
#define LOAD_BYTES (128 * KIB)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct table failures; /* errno by file */
static _Atomic bool has_failed;
static int unplaced_failure; /* one that there was no memory for; the next fsync gets it */

enum residence pages_residence(int fd, uint64_t offset, uint64_t end)
{
    if (offset >= end)
        return PAGES_PRESENT;
    uint64_t range[] = {offset, end - offset}, page = (uint64_t)getpagesize();
    struct {
        uint64_t cached, dirty, writeback, evicted, recently_evicted;
    } counts = {0};
    if (syscall(SYS_cachestat, fd, range, &counts, 0) < 0)
        return PAGES_UNKNOWN;
    return counts.cached > (end - 1) / page - offset / page ? PAGES_PRESENT : PAGES_ABSENT;
}

void pages_load(int fd, uint64_t offset, uint64_t end)
{
    for (uint64_t at = offset; at < end; at += LOAD_BYTES)
        posix_fadvise(fd, (off_t)at, (off_t)MIN(LOAD_BYTES, end - at), POSIX_FADV_WILLNEED);
    char byte;
    for (uint64_t at = offset; at < end; at += LOAD_BYTES)
        if (pread(fd, &byte, 1, (off_t)MIN(at + LOAD_BYTES, end) - 1) <= 0)
            break;
}

int pages_open(const struct page_range *range)
{
    struct inode *inode = inode_find_file(&range->key);
    if (!inode)
        return -ESTALE;
    int fd = lease_reopen(inode, O_RDONLY);
    if (fd == -EACCES && credentials_raise()) {
        fd = lease_reopen(inode, O_RDONLY);
        credentials_lower();
    }
    inode_put(inode, 1);
    return fd;
}

void pages_write(int fd, const struct page_range *range)
{
    unsigned wholly =
        SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER;
    if (sync_file_range(fd, (off_t)range->offset, (off_t)(range->end - range->offset), wholly) == 0)
        return;
    int failure = errno;
    if (failure == EINVAL || failure == ENOSYS || failure == EPERM || failure == EINTR)
        return;
    pthread_mutex_lock(&lock);
    if (table_put(&failures, range->file, (uintptr_t)failure) < 0)
        unplaced_failure = failure;
    has_failed = true;
    pthread_mutex_unlock(&lock);
}

int pages_take_failure(uint64_t file)
{
    if (!has_failed)
        return 0;
    pthread_mutex_lock(&lock);
    int failure = (int)table_get(&failures, file);
    if (failure)
        table_remove(&failures, file);
    else
        failure = TAKE_LEAVING(unplaced_failure, 0);
    pthread_mutex_unlock(&lock);
    return -failure;
}

void pages_drop(int fd, const struct page_range *range)
{
    posix_fadvise(fd, (off_t)range->offset, (off_t)(range->end - range->offset),
                  POSIX_FADV_DONTNEED);
}

void pages_stop(void)
{
    table_free(&failures);
}
