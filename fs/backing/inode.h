/* The files that the kernel remembers. Each is known by its identity in the backing store and by
 * the names under which it was seen, so it needs no descriptor: lease.h opens one on demand. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>
#include <sys/stat.h>

#include "common/base.h"

#define INODE_NAME_LIMIT 1024

struct inode_key {
    uint64_t number;
    uint32_t device;
    uint32_t mount; /* so that a directory bound in twice is two inodes, as the kernel requires */
};

struct inode_name {
    struct inode_name *next;
    struct inode *parent;
    bool gone; /* removed: kept only to give the trace a path */
    char text[];
};

/* All but the key, the type and the atomics belong to inode_lock. */
struct inode {
    struct inode_key key;
    struct inode *next_in_bucket;
    struct inode_name *names; /* the latest first; never NULL except at the root */
    LIST_HEAD(, handle) handles;
    TAILQ_ENTRY(inode) idle; /* while `fd` is open, unused and could be opened again */
    uint64_t references;     /* the kernel's lookups, children's names, handles and leases */
    _Atomic uint64_t size;
    uint32_t birth;   /* a digest of its birth time, which tells a reused number */
    uint32_t changed; /* inode_changes() when it last lost a name */
    int fd;           /* or -1 */
    uint32_t fd_users;
    uint16_t moving;  /* renames and removals of it that are under way */
    uint16_t type;    /* S_IFREG... */
    uint16_t remover; /* the tenant that removed its last name */
    bool removed;     /* it has no link left in the backing store */
    bool is_idle;
    _Atomic bool paged;     /* a file that the kernel may have had in its page cache */
    _Atomic bool looked_in; /* a directory that had a lookup since it was last listed */
};

/* Never held over a system call that can block. */
extern pthread_mutex_t inode_lock;

/* Takes over `root_fd`. At most `idle_limit` descriptors stay open for speed alone. */
int inodes_start(int root_fd, size_t idle_limit);
void inodes_stop(void);
struct inode *inode_root(void);
size_t inodes_count(void);

/* Closes the descriptors that would keep a filesystem in the tree from being unmounted. */
void inodes_let_go_of_submounts(void);

/* Counts renames and removals. Read it before the statx whose result goes to inode_enter. */
uint32_t inode_changes(void);

/* Finds or makes the inode for what `name` was seen to be, and adds a reference. A NULL name is
 * a file that never had one. */
int inode_enter(struct inode *parent, const char *name, const struct statx *seen, uint32_t changes,
                struct inode **inode);

/* Adds a reference to a regular file that the kernel still remembers; NULL if there is none. */
struct inode *inode_find_file(const struct inode_key *key);

void inode_put(struct inode *inode, uint64_t references);

/* Whether `seen` describes this very file. */
bool inode_is(struct inode *inode, const struct statx *seen);

/* A rename or removal. It keeps the file reachable: those who miss it meanwhile wait for the end,
 * and a file left without a known name keeps a descriptor until the kernel forgets it. */
struct inode_move {
    struct inode *inode; /* NULL if the kernel does not know the file */
    int fd;
    struct statx seen;
};

/* Looks at `name` in the directory. On failure the move is empty, and ending it is harmless. */
int inode_move_begin(struct inode_move *move, int directory_fd, const char *name, bool may_vanish);
void inode_move_rename(struct inode_move *move, struct inode *parent, const char *name,
                       struct inode *new_parent, const char *new_name);
/* Returns whether that was the end of the file's data: no link and no handle is left. */
bool inode_move_remove(struct inode_move *move, struct inode *parent, const char *name,
                       uint32_t tenant);
void inode_move_end(struct inode_move *move);

/* Removed files give their space back when the kernel forgets them, just after the removal
 * returns. This waits for that, and returns whether there was anything to wait for. */
bool inodes_await_freeing(void);
bool inodes_are_freeing(void);
void inodes_count_freeing(int change); /* of forgotten files that wait for their turn */

/* For the rest of this folder, with inode_lock held. In inode.c: */
struct inode *inode_find_seen(const struct statx *seen); /* or NULL; adds no reference */
void inode_update_idle(struct inode *inode);
int inode_take_idle_fd(bool only_surplus); /* the oldest, for the caller to close; or -1 */
void inode_set_removed(struct inode *inode, bool removed);
void inode_note_unused(struct inode *inode);
void inode_unlock(void); /* and finishes what was put off until then */
void inode_put_and_unlock(struct inode *inode, uint64_t references);

/* In name.c: */
bool inode_has_name(const struct inode *inode);
int inode_add_name(struct inode *inode, struct inode *parent, const char *text); /* as its first */
void inode_drop_name(struct inode *inode, struct inode *parent, const char *text);
void inode_unlist_name(struct inode_name **link);
/* An unlisted name, or NULL. The caller frees it, and puts the reference on its parent. */
struct inode_name *inode_take_dropped_name(void);

/* In move.c: */
void inode_await_move(struct inode *inode);
