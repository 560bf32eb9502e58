#include <fcntl.h>
#include <linux/fs.h>

#include "bench/core/progress.h"
#include "bench/core/stop.h"
#include "bench/replay/author.h"

#define PROGRESS_STEPS 65536
/* A tenant keeps at most this many files open that the trace never opened. */
#define UNOPENED_LIMIT 256
/* Marks a key that is the number of one of the playbook's files, for a trace without inodes. */
#define BY_NUMBER (UINT64_C(1) << 32)

/* A trace does not tell a file's descriptors apart, so a tenant has one for each file. */
struct handle {
    uint32_t number, file;
    uint32_t opens;  /* that are not yet released; 0 if the trace never opened it */
    uint32_t thread; /* that used it last */
};

struct unopened {
    struct map_key keys[UNOPENED_LIMIT];
    uint32_t count;
};

struct writing {
    struct author author;
    struct trace *trace;
    uint32_t tenant_numbers[TENANT_LIMIT]; /* plus 1 */
    ARRAY_OF(struct unopened) unopened;    /* for each of the playbook's tenants */
    struct map thread_numbers, handles;
    int64_t first_time;

    /* Of the request at hand. */
    const struct op_record *op;
    uint32_t tenant, name;
};

static struct step step_of(const struct writing *writing)
{
    const struct op_record *op = writing->op;
    return (struct step){
        .op = (uint8_t)op->op,
        .offset = op->offset,
        .size = op->op == OP_WRITE ? record_bytes(op) : op->size,
        .name = writing->name,
        .target = NONE,
        .handle = NONE,
        .mode = op->mode,
        .flags = op->flags & OP_FLAG_SYNC ? STEP_SYNC : 0,
    };
}

static struct map_key handle_key(const struct writing *writing, uint32_t file)
{
    uint64_t inode = writing->op->file;
    return (struct map_key){writing->tenant | (inode ? 0 : BY_NUMBER), inode ?: file};
}

/* The open file that the request is about, which may have lost its name; or NULL. */
static struct handle *open_handle(struct writing *writing)
{
    int file = writing->op->file ? 0 : files_find(&writing->author, writing->name, FILE_REGULAR);
    struct map_key key = handle_key(writing, (uint32_t)file);
    return file < 0 ? NULL : map_get(&writing->handles, key.key, key.subkey);
}

static int close_handle(struct writing *writing, struct handle *handle, uint8_t flags)
{
    struct step step = {
        .op = OP_RELEASE, .name = NONE, .target = NONE, .handle = handle->number, .flags = flags};
    map_remove(&writing->handles, handle);
    return order_add(&writing->author, step, (struct claim){NONE, .reopens = true});
}

/* Takes the place of any handle that has the same key. */
static int add_handle(struct writing *writing, struct step step, uint32_t file, uint32_t opens)
{
    struct author *author = &writing->author;
    struct map_key key = handle_key(writing, file);
    struct handle *handle = map_get(&writing->handles, key.key, key.subkey);
    if ((handle && close_handle(writing, handle, STEP_SUPPLIED) < 0) ||
        !(handle = map_put(&writing->handles, key.key, key.subkey)))
        return -ENOMEM;
    step.handle = author->playbook->handle_count++;
    *handle = (struct handle){step.handle, file, opens, author->thread};
    return order_add(author, step,
                     (struct claim){NONE, .renames = step.op == OP_CREATE, .reopens = true});
}

/* For a file that was opened before the trace began, or in a trace without opens. */
static int supply_handle(struct writing *writing)
{
    int file = files_find(&writing->author, writing->name, FILE_REGULAR);
    if (file < 0)
        return file;
    struct unopened *unopened = &writing->unopened.items[writing->tenant];
    struct map_key *oldest = &unopened->keys[unopened->count % UNOPENED_LIMIT];
    struct handle *old = unopened->count++ < UNOPENED_LIMIT
                             ? NULL
                             : map_get(&writing->handles, oldest->key, oldest->subkey);
    if (old && !old->opens && close_handle(writing, old, STEP_SUPPLIED) < 0)
        return -ENOMEM;
    *oldest = handle_key(writing, (uint32_t)file);
    struct step step = {
        .op = OP_OPEN, .name = writing->name, .target = NONE, .flags = STEP_SUPPLIED};
    return add_handle(writing, step, (uint32_t)file, 0);
}

static int write_open(struct writing *writing)
{
    struct author *author = &writing->author;
    const struct op_record *op = writing->op;
    struct handle *handle = op->op == OP_OPEN ? open_handle(writing) : NULL;
    int file = files_find(author, op->op == OP_CREATE ? NAME_ROOT : writing->name,
                          op->op == OP_OPEN ? FILE_REGULAR : FILE_DIRECTORY);
    if (file >= 0 && op->op != OP_OPEN)
        file = files_make(author, op->op == OP_CREATE ? writing->name : NONE, FILE_REGULAR);
    int result = file < 0 ? file : files_use(author, (uint32_t)file, op);
    if (result < 0)
        return result;
    if (!handle || !handle->opens)
        return add_handle(writing, step_of(writing), (uint32_t)file, 1);
    handle->opens++;
    return order_add(author, step_of(writing), (struct claim){.file = NONE});
}

/* The kernel releases files in the background, so the close goes to the file's last user. */
static int write_release(struct writing *writing)
{
    struct handle *handle = open_handle(writing);
    if (!handle || !handle->opens || --handle->opens) {
        writing->author.playbook->implied++;
        return 0;
    }
    writing->author.thread = handle->thread;
    return close_handle(writing, handle, 0);
}

/* A request about one file: through its handle if it is open, else by its name. */
static int write_use(struct writing *writing, enum file_type type, uint8_t flags)
{
    struct author *author = &writing->author;
    struct step step = step_of(writing);
    struct handle *handle =
        type == FILE_REGULAR && step.op != OP_LOOKUP ? open_handle(writing) : NULL;
    int file = handle ? (int)handle->file : files_find(author, writing->name, type);
    int resizes = file < 0 ? file : files_use(author, (uint32_t)file, writing->op);
    if (resizes < 0)
        return resizes;
    step.flags |= flags;
    if (handle) {
        handle->thread = author->thread;
        step.handle = handle->number;
        step.name = NONE;
    }
    struct claim claim = {(uint32_t)file, .resizes = resizes};
    if (resizes && step.op == OP_READ) {
        /* What wrote that part is not in the trace. */
        struct step extend = step;
        extend.op = OP_TRUNCATE;
        extend.offset = author->files.items[file].size;
        extend.flags = STEP_SUPPLIED;
        if (order_add(author, extend, claim) < 0)
            return -ENOMEM;
    }
    return order_add(author, step, claim);
}

static int write_transfer(struct writing *writing)
{
    return (open_handle(writing) ? 0 : supply_handle(writing))
               ?: write_use(writing, FILE_REGULAR, 0);
}

static int write_making(struct writing *writing, enum file_type type)
{
    struct step step = step_of(writing);
    int file = files_make(&writing->author, writing->name, type);
    step.op = OP_MKNOD;
    step.mode = (uint32_t)file;
    return file < 0 ? file
                    : order_add(&writing->author, step, (struct claim){NONE, .renames = true});
}

static int write_removal(struct writing *writing, enum file_type type)
{
    struct author *author = &writing->author;
    int file = files_find(author, writing->name, type);
    return file < 0 ? file
                    : files_enter(author, writing->name, NONE)
                          ?: order_add(author, step_of(writing),
                                       (struct claim){NONE, .renames = true});
}

static int write_new_name(struct writing *writing)
{
    struct author *author = &writing->author;
    const struct op_record *op = writing->op;
    struct step step = step_of(writing);
    int target = paths_add(&author->playbook->paths, op->target ?: "/"), result = target;
    step.target = (uint32_t)target;
    if (target >= 0 && op->op == OP_RENAME) {
        step.mode &= RENAME_EXCHANGE;
        result = files_rename(author, writing->name, step.target, step.mode);
    } else if (target >= 0) {
        const struct handle *handle = open_handle(writing);
        result = handle ? (int)handle->file : files_find(author, writing->name, FILE_REGULAR);
        step.handle = handle ? handle->number : NONE;
        step.name = handle ? NONE : step.name;
        result = result < 0 ? result : files_enter(author, step.target, (uint32_t)result);
    }
    return result ?: order_add(author, step, (struct claim){NONE, .renames = true});
}

/* A listing is played whole, at its first request. Its last one returns nothing. */
static int write_listing(struct writing *writing)
{
    struct author *author = &writing->author;
    uint32_t *listing = &author->threads.items[author->thread].listing;
    bool goes_on = *listing == writing->name + 1;
    *listing = writing->op->result ? writing->name + 1 : 0;
    author->playbook->implied += goes_on;
    return goes_on ? 0 : write_use(writing, FILE_DIRECTORY, 0);
}

/* A request that failed changed nothing, and is played as a look at its name. */
static int write_failure(struct writing *writing)
{
    struct step step = step_of(writing);
    bool missed = step.op == OP_LOOKUP && writing->op->result == -ENOENT;
    step.op = OP_LOOKUP;
    step.flags = STEP_MAY_FAIL;
    return (missed ? files_miss(&writing->author, writing->name) : 0)
               ?: order_add(&writing->author, step, (struct claim){.file = NONE});
}

static int write_request(struct writing *writing)
{
    const struct op_record *op = writing->op;
    if (op->result < 0 && op->op != OP_GETXATTR)
        return write_failure(writing);
    switch (op->op) {
    case OP_OPEN:
    case OP_CREATE:
    case OP_TMPFILE:
        return write_open(writing);
    case OP_RELEASE:
        return write_release(writing);
    case OP_READ:
    case OP_WRITE:
    case OP_FSYNC:
    case OP_FALLOCATE:
    case OP_LSEEK:
        return write_transfer(writing);
    case OP_MKNOD:
        return write_making(writing, FILE_REGULAR);
    case OP_MKDIR:
        return write_making(writing, FILE_DIRECTORY);
    case OP_SYMLINK:
        return write_making(writing, FILE_SYMLINK);
    case OP_UNLINK:
        return write_removal(writing, FILE_REGULAR);
    case OP_RMDIR:
        return write_removal(writing, FILE_DIRECTORY);
    case OP_RENAME:
    case OP_LINK:
        return write_new_name(writing);
    case OP_READLINK:
        return write_use(writing, FILE_SYMLINK, 0);
    case OP_READDIR:
        return write_listing(writing);
    case OP_FSYNCDIR:
        return write_use(writing, FILE_DIRECTORY, 0);
    case OP_GETXATTR:
    case OP_SETXATTR:
    case OP_LISTXATTR:
    case OP_REMOVEXATTR:
        return write_use(writing, FILE_REGULAR, STEP_MAY_FAIL);
    default:
        return write_use(writing, FILE_REGULAR, 0);
    }
}

static bool is_implied(const struct op_record *op)
{
    return op->op == OP_FLUSH || op->op == OP_OPENDIR || op->op == OP_RELEASEDIR ||
           op->op == OP_FORGET || op->op == OP_IOCTL || op->op >= OP_COUNT;
}

static int find_tenant(struct writing *writing)
{
    uint32_t *number = &writing->tenant_numbers[writing->op->tenant];
    struct playbook *playbook = writing->author.playbook;
    if (!*number) {
        struct playbook_tenant tenant = {0};
        snprintf(tenant.name, sizeof tenant.name, "%s",
                 trace_tenant_name(writing->trace, writing->op->tenant));
        if (ARRAY_ADD(writing->unopened, (struct unopened){0}) < 0 ||
            ARRAY_ADD(playbook->tenants, tenant) < 0)
            return -ENOMEM;
        *number = playbook->tenants.count;
    }
    writing->tenant = *number - 1;
    return 0;
}

static int find_thread(struct writing *writing)
{
    struct author *author = &writing->author;
    const struct op_record *op = writing->op;
    uint32_t *number = map_put(&writing->thread_numbers, writing->tenant, op->tid ?: op->pid);
    if (!number)
        return -ENOMEM;
    if (!*number) {
        if (ARRAY_ADD(author->threads,
                      (struct thread_state){writing->tenant, 0, author->time, 0, 0}) < 0)
            return -ENOMEM;
        *number = author->threads.count;
        author->playbook->tenants.items[writing->tenant].threads++;
    }
    author->thread = *number - 1;
    struct thread_state *thread = &author->threads.items[author->thread];
    /* A latency runs a little past the reply, so only a deep overlap is one. */
    author->playbook->overlapped +=
        record_is_transfer(op) && thread->end - author->time > op->latency_ns / 2 + NS_PER_MS / 10;
    thread->end = MAX(thread->end, author->time + op->latency_ns);
    return 0;
}

static bool is_in_range(const struct op_record *op)
{
    bool has_range = record_is_transfer(op) || op->op == OP_FALLOCATE || op->op == OP_TRUNCATE;
    return !has_range || op->result < 0 ||
           (op->offset <= INT64_MAX / 2 && MAX(op->size, record_bytes(op)) <= INT64_MAX / 2);
}

static int write_record(struct writing *writing)
{
    struct playbook *playbook = writing->author.playbook;
    const struct op_record *op = writing->op;
    int name = is_in_range(op) ? paths_add(&playbook->paths, op->path) : -ENAMETOOLONG;
    if (name < 0)
        return name;
    writing->name = (uint32_t)name;
    if (!playbook->steps.count)
        writing->first_time = op->start_ns;
    writing->author.time = op->start_ns - writing->first_time;
    int result = find_tenant(writing);
    if (result == 0 && op->op != OP_RELEASE)
        result = find_thread(writing);
    result = result ?: write_request(writing);
    if (result == 0) {
        playbook->tenants.items[writing->tenant].bytes += record_bytes(op);
        playbook->duration = MAX(playbook->duration, writing->author.time + op->latency_ns);
    }
    return result;
}

static int visit(void *context, const struct record *record, struct error *error)
{
    struct writing *writing = context;
    struct playbook *playbook = writing->author.playbook;
    writing->op = &record->op;
    if (is_implied(writing->op) || (writing->op->op == OP_RELEASE && writing->op->result < 0)) {
        playbook->implied++;
        return 0;
    }
    if (playbook->steps.count >= PLAYBOOK_STEP_LIMIT)
        return error_set(error, -E2BIG,
                         "the trace has more than the limit of 100 million requests; replay a "
                         "part, with --from and --to");
    if (playbook->steps.count % PROGRESS_STEPS == 0)
        progress_add(PROGRESS_STEPS, 0);
    int result = write_record(writing);
    playbook->too_long += result == -ENAMETOOLONG;
    return result == -ENOMEM ? result : stop_check(error);
}

int playbook_write(struct playbook *playbook, struct trace *trace,
                   const struct trace_filter *filter, struct error *error)
{
    *playbook = (struct playbook){0};
    struct writing writing = {
        .author = {playbook, .gate_numbers = MAP_OF(uint32_t)},
        .trace = trace,
        .thread_numbers = MAP_OF(uint32_t),
        .handles = MAP_OF(struct handle),
    };
    struct author *author = &writing.author;
    struct trace_filter requests = *filter;
    requests.kinds = TRACE_KIND(RECORD_OP);
    int result = paths_init(&playbook->paths)
                     ?: files_init(author)
                     ?: trace_walk(trace, &requests, TRACE_BY_ARRIVAL, visit, &writing, error)
                     ?: order_finish(author);
    files_finish(author);
    free(author->files.items);
    free(author->gates.items);
    free(author->threads.items);
    free(writing.unopened.items);
    map_free(&author->entries);
    map_free(&author->gate_numbers);
    map_free(&writing.thread_numbers);
    map_free(&writing.handles);
    if (result == -ENOMEM)
        error_format(error, "out of memory; replay a part of the trace, with --from and --to");
    return result;
}

void playbook_free(struct playbook *playbook)
{
    paths_free(&playbook->paths);
    free(playbook->files.items);
    free(playbook->extents.items);
    free(playbook->steps.items);
    free(playbook->tickets.items);
    free(playbook->lanes.items);
    free(playbook->tenants.items);
}
