#include "bench/core/site.h"

#include <fcntl.h>
#include <ftw.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/utsname.h>

#include "bench/core/group.h"
#include "bench/core/progress.h"
#include "bench/core/stop.h"
#include "common/text.h"
#include "common/units.h"

/* `mount` is room for the answer. */
static int choose_dir(const struct site_options *options, struct mount_info *mount,
                      const char **dir, struct error *error)
{
    *dir = options->dir ?: ".";
    if (options->dir || mounts_holding(*dir, mount, error) == 0)
        return 0;
    int result = mounts_choose(NULL, mount, error);
    if (result == 0)
        *dir = mount->point;
    if (result == -ENOENT && options->tenant)
        return error_set(error, result,
                         "no instfs mount to be a tenant of; mount one with "
                         "'instfs BACKING MOUNTPOINT', or name a directory with --dir");
    return result == -ENOENT ? 0 : result;
}

static int resolve_dir(struct site *site, const char *dir, struct error *error)
{
    struct stat status;
    if (!realpath(dir, site->dir) || stat(site->dir, &status) < 0)
        return error_set(error, -errno, "%s: %s; name a directory with --dir", dir,
                         strerror(errno));
    if (!S_ISDIR(status.st_mode))
        return error_set(error, -ENOTDIR, "%s is not a directory; name one with --dir", dir);
    return 0;
}

static int join_mount(struct site *site, const char *dir, const char *tenant, struct error *error)
{
    int result = control_open(dir, &site->control, error);
    if (result < 0) {
        site->control = NULL;
        /* Only a tag cannot do without the daemon. */
        return tenant && result != -ENOENT ? result : 0;
    }
    site->tenant = tenant;
    return tenant ? control_tag(site->control, tenant, error) : 0;
}

static void allow_many_descriptors(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

int site_open(struct site *site, const struct site_options *options, struct error *error)
{
    *site = (struct site){.folder_fd = -1};
    struct mount_info mount;
    const char *dir;
    stop_catch_signals();
    allow_many_descriptors();
    /* The tag comes first, so that even the first look at the directory is the tenant's. */
    return choose_dir(options, &mount, &dir, error) ?: join_mount(site, dir, options->tenant, error)
               ?: resolve_dir(site, dir, error);
}

int site_open_alone(struct site *site, const struct site_options *options, struct error *error)
{
    *site = (struct site){.folder_fd = -1};
    if (group_launched() > 1)
        return error_set(error, -ENOTSUP,
                         "only plain workloads run on several ranks; leave out mpirun");
    return site_open(site, options, error);
}

/* Leaves a twentieth of what is free, for metadata and for the filesystem's other users. */
static uint64_t usable_bytes(const struct statvfs *space)
{
    /* Some filesystems tell no size at all. */
    return space->f_blocks ? (uint64_t)space->f_bavail * space->f_frsize / 20 * 19 : UINT64_MAX;
}

uint64_t site_room(const struct site *site)
{
    struct statvfs space;
    return statvfs(site->dir, &space) == 0 ? usable_bytes(&space) : 0;
}

int site_check_room(const struct site *site, struct need need, struct error *error)
{
    struct statvfs space;
    if (statvfs(site->dir, &space) < 0)
        return error_errno(error, "%s", site->dir);
    if (space.f_flag & ST_RDONLY)
        return error_set(error, -EROFS, "%s is read-only; name a writable directory with --dir",
                         site->dir);
    if (faccessat(AT_FDCWD, site->dir, W_OK | X_OK, AT_EACCESS) < 0)
        return error_set(error, -errno, "cannot write in %s: %s; name another directory with --dir",
                         site->dir, strerror(errno));
    if (need.bytes > usable_bytes(&space))
        return error_set(error, -ENOSPC,
                         "%s has too little space: %s usable, %s needed; make room, or make the "
                         "workload smaller",
                         site->dir, units_size((double)usable_bytes(&space)).text,
                         units_size((double)need.bytes).text);
    if (space.f_files && need.files > space.f_favail)
        return error_set(error, -ENOSPC,
                         "%s has space for %s more files, and %s are needed; make room, or make "
                         "the workload smaller",
                         site->dir, units_count((double)space.f_favail).text,
                         units_count((double)need.files).text);
    return 0;
}

static void switch_setup(struct site *site, bool on)
{
    struct error ignored; /* a stranger is refused, and then set-up takes its time */
    if (site->control && on != site->setup_is_on)
        site->setup_is_on = control_setup(site->control, on, &ignored) == 0 && on;
}

int site_make_folder(struct site *site, struct need need, struct error *error)
{
    switch_setup(site, true);
    int result = site_check_room(site, need, error);
    if (result < 0)
        return result;
    snprintf(site->folder, sizeof site->folder, "%s/instbench.XXXXXX", site->dir);
    if (!mkdtemp(site->folder))
        return error_set(error, -errno, "cannot write in %s: %s; name another directory with --dir",
                         site->dir, strerror(errno));
    site->folder_fd = open(site->folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (site->folder_fd < 0) {
        result = error_errno(error, "%s", site->folder);
        rmdir(site->folder);
    }
    return result;
}

static int remove_entry(const char *path, const struct stat *status UNUSED, int kind,
                        struct FTW *place)
{
    if (place->level == 0)
        return 0;
    progress_add(1, 0);
    return (kind == FTW_DP ? rmdir(path) : unlink(path)) < 0 && errno != ENOENT ? -1 : 0;
}

int site_empty_folder(const struct site *site, struct error *error)
{
    if (nftw(site->folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS) < 0)
        return error_errno(error, "cannot empty %s; remove it by hand", site->folder);
    return 0;
}

static int remove_folder(struct site *site, struct error *error)
{
    switch_setup(site, true);
    close(TAKE_FD(site->folder_fd));
    int result = site_empty_folder(site, error);
    if (result == 0 && rmdir(site->folder) < 0)
        return error_errno(error, "cannot remove %s", site->folder);
    return result;
}

int site_close(struct site *site, int result, struct error *error)
{
    struct error later;
    if (site->folder_fd >= 0) {
        int removed = remove_folder(site, result < 0 ? &later : error);
        result = result < 0 ? result : removed;
    }
    site_end_stage(site);
    control_close(TAKE(site->control));
    progress_clear();
    return result;
}

void site_stage(struct site *site, enum stage stage, const char *workload, const char *name)
{
    char label[TENANT_NAME_SIZE];
    struct error ignored; /* a run is as good without its marks */
    snprintf(label, sizeof label, "%s %s", workload, name);
    switch_setup(site, stage == STAGE_UNTIMED);
    if (!strcmp(label, site->stage))
        return;
    memcpy(site->stage, label, sizeof label);
    if (site->control)
        control_phase(site->control, label, &ignored);
    progress_step(label);
}

void site_end_stage(struct site *site)
{
    struct error ignored;
    if (site->control && *site->stage)
        control_phase(site->control, NULL, &ignored);
    *site->stage = '\0';
}

json_t *site_settings(const struct site *site)
{
    struct report report;
    struct error ignored;
    if (!site->control || control_status(site->control, CONTROL_SINCE_MOUNT, &report, &ignored) < 0)
        return NULL;
    json_t *settings = json_incref(json_object_get(report.extra, "settings"));
    report_free(&report);
    return settings;
}

bool site_simulates_device(const struct site *site)
{
    json_auto_t *settings = site_settings(site);
    const char *device = json_string_value(json_object_get(settings, "device"));
    return device && strcmp(device, "none") != 0 && strcmp(device, "backing") != 0;
}

void site_describe(const struct site *site, json_t *result)
{
    struct utsname names;
    uname(&names);
    json_object_set_new(result, "directory", text_json(site->dir));
    if (site->tenant)
        json_object_set_new(result, "tenant", text_json(site->tenant));
    json_int_t memory = (json_int_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    json_object_set_new(
        result, "machine",
        json_pack("{sosososIsI}", "host", text_json(names.nodename), "kernel",
                  text_json(names.release), "architecture", text_json(names.machine), "cpus",
                  (json_int_t)sysconf(_SC_NPROCESSORS_ONLN), "memory_bytes", memory));
    json_t *settings = site_settings(site);
    if (settings)
        json_object_set_new(result, "settings", settings);
}
