#include "common/op.h"

#include <strings.h>

static const struct {
    const char *name;
    bool changes_metadata;
} ops[OP_COUNT] = {
    [OP_READ] = {"read", false},
    [OP_WRITE] = {"write", false},
    [OP_FSYNC] = {"fsync", false},
    [OP_OPEN] = {"open", false},
    [OP_CREATE] = {"create", true},
    [OP_RELEASE] = {"release", false},
    [OP_FLUSH] = {"flush", false},
    [OP_LOOKUP] = {"lookup", false},
    [OP_GETATTR] = {"getattr", false},
    [OP_SETATTR] = {"setattr", true},
    [OP_TRUNCATE] = {"truncate", true},
    [OP_UNLINK] = {"unlink", true},
    [OP_RENAME] = {"rename", true},
    [OP_LINK] = {"link", true},
    [OP_SYMLINK] = {"symlink", true},
    [OP_READLINK] = {"readlink", false},
    [OP_MKNOD] = {"mknod", true},
    [OP_MKDIR] = {"mkdir", true},
    [OP_RMDIR] = {"rmdir", true},
    [OP_OPENDIR] = {"opendir", false},
    [OP_READDIR] = {"readdir", false},
    [OP_RELEASEDIR] = {"releasedir", false},
    [OP_FSYNCDIR] = {"fsyncdir", false},
    [OP_STATFS] = {"statfs", false},
    [OP_ACCESS] = {"access", false},
    [OP_GETXATTR] = {"getxattr", false},
    [OP_SETXATTR] = {"setxattr", true},
    [OP_LISTXATTR] = {"listxattr", false},
    [OP_REMOVEXATTR] = {"removexattr", true},
    [OP_FALLOCATE] = {"fallocate", true},
    [OP_LSEEK] = {"lseek", false},
    [OP_TMPFILE] = {"tmpfile", true},
    [OP_IOCTL] = {"ioctl", false},
    [OP_FORGET] = {"forget", false},
};

const char *op_name(enum op op)
{
    return op < OP_COUNT ? ops[op].name : "unknown";
}

int op_from_name(const char *name)
{
    for (int op = 0; op < OP_COUNT; op++)
        if (strcasecmp(name, ops[op].name) == 0)
            return op;
    return -ENOENT;
}

bool op_changes_metadata(enum op op)
{
    return op < OP_COUNT && ops[op].changes_metadata;
}

const char *resource_name(enum resource resource)
{
    static const char *const names[RESOURCE_COUNT] = {"cpu", "backing", "disk", "link"};
    return resource < RESOURCE_COUNT ? names[resource] : "unknown";
}

bool resource_is_simulated(enum resource resource)
{
    return resource == RESOURCE_DISK || resource == RESOURCE_LINK;
}
