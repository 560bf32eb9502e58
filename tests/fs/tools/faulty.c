/* usage: fs-faulty MOUNTPOINT
 * A backing store that misbehaves. Reading, writing or syncing the file EIO, EDQUOT or ENOSPC fails
 * with that error; closing `close` fails; the first sync of `once` fails; reading `slow` takes
 * 50 ms; and a read or sync of `stuck` waits until `unstick` is read. */
#define FUSE_USE_VERSION 314

#include <fuse.h>
#include <stdatomic.h>
#include <string.h>

#include "common/base.h"

static _Atomic bool unstuck;

static int fault_of(const char *path)
{
    static const int faults[] = {EIO, EDQUOT, ENOSPC};
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        if (strcmp(path + 1, strerrorname_np(faults[i])) == 0)
            return -faults[i];
    }
    return 0;
}

static void stick(const char *path)
{
    while (strcmp(path, "/stuck") == 0 && !unstuck)
        usleep(10000);
}

static int on_getattr(const char *path, struct stat *status, struct fuse_file_info *info UNUSED)
{
    *status = (struct stat){
        .st_mode = path[1] ? S_IFREG | 0666 : S_IFDIR | 0777,
        .st_nlink = 1,
        .st_size = 4096,
    };
    return 0;
}

static int on_open(const char *path UNUSED, struct fuse_file_info *info)
{
    info->direct_io = 1;
    return 0;
}

static int on_read(const char *path, char *buffer, size_t size, off_t offset UNUSED,
                   struct fuse_file_info *info UNUSED)
{
    if (strcmp(path, "/unstick") == 0)
        unstuck = true;
    if (strcmp(path, "/slow") == 0)
        usleep(50000);
    stick(path);
    memset(buffer, 0, size);
    return fault_of(path) ? fault_of(path) : (int)size;
}

static int on_write(const char *path, const char *data UNUSED, size_t size, off_t offset UNUSED,
                    struct fuse_file_info *info UNUSED)
{
    return fault_of(path) ? fault_of(path) : (int)size;
}

static int on_fsync(const char *path, int only_data UNUSED, struct fuse_file_info *info UNUSED)
{
    static _Atomic bool told;
    stick(path);
    if (strcmp(path, "/once") == 0 && !atomic_exchange(&told, true))
        return -ENOSPC;
    return fault_of(path);
}

static int on_flush(const char *path, struct fuse_file_info *info UNUSED)
{
    return strcmp(path, "/close") == 0 ? -EIO : 0;
}

int main(int argc, char **argv)
{
    static const struct fuse_operations operations = {
        .getattr = on_getattr,
        .open = on_open,
        .read = on_read,
        .write = on_write,
        .fsync = on_fsync,
        .flush = on_flush,
    };
    if (argc != 2)
        return EXIT_USAGE;
    char threads[] = "-omax_threads=64";
    return fuse_main(3, ((char *[]){argv[0], threads, argv[1], NULL}), &operations, NULL);
}
