#include "fs/backing/attributes.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/sysmacros.h>

#define DEVICE_SLOTS 8192
#define PREFIX_SHIFT 48

static uint32_t root_device;
static _Atomic uint32_t devices[DEVICE_SLOTS];

int attributes_read(int fd, const char *name, struct statx *seen)
{
    int flags = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | AT_EMPTY_PATH;
    unsigned wanted = STATX_BASIC_STATS | STATX_BTIME | STATX_MNT_ID;
    return statx(fd, name, flags, wanted, seen) < 0 ? -errno : 0;
}

uint32_t attributes_device(const struct statx *seen)
{
    return seen->stx_dev_major << 20 | seen->stx_dev_minor;
}

void attributes_set_root(uint32_t device)
{
    root_device = device;
}

/* A device's prefix is its slot in a table that is only ever added to. */
static uint64_t prefix_of(uint32_t device)
{
    uint32_t slot = device * 2654435761U % DEVICE_SLOTS;
    for (unsigned tries = 0; tries < DEVICE_SLOTS; tries++, slot = (slot + 1) % DEVICE_SLOTS) {
        uint32_t held = devices[slot];
        if (held == 0 && atomic_compare_exchange_strong(&devices[slot], &held, device))
            break;
        if (held == device)
            break;
    }
    return (uint64_t)(slot + 1) << PREFIX_SHIFT;
}

uint64_t attributes_number(uint32_t device, uint64_t number)
{
    return device == root_device ? number : number ^ prefix_of(device);
}

static struct timespec time_of(struct statx_timestamp time)
{
    return (struct timespec){.tv_sec = time.tv_sec, .tv_nsec = time.tv_nsec};
}

struct stat attributes_shown(const struct statx *seen)
{
    return (struct stat){
        .st_ino = attributes_number(attributes_device(seen), seen->stx_ino),
        .st_mode = seen->stx_mode,
        .st_nlink = seen->stx_nlink,
        .st_uid = seen->stx_uid,
        .st_gid = seen->stx_gid,
        .st_rdev = makedev(seen->stx_rdev_major, seen->stx_rdev_minor),
        .st_size = (off_t)seen->stx_size,
        .st_blksize = (blksize_t)seen->stx_blksize,
        .st_blocks = (blkcnt_t)seen->stx_blocks,
        .st_atim = time_of(seen->stx_atime),
        .st_mtim = time_of(seen->stx_mtime),
        .st_ctim = time_of(seen->stx_ctime),
    };
}
