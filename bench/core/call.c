#include "bench/core/call.h"

#include <strings.h>

const char *const call_names[CALL_COUNT + 1] = {
    [CALL_READ] = "read",     [CALL_WRITE] = "write",       [CALL_APPEND] = "append",
    [CALL_FSYNC] = "fsync",   [CALL_COMMIT] = "commit",     [CALL_OPEN] = "open",
    [CALL_LOOKUP] = "lookup", [CALL_GETATTR] = "getattr",   [CALL_SETATTR] = "setattr",
    [CALL_ACCESS] = "access", [CALL_READLINK] = "readlink", [CALL_STATFS] = "statfs",
    [CALL_FSINFO] = "fsinfo", [CALL_READDIR] = "readdir",   [CALL_READDIRPLUS] = "readdirplus",
    [CALL_CREATE] = "create", [CALL_REMOVE] = "remove",     [CALL_RENAME] = "rename",
    [CALL_LINK] = "link",     [CALL_SYMLINK] = "symlink",   [CALL_MKDIR] = "mkdir",
    [CALL_RMDIR] = "rmdir",   [CALL_LOCK] = "lock",
};

static const struct {
    const char *name;
    enum call call;
} aliases[] = {
    {"unlink", CALL_REMOVE}, {"delete", CALL_REMOVE},    {"stat", CALL_GETATTR},
    {"fsstat", CALL_STATFS}, {"fdatasync", CALL_COMMIT},
};

int call_from_name(const char *name)
{
    for (int call = 0; call < CALL_COUNT; call++)
        if (!strcasecmp(name, call_names[call]))
            return call;
    for (size_t i = 0; i < ARRAY_SIZE(aliases); i++)
        if (!strcasecmp(name, aliases[i].name))
            return (int)aliases[i].call;
    return -ENOENT;
}
