/* An open file or directory. */
#pragma once

#include "fs/backing/credentials.h"
#include "fs/backing/inode.h"

struct listing;

struct handle {
    struct inode *inode;
    int fd;                  /* without O_APPEND, O_DIRECT and O_SYNC, which requests carry */
    _Atomic int direct_fd;   /* the same file with O_DIRECT, opened at first need; or -1 */
    int flags;               /* as the caller opened it */
    uint64_t file;           /* its inode number on the mount */
    bool append_only;        /* chattr +a: the one case in which `fd` has O_APPEND */
    bool is_local;           /* on a filesystem of this machine, with its data in the page cache */
    _Atomic bool cannot_try; /* the backing store does not know RWF_NOWAIT */
    _Atomic bool lacks_readahead; /* the gate has switched the kernel's off */

    /* For requests that carry no caller. */
    uint32_t tenant, pid;
    uid_t uid;
    gid_t gid;
    bool in_setup;

    /* These belong to inode_lock. */
    LIST_ENTRY(handle) sibling;
    uint32_t users;

    pthread_mutex_t lock; /* for what follows */
    uint64_t appended_to; /* the end of its direct appends */
    char *path;
    size_t path_length;
    uint32_t path_changes;   /* inode_changes() when the path was last checked */
    struct listing *listing; /* of a directory; one allocation */
};

/* Takes over `fd`, also on failure. */
struct handle *handle_create(struct inode *inode, int fd, int flags);

/* Returns whether that was the last use of a removed file. */
bool handle_put(struct handle *handle);

/* A descriptor with O_DIRECT, or a negative errno. */
int handle_direct_fd(struct handle *handle);

/* At the end, for those that the kernel never released. */
void handles_close_all(struct inode *inode);
