/* The system calls of the operations on names and attributes. Those that make and remove names
 * work among spare ones, so that the file set stays as it is. */
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "bench/load/lane.h"

/* Enough that a mix which removes as much as it makes never runs out. */
#define FIRST_SPARES 64
#define LINKS 20

struct name {
    char text[64];
};

static struct name spare_name(const struct lane *lane, uint64_t id)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "spare.%u/%" PRIu64, lane->index, id);
    return name;
}

static struct name link_name(const struct lane *lane, uint64_t number)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "link.%u.%" PRIu64, lane->index, number % LINKS);
    return name;
}

static struct name directory_name(const struct lane_file *file)
{
    struct name name = {"."};
    const char *path = file->data.name, *slash = strrchr(path, '/');
    if (slash)
        snprintf(name.text, sizeof name.text, "%.*s", (int)(slash - path), path);
    return name;
}

/* A spare belongs to one thread from when it is taken until it is put back. */
static bool take_spare(struct lane *lane, struct spares *spares, uint64_t *id)
{
    pthread_mutex_lock(&lane->spares_lock);
    bool found = spares->count > 0;
    if (found)
        *id = spares->ids[--spares->count];
    pthread_mutex_unlock(&lane->spares_lock);
    return found;
}

/* Without memory the name is forgotten, and goes with the folder. */
static void put_spare(struct lane *lane, struct spares *spares, uint64_t id)
{
    pthread_mutex_lock(&lane->spares_lock);
    if (spares->count == spares->capacity) {
        size_t capacity = 2 * spares->capacity + FIRST_SPARES;
        uint64_t *ids = reallocarray(spares->ids, capacity, sizeof *ids);
        if (ids)
            *spares = (struct spares){ids, spares->count, capacity};
    }
    if (spares->count < spares->capacity)
        spares->ids[spares->count++] = id;
    pthread_mutex_unlock(&lane->spares_lock);
}

static int create_empty(int folder, const char *name)
{
    int fd = openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return fd < 0 ? fd : close(fd);
}

static int change_spare(int folder, enum call call, const char *old, const char *new)
{
    switch (call) {
    case CALL_CREATE:
        return create_empty(folder, new);
    case CALL_MKDIR:
        return mkdirat(folder, new, 0700);
    case CALL_SYMLINK:
        return symlinkat("nowhere", folder, new);
    case CALL_LINK:
        return linkat(folder, old, folder, new, 0);
    case CALL_RENAME:
        return renameat(folder, old, folder, new);
    default:
        return unlinkat(folder, old, call == CALL_RMDIR ? AT_REMOVEDIR : 0);
    }
}

static int perform_on_spare(struct lane *lane, struct worker *worker, enum call *call)
{
    bool directory = *call == CALL_MKDIR || *call == CALL_RMDIR;
    struct spares *spares = directory ? &lane->spare_directories : &lane->spare_files;
    uint64_t old = 0, new = __atomic_add_fetch(&lane->next_spare, 1, __ATOMIC_RELAXED);
    bool makes = *call == CALL_CREATE || *call == CALL_MKDIR || *call == CALL_SYMLINK;
    if (!makes && !take_spare(lane, spares, &old))
        *call = directory ? CALL_MKDIR : CALL_CREATE;
    int folder = worker->site->folder_fd;
    int status =
        change_spare(folder, *call, spare_name(lane, old).text, spare_name(lane, new).text);
    if (status < 0 && errno == EMLINK && *call == CALL_LINK) {
        *call = CALL_CREATE; /* a fresh file for the next links */
        status = create_empty(folder, spare_name(lane, new).text);
    }
    if (status < 0)
        return worker_fail(worker, call_names[*call], spare_name(lane, old ?: new).text);
    if (*call != CALL_REMOVE && *call != CALL_RMDIR)
        put_spare(lane, spares, new);
    if (*call == CALL_LINK)
        put_spare(lane, spares, old);
    return 0;
}

static int examine(struct worker *worker, const struct request *request)
{
    int folder = worker->site->folder_fd;
    const char *name = request->file->data.name;
    struct statx extended;
    struct stat status;
    struct statvfs space;
    switch (request->call) {
    case CALL_LOOKUP:
        return fstatat(folder, name, &status, 0);
    case CALL_GETATTR:
        return statx(folder, name, AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, &extended);
    case CALL_SETATTR:
        return utimensat(folder, name, NULL, 0);
    case CALL_ACCESS:
        return faccessat(folder, name, R_OK, 0);
    default:
        return fstatvfs(folder, &space);
    }
}

int lane_perform_on_name(struct lane *lane, struct worker *worker, struct request *request)
{
    enum call call = request->call;
    if (call >= CALL_CREATE)
        return perform_on_spare(lane, worker, &request->call);
    if (call == CALL_READDIR || call == CALL_READDIRPLUS)
        return worker_list(worker, directory_name(request->file).text, call == CALL_READDIRPLUS);
    if (call == CALL_READLINK) {
        struct name name = link_name(lane, request->file->data.content.key), target;
        if (readlinkat(worker->site->folder_fd, name.text, target.text, sizeof target.text) < 0)
            return worker_fail(worker, "read the link", name.text);
        return 0;
    }
    if (examine(worker, request) < 0)
        return worker_fail(worker, call_names[call], request->file->data.name);
    return 0;
}

static int make_spares(struct lane *lane, struct worker *worker, enum call call)
{
    int result = 0;
    for (int i = 0; i < FIRST_SPARES && result == 0; i++)
        result = perform_on_spare(lane, worker, &call);
    return result;
}

int lane_make_extras(struct lane *lane, struct worker *worker)
{
    const double *mix = lane->spec->mix;
    for (unsigned i = 0; i < LINKS && mix[CALL_READLINK] > 0; i++)
        if (symlinkat(lane->files[i % lane->file_count].data.name, worker->site->folder_fd,
                      link_name(lane, i).text) < 0)
            return worker_fail(worker, "make the link", link_name(lane, i).text);
    double changes = 0;
    for (int call = CALL_CREATE; call <= CALL_RMDIR; call++)
        changes += mix[call];
    if (changes <= 0)
        return 0;
    struct name name = spare_name(lane, 0);
    *strchr(name.text, '/') = '\0';
    int result = worker_mkdir(worker, name.text);
    if (result == 0 && mix[CALL_REMOVE] + mix[CALL_RENAME] + mix[CALL_LINK] > 0)
        result = make_spares(lane, worker, CALL_CREATE);
    if (result == 0 && mix[CALL_RMDIR] > 0)
        result = make_spares(lane, worker, CALL_MKDIR);
    return result;
}
