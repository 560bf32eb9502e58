#include "trace/twin/sets.h"

#include "trace/portrait/portrait.h"

/* With no more paths than this, each is a set. Otherwise alike files share one. */
#define FEW_PATHS 8
#define ANY_USE 2

struct fact {
    uint64_t size;
    bool created, written;
    unsigned set;
};

struct file {
    uint64_t serial;
    unsigned set;
    uint64_t size, cursors[2];
    bool used[3];
    uint64_t epoch; /* a block's stamp is 1 once it is read, and this while it is dirty */
};

static bool is_create(const struct op_record *op)
{
    return (op->op == OP_CREATE || op->op == OP_TMPFILE || op->op == OP_MKNOD) && op->result >= 0;
}

static struct fact *fact_of(struct file_sets *sets, const char *path)
{
    int64_t number = names_add(&sets->paths, path);
    if (number == (int64_t)BUFFER_COUNT(sets->facts, struct fact))
        buffer_put(&sets->facts, &(struct fact){0}, sizeof(struct fact));
    return number < 0 || sets->facts.failed ? NULL
                                            : &BUFFER_ITEMS(sets->facts, struct fact)[number];
}

static int learn(void *context, const struct record *record, struct error *error)
{
    const struct op_record *op = &record->op;
    if (op->flags & OP_FLAG_SETUP || (!record_bytes(op) && !is_create(op)))
        return 0;
    struct fact *fact = fact_of(context, op->path);
    if (!fact)
        return error_set(error, -ENOMEM, "the files' names do not fit in memory; select a part");
    fact->created |= is_create(op);
    fact->written |= op->op == OP_WRITE;
    if (record_bytes(op))
        fact->size = MAX(fact->size, op->file_size == UINT64_MAX ? op->offset + record_bytes(op)
                                                                 : op->file_size);
    return 0;
}

int file_sets_make(struct file_sets *sets, struct trace *trace, const struct trace_filter *filter,
                   struct error *error)
{
    *sets = (struct file_sets){.files = MAP_OF(struct file), .blocks = MAP_OF(uint64_t)};
    struct trace_filter requests = *filter;
    requests.kinds = TRACE_KIND(RECORD_OP);
    int status = trace_walk(trace, &requests, TRACE_AS_RECORDED, learn, sets, error);
    size_t count = BUFFER_COUNT(sets->facts, struct fact);
    unsigned numbers[CHAIN_SET_LIMIT] = {0};
    for (size_t i = 0; i < count; i++) {
        struct fact *fact = &BUFFER_ITEMS(sets->facts, struct fact)[i];
        size_t kind = count <= FEW_PATHS
                          ? i
                          : sizes_bucket(fact->size) * 4 + fact->created * 2U + fact->written;
        numbers[kind] = numbers[kind] ?: ++sets->count;
        fact->set = numbers[kind] - 1;
    }
    return status;
}

void file_sets_free(struct file_sets *sets)
{
    names_free(&sets->paths);
    buffer_free(&sets->facts);
    map_free(&sets->files);
    map_free(&sets->blocks);
}

static struct file *meet(struct file_sets *sets, const struct op_record *op)
{
    const struct fact *fact = fact_of(sets, op->path);
    struct file *file = fact ? map_put(&sets->files, op->file, 0) : NULL;
    if (!file)
        return NULL;
    *file = (struct file){.serial = ++sets->serial, .set = fact->set, .epoch = 2};
    if (is_create(op))
        return file;
    bool appends = op->op == OP_WRITE && op->offset + record_bytes(op) == op->file_size;
    file->size = appends ? op->offset : op->file_size == UINT64_MAX ? fact->size : op->file_size;
    sets->sets[file->set].count++;
    sets->sets[file->set].size_sum += (double)file->size;
    return file;
}

static enum step_file use(struct file_sets *sets, struct file *file, unsigned way)
{
    uint64_t *current = sets->sets[file->set].current;
    enum step_file which = current[way] == file->serial ? STEP_FILE_SAME
                           : file->used[way]            ? STEP_FILE_OTHER
                                                        : STEP_FILE_NEW;
    current[way] = current[ANY_USE] = file->serial;
    file->used[way] = file->used[ANY_USE] = true;
    return which;
}

static int follow_transfer(struct file_sets *sets, struct file *file, const struct op_record *op,
                           struct step *step)
{
    bool writes = op->op == OP_WRITE, again = false;
    struct file_set *set = &sets->sets[file->set];
    uint64_t bytes = record_bytes(op), first = op->offset / BLOCK_BYTES, fresh = 0;
    for (uint64_t i = 0; i < howmany(op->offset % BLOCK_BYTES + bytes, BLOCK_BYTES); i++) {
        uint64_t *stamp = map_put(&sets->blocks, file->serial, first + i);
        if (!stamp)
            return -ENOMEM;
        again |= i == 0 && (writes ? *stamp == file->epoch : *stamp != 0);
        fresh += !writes && !*stamp;
        *stamp = writes ? file->epoch : MAX(*stamp, 1);
    }
    set->fresh_blocks += fresh;
    set->fetched_blocks += MIN(fresh, op->miss_blocks);
    set->read_bytes += writes ? 0 : bytes;
    step->action = writes ? STEP_WRITE : STEP_READ;
    step->sync = writes && op->flags & OP_FLAG_SYNC;
    step->file = use(sets, file, writes);
    step->place = !op->offset                                        ? STEP_AT_START
                  : writes && op->offset >= file->size               ? STEP_AT_END
                  : op->offset - file->cursors[writes] < BLOCK_BYTES ? STEP_AT_NEXT
                  : again                                            ? STEP_AT_AGAIN
                                                                     : STEP_AT_FRESH;
    file->cursors[writes] = op->offset + bytes;
    file->size = MAX(file->size, op->offset + bytes);
    return 1;
}

int file_sets_follow(struct file_sets *sets, const struct op_record *op, struct step *step)
{
    struct file *file = map_get(&sets->files, op->file, 0);
    if ((is_create(op) || (!file && record_bytes(op))) && !(file = meet(sets, op)))
        return -ENOMEM;
    if (!file || op->result < 0)
        return 0;
    *step = (struct step){.set = file->set};
    if (record_bytes(op))
        return follow_transfer(sets, file, op, step);
    if (is_create(op)) {
        step->action = STEP_CREATE;
        use(sets, file, 1);
        return 1;
    }
    bool empties = op->flags & OP_FLAG_DISCARD && op->offset == 0 && op->op != OP_FALLOCATE;
    if (!empties && op->op != OP_FSYNC)
        return 0;
    step->action = !empties                                     ? STEP_SYNC
                   : op->op == OP_TRUNCATE || op->op == OP_OPEN ? STEP_TRUNCATE
                                                                : STEP_REMOVE;
    step->file = use(sets, file, ANY_USE);
    file->epoch++;
    file->size = empties ? 0 : file->size;
    if (step->action == STEP_REMOVE)
        map_remove(&sets->files, file);
    return 1;
}

void file_sets_prefetched(struct file_sets *sets, const struct event *event)
{
    const struct file *file = map_get(&sets->files, event->file, 0);
    if (file)
        sets->sets[file->set].fetched_blocks += event->bytes / BLOCK_BYTES;
}
