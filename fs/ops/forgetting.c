/* Forgetting files. Letting go of a removed one is when the backing store frees it, which takes
 * longer than the removal did. So a thread does that in batches, while the remover goes on. */
#include "common/clock.h"
#include "fs/kernel/dispatch.h"
#include "fs/measure/meter.h"
#include "fs/ops/shared.h"

/* Each holds a descriptor. */
#define BATCH_LIMIT 32
#define PERIOD_NS NS_PER_MS

struct batch {
    struct fuse_forget_data files[BATCH_LIMIT];
    size_t count;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t wanted = PTHREAD_COND_INITIALIZER;
static struct batch waiting;
static bool reaping;
static pthread_t reaper;
static bool started;

/* Its remover pays. */
static void free_removed(struct fuse_forget_data file)
{
    struct inode *inode = request_inode(file.ino);
    request->arrival_ns = meter_now();
    struct op_record *record = request_begin(OP_FORGET, inode, NULL);
    record->flags = OP_FLAG_ASYNC;
    pthread_mutex_lock(&inode_lock);
    record->tenant = inode->remover;
    inode_put_and_unlock(inode, file.nlookup);
    request_end_silently();
}

/* Returns false once it is told to stop and nothing is left. */
static bool take_batch(struct batch *batch)
{
    pthread_mutex_lock(&lock);
    while (waiting.count == 0 && reaping)
        pthread_cond_wait(&wanted, &lock);
    *batch = waiting;
    waiting.count = 0;
    pthread_mutex_unlock(&lock);
    return batch->count > 0;
}

static void *reap(void *unused UNUSED)
{
    pthread_setname_np(pthread_self(), "instfs-reaper");
    bool able = dispatch_begin_thread(false) == 0;
    pthread_mutex_lock(&lock);
    reaping = able && started;
    pthread_mutex_unlock(&lock);
    int64_t idle_since = meter_now();
    for (struct batch batch; take_batch(&batch);) {
        meter_note_sleep(meter_now() - idle_since);
        for (size_t i = 0; i < batch.count; i++) {
            free_removed(batch.files[i]);
            inodes_count_freeing(-1);
        }
        idle_since = meter_now();
        nanosleep(&(struct timespec){.tv_nsec = PERIOD_NS}, NULL);
    }
    dispatch_end_thread();
    return NULL;
}

void ops_start_reaper(void)
{
    pthread_mutex_lock(&lock);
    started = pthread_create(&reaper, NULL, reap, NULL) == 0;
    pthread_mutex_unlock(&lock);
}

bool ops_stop_reaper(void)
{
    pthread_mutex_lock(&lock);
    bool was_started = TAKE_LEAVING(started, false);
    reaping = false;
    pthread_cond_signal(&wanted);
    pthread_mutex_unlock(&lock);
    return !was_started || workers_join(reaper);
}

static bool leave_to_reaper(struct fuse_forget_data file)
{
    pthread_mutex_lock(&lock);
    bool has_room = reaping && waiting.count < BATCH_LIMIT;
    if (has_room) {
        inodes_count_freeing(1);
        waiting.files[waiting.count++] = file;
    }
    pthread_mutex_unlock(&lock);
    pthread_cond_signal(&wanted);
    return has_room;
}

static void forget(struct fuse_forget_data file)
{
    struct inode *inode = request_inode(file.ino);
    pthread_mutex_lock(&inode_lock);
    if (!inode->removed || inode->fd < 0) {
        inode_put_and_unlock(inode, file.nlookup);
        return;
    }
    pthread_mutex_unlock(&inode_lock);
    if (inode->size > OPS_QUICK_BYTES)
        workers_may_block();
    else if (leave_to_reaper(file))
        return;
    free_removed(file);
}

static void on_forget(fuse_req_t req, fuse_ino_t id, uint64_t lookups)
{
    forget((struct fuse_forget_data){id, lookups});
    fuse_reply_none(req);
}

static void on_forget_multi(fuse_req_t req, size_t count, struct fuse_forget_data *files)
{
    for (size_t i = 0; i < count; i++)
        forget(files[i]);
    fuse_reply_none(req);
}

void ops_add_forgetting(struct fuse_lowlevel_ops *table)
{
    table->forget = on_forget;
    table->forget_multi = on_forget_multi;
}
