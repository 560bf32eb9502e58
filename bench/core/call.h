/* The operations that a workload can be made of. Several share a system call, so that a mix can
 * keep the names of the protocol that it was measured in. */
#pragma once

#include "common/base.h"

enum call {
    CALL_READ,
    CALL_WRITE,
    CALL_APPEND,
    CALL_FSYNC,
    CALL_COMMIT,
    CALL_OPEN,
    CALL_LOOKUP,
    CALL_GETATTR,
    CALL_SETATTR,
    CALL_ACCESS,
    CALL_READLINK,
    CALL_STATFS,
    CALL_FSINFO,
    CALL_READDIR,
    CALL_READDIRPLUS,
    CALL_CREATE,
    CALL_REMOVE,
    CALL_RENAME,
    CALL_LINK,
    CALL_SYMLINK,
    CALL_MKDIR,
    CALL_RMDIR,
    CALL_LOCK,
    CALL_COUNT,
};

/* Ends with NULL. */
extern const char *const call_names[CALL_COUNT + 1];

static inline bool call_moves_data(enum call call)
{
    return call <= CALL_APPEND;
}

int call_from_name(const char *name); /* an enum call, or -ENOENT */
