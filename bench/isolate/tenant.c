#include "bench/isolate/tenant.h"

#include <fcntl.h>
#include <fts.h>
#include <sys/stat.h>

#include "bench/core/stop.h"
#include "bench/isolate/shell.h"
#include "bench/load/load.h"
#include "common/clock.h"

#define REHEARSAL_NS (2 * NS_PER_S)
#define ENDLESS_NS (NS_PER_S * 86400 * 365)

struct part {
    const struct scenario *scenario;
    const struct scenario_tenant *tenant;
    const struct mount *mount;
    struct site site;
    int socket;
};

typedef void file_visitor(void *context, const char *path, uint64_t size);

static void each_file(const char *folder, file_visitor *visit, void *context)
{
    FTS *walk = fts_open((char *[]){(char *)folder, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
    if (!walk)
        return;
    for (const FTSENT *entry; !stop_requested() && (entry = fts_read(walk));)
        if (entry->fts_info == FTS_F)
            visit(context, entry->fts_path, (uint64_t)entry->fts_statp->st_size);
    fts_close(walk);
}

static void count_file(void *context, const char *path UNUSED, uint64_t size)
{
    struct need *need = context;
    need->bytes += size;
    need->files++;
}

struct need tenant_need(const struct scenario_tenant *tenant, const struct mount *mount)
{
    char folder[MOUNT_PATH_SIZE + TENANT_NAME_SIZE];
    struct need need = {0};
    if (!tenant->command)
        return tenant->choice.workload->need(&tenant->choice.spec);
    if (mount) {
        snprintf(folder, sizeof folder, "%s/%s", mount->backing, tenant->name);
        each_file(folder, count_file, &need);
    }
    return need;
}

struct warming {
    uint64_t to_skip;
    void *buffer;
};

static void read_file(void *context, const char *path, uint64_t size)
{
    struct warming *warming = context;
    uint64_t offset = MIN(warming->to_skip, size);
    warming->to_skip -= offset;
    AUTO_CLOSE int fd = offset < size ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    while (fd >= 0 && !stop_requested() &&
           pread(fd, warming->buffer, FILL_BYTES, (off_t)offset) > 0)
        offset += FILL_BYTES;
}

/* Leaves in the cache what reading all of a command's files would. */
static void warm_cache(struct part *part)
{
    uint64_t bytes = tenant_need(part->tenant, part->mount).bytes;
    AUTO_FREE void *buffer = aligned_alloc(BLOCK_BYTES, FILL_BYTES);
    struct warming warming = {bytes - MIN(bytes, (uint64_t)part->scenario->settings.cache), buffer};
    site_stage(&part->site, STAGE_UNTIMED, "isolate", "set-up");
    if (buffer)
        each_file(part->site.folder, read_file, &warming);
}

static int enter(struct part *part, struct error *error)
{
    struct site *site = &part->site;
    const char *name = part->tenant->name;
    int result = site_open(site, &(struct site_options){part->mount->point, name}, error);
    if (result < 0)
        return result;
    if (snprintf(site->folder, sizeof site->folder, "%s/%s", site->dir, name) >= PATH_MAX)
        return error_set(error, -ENAMETOOLONG, "%s is too long a path", site->dir);
    if ((mkdir(site->folder, 0700) < 0 && errno != EEXIST) ||
        (site->folder_fd = open(site->folder, O_PATH | O_DIRECTORY | O_CLOEXEC)) < 0)
        return error_errno(error, "%s", site->folder);
    setenv("INSTBENCH_TENANT", name, 1);
    setenv("INSTBENCH_SCENARIO_DIR", part->scenario->folder, 1);
    return 0;
}

/* From here on all its requests are timed, also those that a workload makes between its phases:
 * the daemon's counts are what is measured. */
static int await_go(void *context, struct error *error)
{
    struct part *part = context;
    int64_t unused;
    site_stage(&part->site, STAGE_TIMED, "isolate", "run");
    part->site.control = NULL;
    return child_await_go(part->socket, &unused, error);
}

static int run_shell(const struct part *part, const char *key, const char *text, int64_t until,
                     struct error *error)
{
    int result = shell_run(text, part->site.folder, until, error);
    return result < 0 ? error_set(error, result, "its %s %s", key, error->text) : 0;
}

static int repeat_command(struct part *part, struct error *error)
{
    warm_cache(part);
    int result = await_go(part, error);
    while (result == 0)
        result = run_shell(part, "command", part->tenant->command, TIME_NEVER, error);
    return result;
}

/* Willy's files are kept from run to run. */
static int run_load(struct part *part, const struct spec *spec, struct error *error)
{
    AUTO_LOAD struct load *load = NULL;
    struct measurement unused;
    return load_new(&part->site, spec, &load, error)
               ?: await_go(part, error)
               ?: load_run(load, &(struct pace){.rate = spec->rate}, &unused, error);
}

static int run_workload(struct part *part, struct error *error)
{
    struct choice choice = part->tenant->choice;
    bool is_load = !choice.workload->keys;
    site_stage(&part->site, STAGE_UNTIMED, choice.spec.name, "set-up");
    int result = is_load && choice.spec.unique_bytes ? 0 : site_empty_folder(&part->site, error);
    if (result < 0 || is_load)
        return result ?: run_load(part, &choice.spec, error);
    choice.spec.time = ENDLESS_NS;
    struct job_options options = {1, 0.95, .before_start = await_go, .context = part};
    return job_run(&part->site, &choice, &options, NULL, error);
}

static int work(int socket, void *context, struct error *error)
{
    struct part *part = context;
    part->socket = socket;
    return enter(part, error)
               ?: part->tenant->command ? repeat_command(part, error)
                                        : run_workload(part, error);
}

static int prepare(int socket UNUSED, void *context, struct error *error)
{
    struct part *part = context;
    const struct scenario_tenant *tenant = part->tenant;
    int result = enter(part, error);
    if (result < 0 || tenant->setup)
        return result ?: run_shell(part, "setup", tenant->setup, TIME_NEVER, error);
    return run_shell(part, "command", tenant->command, clock_now() + REHEARSAL_NS, error);
}

int tenant_prepare(struct child *child, const struct scenario *scenario, size_t tenant,
                   const struct mount *mount, struct error *error)
{
    struct part part = {scenario, &scenario->tenants[tenant], .mount = mount};
    return child_start(child, prepare, &part, error);
}

int tenant_start(struct child *child, const struct scenario *scenario, size_t tenant,
                 const struct mount *mount, struct error *error)
{
    struct part part = {scenario, &scenario->tenants[tenant], .mount = mount};
    return child_start(child, work, &part, error);
}
