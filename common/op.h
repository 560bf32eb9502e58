/* The kinds of operation, and the resources that they use. Traces store these numbers: append. */
#pragma once

#include "common/base.h"

enum op {
    OP_READ,
    OP_WRITE,
    OP_FSYNC,
    OP_OPEN,
    OP_CREATE,
    OP_RELEASE,
    OP_FLUSH,
    OP_LOOKUP,
    OP_GETATTR,
    OP_SETATTR,
    OP_TRUNCATE, /* a setattr that sets the size */
    OP_UNLINK,
    OP_RENAME,
    OP_LINK,
    OP_SYMLINK,
    OP_READLINK,
    OP_MKNOD,
    OP_MKDIR,
    OP_RMDIR,
    OP_OPENDIR,
    OP_READDIR,
    OP_RELEASEDIR,
    OP_FSYNCDIR,
    OP_STATFS,
    OP_ACCESS,
    OP_GETXATTR,
    OP_SETXATTR,
    OP_LISTXATTR,
    OP_REMOVEXATTR,
    OP_FALLOCATE,
    OP_LSEEK,
    OP_TMPFILE,
    OP_IOCTL,
    OP_FORGET, /* the last reference to a removed file went, and the backing store freed it */
    OP_COUNT,
};

enum op_flag {
    OP_FLAG_SYNC = 1 << 0,    /* a write that must be stable before its reply; an fdatasync */
    OP_FLAG_DISCARD = 1 << 1, /* the file's data is gone from `offset` on, for `size` bytes if
                                 that is not 0: truncate, O_TRUNC, a hole, the end of the file's
                                 last name or use. For a rename, `file` is the one replaced */
    OP_FLAG_SETUP = 1 << 2,   /* a benchmark's set-up: fills the cache, takes no simulated time */
    OP_FLAG_COPY = 1 << 3,    /* the read or the write of a copy_file_range */
    OP_FLAG_ASYNC = 1 << 4,   /* sent by the kernel in the background: its thread did not wait */
    OP_FLAG_INTERRUPTED = 1 << 5, /* answered before the simulation finished with it */
    OP_FLAG_OVERRUN = 1 << 6,     /* answered later than the simulation asked */
};

enum resource {
    RESOURCE_CPU,     /* measured */
    RESOURCE_BACKING, /* measured */
    RESOURCE_DISK,    /* simulated */
    RESOURCE_LINK,    /* simulated */
    RESOURCE_COUNT,
};

/* Tenants are numbered from 0 in order of appearance. Those past the limit share the last. */
#define TENANT_LIMIT 4096
#define TENANT_NAME_SIZE 128

const char *op_name(enum op op);      /* "read", "fsyncdir"... */
int op_from_name(const char *name);   /* an enum op, or -ENOENT */
bool op_changes_metadata(enum op op); /* a create, remove, rename or attribute change */
const char *resource_name(enum resource resource);
bool resource_is_simulated(enum resource resource);
