/* The table of inodes, their references, and the descriptors that they keep. */
#include "fs/backing/inode.h"

#include <string.h>

#include "common/clock.h"
#include "fs/backing/attributes.h"
#include "fs/backing/handle.h"

#define FIRST_BUCKETS 1024
#define SWEEP_LIMIT 4096
#define FORGET_DUE_NS (20 * NS_PER_MS)
#define FREEING_PATIENCE_NS (30 * NS_PER_S)

pthread_mutex_t inode_lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;

static struct inode root;
static struct inode **buckets;
static size_t bucket_count, inode_count;
static TAILQ_HEAD(, inode) idle_list = TAILQ_HEAD_INITIALIZER(idle_list);
static size_t idle_count, most_idle;
static _Atomic uint32_t removed_count, closing_count;
static _Atomic int64_t last_removal_ns;

static struct inode_key key_of(const struct statx *seen)
{
    return (struct inode_key){
        .number = seen->stx_ino,
        .device = attributes_device(seen),
        .mount = seen->stx_mask & STATX_MNT_ID ? (uint32_t)seen->stx_mnt_id : 0,
    };
}

static uint32_t birth_of(const struct statx *seen)
{
    if (!(seen->stx_mask & STATX_BTIME))
        return 0;
    return (uint32_t)seen->stx_btime.tv_sec * 1000000007U + seen->stx_btime.tv_nsec;
}

static struct inode **bucket_of(const struct inode_key *key)
{
    uint64_t hash = (key->number + ((uint64_t)key->device << 40)) * UINT64_C(0x9e3779b97f4a7c15);
    return &buckets[(hash >> 32) & (bucket_count - 1)];
}

static void hash_add(struct inode *inode)
{
    struct inode **bucket = bucket_of(&inode->key);
    inode->next_in_bucket = *bucket;
    *bucket = inode;
}

static void hash_remove(struct inode *inode)
{
    struct inode **link = bucket_of(&inode->key);
    while (*link != inode)
        link = &(*link)->next_in_bucket;
    *link = inode->next_in_bucket;
}

/* Without the memory to grow, chains just get longer. */
static void hash_grow(void)
{
    struct inode **larger = calloc(2 * bucket_count, sizeof(struct inode *));
    if (!larger)
        return;
    AUTO_FREE struct inode **old = TAKE_LEAVING(buckets, larger);
    size_t old_count = TAKE_LEAVING(bucket_count, 2 * bucket_count);
    for (size_t i = 0; i < old_count; i++) {
        while (old[i])
            hash_add(TAKE_LEAVING(old[i], old[i]->next_in_bucket));
    }
}

/* While a descriptor is open the number cannot be reused, so a new birth time is the same file:
 * overlayfs gives it one when it copies the file up. */
static bool is_same(struct inode *inode, const struct statx *seen)
{
    struct inode_key key = key_of(seen);
    if (memcmp(&key, &inode->key, sizeof(key)) != 0 || inode->type != (seen->stx_mode & S_IFMT))
        return false;
    if (inode->fd >= 0 || !LIST_EMPTY(&inode->handles))
        inode->birth = birth_of(seen);
    return inode->birth == birth_of(seen);
}

struct inode *inode_find_seen(const struct statx *seen)
{
    struct inode_key key = key_of(seen);
    struct inode *inode = *bucket_of(&key);
    while (inode && !is_same(inode, seen))
        inode = inode->next_in_bucket;
    return inode;
}

struct inode *inode_find_file(const struct inode_key *key)
{
    pthread_mutex_lock(&inode_lock);
    struct inode *inode = *bucket_of(key);
    while (inode && (memcmp(key, &inode->key, sizeof(*key)) != 0 || !S_ISREG(inode->type) ||
                     (inode->removed && LIST_EMPTY(&inode->handles))))
        inode = inode->next_in_bucket;
    if (inode)
        inode->references++;
    pthread_mutex_unlock(&inode_lock);
    return inode;
}

bool inode_is(struct inode *inode, const struct statx *seen)
{
    pthread_mutex_lock(&inode_lock);
    bool same = is_same(inode, seen);
    pthread_mutex_unlock(&inode_lock);
    return same;
}

static void identify(struct inode *inode, const struct statx *seen)
{
    *inode = (struct inode){
        .key = key_of(seen),
        .birth = birth_of(seen),
        .type = seen->stx_mode & S_IFMT,
        .changed = inode_changes(),
        .fd = -1,
    };
    hash_add(inode);
    if (++inode_count > bucket_count)
        hash_grow();
}

int inodes_start(int root_fd, size_t idle_limit)
{
    struct statx seen;
    int status = attributes_read(root_fd, "", &seen);
    if (status < 0)
        return status;
    bucket_count = FIRST_BUCKETS;
    buckets = calloc(bucket_count, sizeof(struct inode *));
    if (!buckets)
        return -ENOMEM;
    most_idle = idle_limit;
    identify(&root, &seen);
    attributes_set_root(root.key.device);
    root.fd = root_fd;
    root.references = UINT64_MAX / 2;
    return 0;
}

void inodes_stop(void)
{
    for (size_t i = 0; i < bucket_count; i++) {
        while (buckets[i]) {
            struct inode *inode = TAKE_LEAVING(buckets[i], buckets[i]->next_in_bucket);
            handles_close_all(inode);
            while (inode->names)
                free(TAKE_LEAVING(inode->names, inode->names->next));
            auto_close(&inode->fd);
            if (inode != &root)
                free(inode);
        }
    }
    free(TAKE(buckets));
    bucket_count = inode_count = idle_count = 0;
    TAILQ_INIT(&idle_list);
}

struct inode *inode_root(void)
{
    return &root;
}

size_t inodes_count(void)
{
    pthread_mutex_lock(&inode_lock);
    size_t count = inode_count;
    pthread_mutex_unlock(&inode_lock);
    return count;
}

static void set_idle(struct inode *inode, bool idle)
{
    if (idle == inode->is_idle)
        return;
    inode->is_idle = idle;
    if (idle) {
        TAILQ_INSERT_TAIL(&idle_list, inode, idle);
        idle_count++;
    } else {
        TAILQ_REMOVE(&idle_list, inode, idle);
        idle_count--;
    }
}

void inode_update_idle(struct inode *inode)
{
    set_idle(inode, inode->fd >= 0 && inode->fd_users == 0 && inode_has_name(inode));
}

int inode_take_idle_fd(bool only_surplus)
{
    struct inode *oldest = TAILQ_FIRST(&idle_list);
    if (!oldest || (only_surplus && idle_count <= most_idle))
        return -1;
    set_idle(oldest, false);
    return TAKE_FD(oldest->fd);
}

void inodes_let_go_of_submounts(void)
{
    int fds[SWEEP_LIMIT];
    size_t count = 0;
    pthread_mutex_lock(&inode_lock);
    for (struct inode *next = TAILQ_FIRST(&idle_list); next && count < SWEEP_LIMIT;) {
        struct inode *inode = TAKE_LEAVING(next, TAILQ_NEXT(next, idle));
        if (inode->key.mount != root.key.mount || inode->key.device != root.key.device) {
            set_idle(inode, false);
            fds[count++] = TAKE_FD(inode->fd);
        }
    }
    pthread_mutex_unlock(&inode_lock);
    while (count > 0)
        close(fds[--count]);
}

void inode_set_removed(struct inode *inode, bool removed)
{
    if (removed && !inode->removed)
        removed_count++;
    else if (!removed && inode->removed)
        removed_count--;
    inode->removed = removed;
}

/* Drops references. If they were the last, frees the inode and returns its descriptor. */
static int release(struct inode *inode, uint64_t references, bool *frees_space)
{
    inode->references -= references;
    if (inode->references > 0)
        return -1;
    hash_remove(inode);
    inode_count--;
    set_idle(inode, false);
    while (inode->names)
        inode_unlist_name(&inode->names);
    *frees_space = inode->removed;
    if (inode->removed)
        closing_count++;
    inode_set_removed(inode, false);
    int fd = inode->fd;
    free(inode);
    return fd;
}

void inode_put_and_unlock(struct inode *inode, uint64_t references)
{
    for (;;) {
        bool frees_space = false;
        int fd = inode ? release(inode, references, &frees_space) : -1;
        int surplus = inode_take_idle_fd(true);
        struct inode_name *name = inode_take_dropped_name();
        pthread_mutex_unlock(&inode_lock);

        auto_close(&fd);
        auto_close(&surplus);
        if (frees_space)
            closing_count--;
        if (!name)
            return;
        inode = name->parent;
        references = 1;
        free(name);
        pthread_mutex_lock(&inode_lock);
    }
}

void inode_unlock(void)
{
    inode_put_and_unlock(NULL, 0);
}

void inode_put(struct inode *inode, uint64_t references)
{
    pthread_mutex_lock(&inode_lock);
    inode_put_and_unlock(inode, references);
}

int inode_enter(struct inode *parent, const char *name, const struct statx *seen, uint32_t changes,
                struct inode **inode)
{
    pthread_mutex_lock(&inode_lock);
    struct inode *found = inode_find_seen(seen);
    /* What was seen before a rename or removal of the file must not undo that. */
    bool outdated = found && (found->moving || (int32_t)(found->changed - changes) > 0) &&
                    (inode_has_name(found) || found->fd >= 0 || !LIST_EMPTY(&found->handles));
    if (!found) {
        found = malloc(sizeof(*found));
        if (!found) {
            pthread_mutex_unlock(&inode_lock);
            return -ENOMEM;
        }
        identify(found, seen);
    }
    found->references++;
    found->size = seen->stx_size;

    int status = 0;
    if (!outdated) {
        status = inode_add_name(found, parent, name ? name : "(unnamed)");
        if (status == 0 && !name)
            found->names->gone = true;
        inode_set_removed(found, !name);
    }
    inode_put_and_unlock(status < 0 ? found : NULL, 1);
    if (status == 0)
        *inode = found;
    return status;
}

void inode_note_unused(struct inode *inode)
{
    if (inode->removed)
        last_removal_ns = clock_now();
}

void inodes_count_freeing(int change)
{
    closing_count += (uint32_t)change;
}

bool inodes_are_freeing(void)
{
    return (removed_count > 0 && clock_now() < last_removal_ns + FORGET_DUE_NS) ||
           closing_count > 0;
}

bool inodes_await_freeing(void)
{
    /* Only removals that came before this call matter, and on a busy mount they never stop. */
    int64_t start = clock_now();
    if (!inodes_are_freeing())
        return false;
    for (int64_t waited = 0; inodes_are_freeing(); waited = clock_now() - start) {
        bool removals_go_on = last_removal_ns > start;
        if (waited > (removals_go_on ? FORGET_DUE_NS : FREEING_PATIENCE_NS))
            break;
        usleep(100);
    }
    return true;
}
