#include "bench/chain/files.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/uio.h>

#include "bench/core/stop.h"

#define TRIES 32
#define HISTORY_LIMIT (1 << 20)

static int descriptor_of(struct chain_files *files, struct chain_file *file, int flags)
{
    if (file->fd >= 0)
        return file->fd;
    struct chain_file **slot = &files->open[files->opened++ % CHAIN_OPEN_LIMIT];
    if (*slot && (*slot)->fd >= 0)
        close(TAKE_FD((*slot)->fd));
    *slot = file;
    return file->fd = worker_open(files->job->worker, &file->data, O_RDWR | flags);
}

static void set_current(struct live_set *set, struct chain_file *file, unsigned way)
{
    set->current[way] = set->current[CHAIN_ANY_USE] = file;
    file->used[way] = file->used[CHAIN_ANY_USE] = true;
}

/* Returns the new file's descriptor. */
static int create(struct chain_files *files, struct live_set *set, struct chain_file **made)
{
    struct chain_file *file = *made = calloc(1, sizeof *file);
    if (!file)
        return error_set(&files->job->worker->error, -ENOMEM, "out of memory");
    *file = (struct chain_file){.fd = -1, .epoch = 2};
    data_file_name(&file->data, "twin.%" PRIu64, files->made++);
    TAILQ_INSERT_TAIL(&set->files, file, link);
    for (size_t way = 0; way < ARRAY_SIZE(set->unused); way++)
        set->unused[way] = set->unused[way] ?: file;
    return descriptor_of(files, file, O_CREAT | O_EXCL);
}

static void forget(struct chain_files *files, struct live_set *set, struct chain_file *file)
{
    for (size_t i = 0; i < CHAIN_OPEN_LIMIT; i++)
        files->open[i] = files->open[i] == file ? NULL : files->open[i];
    for (size_t way = 0; way < ARRAY_SIZE(set->unused); way++) {
        set->current[way] = set->current[way] == file ? NULL : set->current[way];
        set->turn[way] = set->turn[way] == file ? NULL : set->turn[way];
        set->unused[way] = set->unused[way] == file ? TAILQ_NEXT(file, link) : set->unused[way];
    }
    TAILQ_REMOVE(&set->files, file, link);
    auto_close(&file->fd);
    buffer_free(&file->stamps);
    buffer_free(&file->history[0]);
    buffer_free(&file->history[1]);
    free(file);
}

/* A simulated device charges for reading a hole, and its cache has never seen one. */
static int fill(struct worker *worker, struct chain_file *file, bool cached, bool simulated)
{
    if (!cached && simulated)
        return ftruncate(file->fd, (off_t)file->size) < 0
                   ? worker_fail(worker, "extend", file->data.name)
                   : 0;
    int result = worker_fill(worker, &file->data, file->fd, 0, file->size);
    if (result == 0 && fdatasync(file->fd) < 0)
        return worker_fail(worker, "sync", file->data.name);
    if (!cached)
        posix_fadvise(file->fd, 0, 0, POSIX_FADV_DONTNEED);
    return result;
}

int chain_files_make(struct chain_files *files, struct job *job)
{
    *files = (struct chain_files){.job = job};
    bool simulated = site_simulates_device(job->site);
    for (size_t i = 0; i < ARRAY_SIZE(files->sets); i++)
        TAILQ_INIT(&files->sets[i].files);
    int result = 0;
    for (size_t i = 0; i < ARRAY_SIZE(files->sets); i++) {
        const struct chain_set *set = &job->spec.chain->sets[i];
        for (uint64_t count = 0; count < set->count && result == 0; count++) {
            struct chain_file *file;
            if ((result = create(files, &files->sets[i], &file)) < 0)
                return result;
            file->size = set->size;
            result =
                fill(job->worker, file, set->cached, simulated) ?: stop_check(&job->worker->error);
        }
    }
    return result;
}

void chain_files_free(struct chain_files *files)
{
    for (size_t i = 0; i < ARRAY_SIZE(files->sets); i++)
        for (struct chain_file *file; (file = TAILQ_FIRST(&files->sets[i].files));)
            forget(files, &files->sets[i], file);
}

static bool can_go_on(const struct chain_file *file, const struct chain_step *step)
{
    return step->action != STEP_READ || step->place != STEP_AT_NEXT ||
           (file->cursors[0] <= file->size && step->size <= file->size - file->cursors[0]);
}

static struct chain_file *choose_file(struct live_set *set, const struct chain_step *step,
                                      unsigned way)
{
    while (set->unused[way] && set->unused[way]->used[way])
        set->unused[way] = TAILQ_NEXT(set->unused[way], link);
    if (step->file == STEP_FILE_NEW && set->unused[way])
        return set->unused[way];
    if (step->file == STEP_FILE_SAME && set->current[way] && can_go_on(set->current[way], step))
        return set->current[way];
    if (step->action == STEP_REMOVE || TAILQ_EMPTY(&set->files))
        return TAILQ_FIRST(&set->files);
    struct chain_file **turn = &set->turn[way];
    for (int try = 0; try < TRIES; try++) {
        *turn = *turn ? TAILQ_NEXT(*turn, link) : NULL;
        if (!*turn || *turn == set->unused[way])
            *turn = TAILQ_FIRST(&set->files);
        if (*turn != set->current[way] && can_go_on(*turn, step))
            return *turn;
    }
    return set->current[way] ?: *turn;
}

static uint32_t stamp_at(const struct chain_file *file, uint64_t block)
{
    return block < BUFFER_COUNT(file->stamps, uint32_t)
               ? BUFFER_ITEMS(file->stamps, uint32_t)[block]
               : 0;
}

/* A write beside dirty data would be written back with it, so it keeps a block away. */
static uint64_t fresh_place(const struct chain_file *file, uint64_t size, bool writes,
                            struct random *random)
{
    uint64_t blocks = howmany(size, BLOCK_BYTES), block = 0;
    uint64_t unit = size % BLOCK_BYTES ? 1 : blocks;
    uint64_t places = (file->size - MIN(size, file->size)) / BLOCK_BYTES / unit + 1;
    for (int try = 0; try < TRIES; try++) {
        block = random_below(random, places) * unit;
        if (writes ? stamp_at(file, block - 1) != file->epoch &&
                         stamp_at(file, block) != file->epoch &&
                         stamp_at(file, block + blocks) != file->epoch
                   : !stamp_at(file, block) && block * BLOCK_BYTES != file->cursors[0])
            break;
    }
    return block * BLOCK_BYTES;
}

static uint64_t choose_place(const struct chain_file *file, const struct chain_step *step,
                             struct random *random)
{
    bool writes = step->action == STEP_WRITE;
    size_t earlier = BUFFER_COUNT(file->history[writes], uint64_t);
    if (step->place == STEP_AT_START || step->place == STEP_AT_END)
        return step->place == STEP_AT_END ? file->size : 0;
    if (step->place == STEP_AT_NEXT)
        return can_go_on(file, step) ? file->cursors[writes] : 0;
    if (step->place == STEP_AT_AGAIN && earlier)
        return BUFFER_ITEMS(file->history[writes], uint64_t)[random_below(random, earlier)];
    return fresh_place(file, step->size, writes, random);
}

static bool remember(struct chain_file *file, uint64_t offset, uint64_t size, bool writes)
{
    uint64_t end = howmany(offset + size, BLOCK_BYTES),
             known = BUFFER_COUNT(file->stamps, uint32_t);
    void *added =
        end > known ? buffer_extend(&file->stamps, (end - known) * sizeof(uint32_t)) : NULL;
    if (file->stamps.failed)
        return false;
    if (added)
        memset(added, 0, (end - known) * sizeof(uint32_t));
    uint32_t *stamps = BUFFER_ITEMS(file->stamps, uint32_t);
    /* Only first uses, so that the history does not feed on itself. */
    uint32_t before = stamps[offset / BLOCK_BYTES];
    for (int way = 0; way <= writes; way++)
        if ((way ? before != file->epoch : !before) &&
            BUFFER_COUNT(file->history[way], uint64_t) < HISTORY_LIMIT)
            buffer_put(&file->history[way], &offset, sizeof offset);
    for (uint64_t block = offset / BLOCK_BYTES; block < end; block++)
        stamps[block] = writes ? file->epoch : MAX(stamps[block], 1);
    file->cursors[writes] = offset + size;
    file->size = MAX(file->size, offset + size);
    return true;
}

static int64_t transfer(struct job *job, struct chain_file *file, const struct chain_step *step)
{
    bool writes = step->action == STEP_WRITE;
    uint64_t size = writes ? step->size : MIN(step->size, file->size);
    uint64_t offset = choose_place(file, step, &job->random);
    if (!writes)
        offset = MIN(offset, file->size - size);
    if (size && !remember(file, offset, size, writes))
        return error_set(&job->worker->error, -ENOMEM, "out of memory");
    int result = writes ? worker_write(job->worker, &file->data, file->fd, offset, size,
                                       step->sync ? RWF_DSYNC : 0)
                        : worker_read(job->worker, &file->data, file->fd, offset, size);
    return result ?: (int64_t)size;
}

static int settle(struct worker *worker, struct chain_file *file, bool empties)
{
    file->epoch++;
    file->history[1].size = 0;
    if (empties)
        file->size = file->cursors[0] = file->cursors[1] = file->stamps.size =
            file->history[0].size = 0;
    if ((empties ? ftruncate(file->fd, 0) : fsync(file->fd)) < 0)
        return worker_fail(worker, empties ? "truncate" : "sync", file->data.name);
    return 0;
}

int64_t chain_files_perform(struct chain_files *files, const struct chain_step *step)
{
    struct job *job = files->job;
    struct live_set *set = &files->sets[step->set];
    bool writes = step->action == STEP_WRITE || step->action == STEP_CREATE;
    unsigned way = writes ? 1 : step->action == STEP_READ ? 0 : CHAIN_ANY_USE;
    struct chain_file *file = step->action == STEP_CREATE ? NULL : choose_file(set, step, way);
    if (!file && !writes)
        return 0;
    if (step->action == STEP_REMOVE) {
        struct data_file data = file->data;
        forget(files, set, file);
        return unlinkat(job->site->folder_fd, data.name, 0) < 0
                   ? worker_fail(job->worker, "remove", data.name)
                   : 0;
    }
    int fd = file ? descriptor_of(files, file, 0) : create(files, set, &file);
    if (fd < 0)
        return fd;
    set_current(set, file, way);
    if (step->action == STEP_READ || step->action == STEP_WRITE)
        return transfer(job, file, step);
    return step->action == STEP_CREATE ? 0
                                       : settle(job->worker, file, step->action == STEP_TRUNCATE);
}
