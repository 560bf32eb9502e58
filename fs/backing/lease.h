/* Descriptors for inodes, lent for the length of a request. A file is reached one name at a time
 * from an open directory, never through a symlink, and is checked to be the file that was meant:
 * -ESTALE otherwise, which makes the kernel look the path up again. */
#pragma once

#include "fs/backing/handle.h"

struct lease {
    int fd;                /* O_PATH, unless it is a handle's */
    struct inode *inode;   /* whose kept descriptor this is, or NULL */
    struct handle *handle; /* whose descriptor this is, or NULL */
};

#define LEASE(name) CLEANUP(lease_end) struct lease name = {.fd = -1}

int lease_take(struct lease *lease, struct inode *inode);
void lease_end(struct lease *lease);

int lease_stat(struct inode *inode, struct statx *seen);

/* Opens the file for I/O, with the thread's present credentials. */
int lease_reopen(struct inode *inode, int flags);

/* As openat, with O_CLOEXEC and a negative errno. Gives up kept descriptors if they run out. */
int lease_open(int directory_fd, const char *name, int flags, mode_t mode);

/* A path to exactly this file, even a symlink, for calls that refuse an O_PATH descriptor. */
struct lease_path {
    char text[32];
};
struct lease_path lease_path(int fd);

/* Where the mount point lies inside the backing tree, that name must lead to the directory that
 * the mount covers, or the daemon would call itself. Takes over the descriptor. */
int lease_hide_mount(int parent_fd, const char *name, int covered_fd);
void lease_set_own_device(dev_t device);

/* As attributes_read, for a name in a leased directory. */
int lease_look(struct inode *parent, int parent_fd, const char *name, struct statx *seen);
