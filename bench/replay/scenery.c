#include "bench/replay/scenery.h"

#include <fcntl.h>

#include "bench/core/progress.h"
#include "bench/core/stop.h"
#include "bench/replay/act.h"

struct builder {
    const struct playbook *playbook;
    struct worker *worker;
    const struct playbook_extent *next, *end;
};

static bool is_there_at_first(const struct playbook *playbook, uint32_t file)
{
    uint32_t origin = playbook->files.items[file].origin;
    return origin != NONE && origin != NAME_ROOT;
}

static const char *first_path(const struct playbook *playbook, uint32_t file)
{
    return playbook->paths.all.items[playbook->files.items[file].origin].path;
}

static int build_regular(struct builder *builder, uint32_t file)
{
    struct worker *worker = builder->worker;
    const char *path = first_path(builder->playbook, file);
    AUTO_CLOSE int fd =
        openat(worker->site->folder_fd, path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 || ftruncate(fd, (off_t)builder->playbook->files.items[file].first_size) < 0)
        return worker_fail(worker, "make", path);
    struct data_file data = {0};
    data_file_name(&data, "%s", path);
    int result = 0;
    for (; result == 0 && builder->next < builder->end && builder->next->file <= file;
         builder->next++)
        if (builder->next->file == file)
            result = worker_fill(worker, &data, fd, builder->next->offset, builder->next->end);
    return result ?: worker_close(worker, &data, TAKE_FD(fd));
}

static int build(struct builder *builder, uint32_t file)
{
    enum file_type type = builder->playbook->files.items[file].type;
    const char *path = first_path(builder->playbook, file);
    progress_add(1, 0);
    if (type == FILE_REGULAR)
        return build_regular(builder, file);
    if (act_make(builder->worker->site->folder_fd, path, type) < 0)
        return worker_fail(builder->worker, "make", path);
    return 0;
}

static void leave_page_cache(const struct site *site, const struct playbook *playbook)
{
    for (uint32_t i = 0, last = NONE; i < playbook->extents.count; i++) {
        uint32_t file = playbook->extents.items[i].file;
        if (file == TAKE_LEAVING(last, file))
            continue;
        AUTO_CLOSE int fd =
            openat(site->folder_fd, first_path(playbook, file), O_RDONLY | O_CLOEXEC);
        /* A FUSE mount does not pass syncfs on. */
        if (fd >= 0 && fdatasync(fd) == 0)
            posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    }
}

int scenery_build(struct site *site, const struct playbook *playbook, struct error *error)
{
    /* Data would only fill a simulated device's cache. */
    uint32_t extents = site_simulates_device(site) ? 0 : playbook->extents.count;
    struct need need = playbook->growth;
    for (uint32_t i = 0; i < playbook->extents.count; i++) {
        const struct playbook_extent *extent = &playbook->extents.items[i];
        need.bytes = MIN(need.bytes, INT64_MAX) + (extent->end - extent->offset);
    }
    for (uint32_t file = 0; file < playbook->files.count; file++)
        need.files += is_there_at_first(playbook, file);
    AUTO_WORKER struct worker *worker = worker_new(site, FILL_BYTES, false);
    if (!worker)
        return error_set(error, -ENOMEM, "out of memory");
    int result = site_make_folder(site, need, error);
    if (result < 0)
        return result;
    site_stage(site, STAGE_UNTIMED, "replay", "set-up");
    const struct playbook_extent *first = playbook->extents.items;
    struct builder builder = {playbook, worker, first, extents ? first + extents : first};
    for (uint32_t file = 0; file < playbook->files.count && result == 0; file++)
        if (is_there_at_first(playbook, file))
            result = build(&builder, file) ?: stop_check(&worker->error);
    result = result ?: worker_settle(worker);
    if (result < 0)
        *error = worker->error;
    else if (extents)
        leave_page_cache(site, playbook);
    return result;
}
