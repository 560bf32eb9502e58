#include "fs/backing/lease.h"

#include <fcntl.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "fs/backing/attributes.h"

static struct {
    int fd;
    uint64_t parent_number;
    uint32_t parent_device;
    char name[INODE_NAME_LIMIT + 1];
} covered = {.fd = -1};
static dev_t own_device;

/* A name copied out from under the lock, with a reference on its directory. */
struct place {
    struct inode *parent;
    uint32_t changed;
    char name[INODE_NAME_LIMIT + 1];
};

int lease_hide_mount(int parent_fd, const char *name, int covered_fd)
{
    struct statx parent;
    int status = attributes_read(parent_fd, "", &parent);
    if (status < 0)
        return status;
    covered.fd = covered_fd;
    covered.parent_number = parent.stx_ino;
    covered.parent_device = attributes_device(&parent);
    snprintf(covered.name, sizeof(covered.name), "%s", name);
    return 0;
}

void lease_set_own_device(dev_t device)
{
    own_device = device;
}

static bool is_covered(const struct inode *parent, const char *name)
{
    return covered.fd >= 0 && parent->key.number == covered.parent_number &&
           parent->key.device == covered.parent_device && strcmp(name, covered.name) == 0;
}

int lease_look(struct inode *parent, int parent_fd, const char *name, struct statx *seen)
{
    if (is_covered(parent, name))
        return attributes_read(covered.fd, "", seen);
    int status = attributes_read(parent_fd, name, seen);
    /* Someone has bound the mount into its own backing tree. */
    if (status == 0 && makedev(seen->stx_dev_major, seen->stx_dev_minor) == own_device)
        return -ELOOP;
    return status;
}

struct lease_path lease_path(int fd)
{
    struct lease_path path;
    snprintf(path.text, sizeof(path.text), "/proc/self/fd/%d", fd);
    return path;
}

static bool close_an_idle_fd(void)
{
    pthread_mutex_lock(&inode_lock);
    AUTO_CLOSE int fd = inode_take_idle_fd(false);
    pthread_mutex_unlock(&inode_lock);
    return fd >= 0;
}

int lease_open(int directory_fd, const char *name, int flags, mode_t mode)
{
    for (;;) {
        int fd = openat(directory_fd, name, flags | O_CLOEXEC, mode);
        int number = errno;
        if (fd >= 0)
            return fd;
        if (number != EMFILE || !close_an_idle_fd())
            return -number;
    }
}

void lease_end(struct lease *lease)
{
    if (lease->handle) {
        handle_put(lease->handle);
    } else if (lease->inode) {
        pthread_mutex_lock(&inode_lock);
        lease->inode->fd_users--;
        inode_update_idle(lease->inode);
        inode_put_and_unlock(lease->inode, 1);
    } else {
        auto_close(&lease->fd);
    }
    *lease = (struct lease){.fd = -1};
}

static bool is_open(const struct inode *inode)
{
    return inode->fd >= 0 || !LIST_EMPTY(&inode->handles);
}

/* With the lock held, from an inode that is open. */
static struct lease borrow(struct inode *inode)
{
    if (inode->fd < 0) {
        struct handle *handle = LIST_FIRST(&inode->handles);
        handle->users++;
        return (struct lease){.fd = handle->fd, .handle = handle};
    }
    inode->references++;
    inode->fd_users++;
    inode_update_idle(inode);
    return (struct lease){.fd = inode->fd, .inode = inode};
}

/* With the lock held. The lease keeps the directory alive. */
static void locate(const struct inode *inode, struct place *place, struct lease *directory)
{
    place->parent = inode->names->parent;
    place->changed = inode->changed;
    memcpy(place->name, inode->names->text, strlen(inode->names->text) + 1);
    *directory = borrow(place->parent);
}

static int open_checked(struct inode *inode, int directory_fd, const char *name, int flags)
{
    AUTO_CLOSE int fd = lease_open(directory_fd, name, flags | O_NOFOLLOW, 0);
    if (fd < 0)
        return fd == -ENOENT ? -ESTALE : fd;
    struct statx seen;
    int status = attributes_read(fd, "", &seen);
    if (status < 0)
        return status;
    return inode_is(inode, &seen) ? TAKE_FD(fd) : -ESTALE;
}

/* The kernel already holds this inode for the caller, who may have got it before losing the right
 * to search the way there. The descriptor grants nothing by itself. */
static int open_place(struct inode *inode, const struct place *place, int directory_fd)
{
    if (is_covered(place->parent, place->name))
        return lease_open(AT_FDCWD, lease_path(covered.fd).text, O_PATH, 0);
    int fd = open_checked(inode, directory_fd, place->name, O_PATH);
    if (fd == -EACCES && credentials_raise()) {
        fd = open_checked(inode, directory_fd, place->name, O_PATH);
        credentials_lower();
    }
    return fd;
}

/* Opens `inode`, whose directory is open. Called with the lock held; returns without it.
 * -EAGAIN asks for another try, as its names have changed. */
static int open_child(struct lease *lease, struct inode *inode)
{
    LEASE(directory);
    struct place place;
    locate(inode, &place, &directory);
    inode->references++;
    pthread_mutex_unlock(&inode_lock);

    AUTO_CLOSE int fd = open_place(inode, &place, directory.fd);
    int status = MIN(fd, 0);

    pthread_mutex_lock(&inode_lock);
    if (fd >= 0 && S_ISDIR(inode->type)) {
        if (inode->fd < 0)
            inode->fd = TAKE_FD(fd);
        *lease = borrow(inode);
    } else if (fd >= 0) {
        *lease = (struct lease){.fd = TAKE_FD(fd)};
    } else if (fd == -ESTALE) {
        inode_await_move(inode);
        if (inode->changed == place.changed)
            inode_drop_name(inode, place.parent, place.name);
        status = -EAGAIN;
    }
    inode_put_and_unlock(inode, 1);
    return status;
}

int lease_take(struct lease *lease, struct inode *inode)
{
    /* Walks down from the nearest open directory, holding each step so that none is undone. */
    LEASE(step);
    for (;;) {
        pthread_mutex_lock(&inode_lock);
        if (is_open(inode)) {
            *lease = borrow(inode);
            pthread_mutex_unlock(&inode_lock);
            return 0;
        }
        struct inode *next = inode;
        while (inode_has_name(next) && !is_open(next->names->parent))
            next = next->names->parent;
        if (!inode_has_name(next)) {
            pthread_mutex_unlock(&inode_lock);
            return -ESTALE;
        }

        struct lease opened = {.fd = -1};
        int status = open_child(&opened, next);
        if (status == -EAGAIN)
            continue;
        if (status < 0 || next == inode) {
            *lease = opened;
            return status;
        }
        lease_end(&step);
        step = opened;
    }
}

/* For the short cuts below: true if the inode is not open itself, but its directory is. */
static bool locate_if_closed(struct inode *inode, struct place *place, struct lease *directory)
{
    pthread_mutex_lock(&inode_lock);
    bool found = !is_open(inode) && inode_has_name(inode) && is_open(inode->names->parent);
    if (found)
        locate(inode, place, directory);
    pthread_mutex_unlock(&inode_lock);
    return found;
}

int lease_stat(struct inode *inode, struct statx *seen)
{
    LEASE(directory);
    struct place place;
    if (locate_if_closed(inode, &place, &directory) &&
        lease_look(place.parent, directory.fd, place.name, seen) == 0 && inode_is(inode, seen))
        return 0;
    LEASE(lease);
    int status = lease_take(&lease, inode);
    return status < 0 ? status : attributes_read(lease.fd, "", seen);
}

int lease_reopen(struct inode *inode, int flags)
{
    LEASE(directory);
    struct place place;
    if (locate_if_closed(inode, &place, &directory) && !is_covered(place.parent, place.name)) {
        /* The name may have become a FIFO or a terminal. */
        int fd = open_checked(inode, directory.fd, place.name, flags | O_NONBLOCK | O_NOCTTY);
        if (fd >= 0)
            return fd;
    }
    LEASE(lease);
    int status = lease_take(&lease, inode);
    return status < 0 ? status : lease_open(AT_FDCWD, lease_path(lease.fd).text, flags, 0);
}
