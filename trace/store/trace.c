/* Opens a trace, and answers what needs no detail. */
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/clock.h"
#include "common/control.h"
#include "common/units.h"
#include "common/wire.h"
#include "trace/store/index.h"

/* Consumes `fd`, a directory or a file. */
static int open_descriptor(int fd, const char *path, struct trace **opened, struct error *error)
{
    AUTO_CLOSE int owned = fd;
    AUTO_TRACE struct trace *trace = calloc(1, sizeof(*trace));
    struct stat about;
    if (trace)
        trace->directory = -1;
    if (!trace || !(trace->path = strdup(path)) || fstat(fd, &about) < 0)
        return error_errno(error, "cannot open the trace %s", path);
    trace->info.path = trace->path;
    trace->info.origin =
        (struct trace_origin){.mount = "", .backing = "", .host = "", .kernel = ""};
    if (S_ISDIR(about.st_mode)) {
        trace->directory = TAKE_FD(owned);
    } else {
        struct trace_file *file = buffer_extend(&trace->files, sizeof(*file));
        if (!file)
            return error_errno(error, "cannot open the trace %s", path);
        *file = (struct trace_file){.name = {"the file"}, .fd = TAKE_FD(owned)};
    }
    int status = index_build(trace, error);
    if (status == 0)
        *opened = TAKE(trace);
    return status;
}

static int open_path(const char *path, struct trace **trace, struct error *error)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0)
        return open_descriptor(fd, path, trace, error);
    return error_set(error, -errno, "cannot open the trace %s: %s; %s", path, strerror(errno),
                     errno == EACCES ? "only its owner and root may"
                                     : "name a trace directory or a mount point");
}

static int ask_mount(struct control *control, char **path, struct error *error)
{
    struct report report;
    int status = control_status(control, CONTROL_SINCE_MOUNT, &report, error);
    if (status < 0)
        return status;
    *path = wire_unpack_text(json_object_get(report.extra, "trace"));
    report_free(&report);
    const struct mount_info *mount = control_mount(control);
    if (!*path && geteuid() != 0 && geteuid() != mount->owner)
        return error_set(error, -EPERM, "only the owner of %s and root may read its trace",
                         mount->point);
    if (!*path || strcmp(*path, "off") == 0)
        return error_set(error, -ENOENT, "%s keeps no trace; mount it without --trace off",
                         mount->point);
    /* A writer that has failed cannot flush, and what it wrote can still be read. */
    struct error ignored;
    control_call(control, json_pack("{ss}", "command", "flush"), NULL, &ignored);
    return 0;
}

static bool is_mount_point(const char *path)
{
    char resolved[PATH_MAX];
    struct mount_info mount;
    struct error ignored;
    return mounts_resolve(path, resolved) == 0 && mounts_holding(path, &mount, &ignored) == 0 &&
           strcmp(mount.point, resolved) == 0;
}

int trace_open(const char *path, struct trace **trace, struct error *error)
{
    if (!is_mount_point(path))
        return open_path(path, trace, error);
    struct control *control;
    AUTO_FREE char *directory = NULL;
    int status = control_open(path, &control, error);
    if (status < 0)
        return status;
    status = ask_mount(control, &directory, error);
    control_close(control);
    return status < 0 ? status : open_path(directory, trace, error);
}

int trace_open_memory(const void *data, size_t size, const char *name, struct trace **trace,
                      struct error *error)
{
    AUTO_CLOSE int fd = memfd_create("trace", MFD_CLOEXEC);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        return error_errno(error, "cannot hold %s in memory", name);
    return open_descriptor(TAKE_FD(fd), name, trace, error);
}

void trace_close(struct trace *trace)
{
    if (!trace)
        return;
    for (size_t i = 0; i < BUFFER_COUNT(trace->files, struct trace_file); i++)
        auto_close(&BUFFER_ITEMS(trace->files, struct trace_file)[i].fd);
    for (size_t i = 0; i < trace->info.note_count; i++)
        free((char *)trace->info.notes[i].note.text);
    for (size_t i = 0; i < TENANT_LIMIT; i++)
        free(trace->names[i]);
    auto_close(&trace->directory);
    buffer_free(&trace->files);
    buffer_free(&trace->detail);
    buffer_free(&trace->totals);
    buffer_free(&trace->notes);
    buffer_free(&trace->origin);
    free(trace->path);
    free(trace);
}

const struct trace_info *trace_info(const struct trace *trace)
{
    return &trace->info;
}

uint64_t trace_detail_checksum(const struct trace *trace, uint32_t next_segment)
{
    const struct trace_entry *entries = BUFFER_ITEMS(trace->detail, struct trace_entry);
    for (size_t i = BUFFER_COUNT(trace->detail, struct trace_entry); i-- > 0;)
        if (entries[i].segment.sequence < next_segment)
            return entries[i].segment.checksum;
    return 0;
}

uint64_t trace_totals_checksum(const struct trace *trace, size_t count)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < MIN(count, trace->info.totals_segments); i++)
        sum += BUFFER_ITEMS(trace->totals, struct trace_entry)[i].segment.checksum;
    return sum;
}

const char *trace_state_name(enum trace_state state)
{
    return state == TRACE_COMPLETE ? "complete" : state == TRACE_LIVE ? "live" : "cut";
}

const char *trace_tenant_name(struct trace *trace, uint32_t tenant)
{
    if (tenant >= TENANT_LIMIT)
        return "";
    if (!trace->names[tenant] && asprintf(&trace->names[tenant], "tenant-%" PRIu32, tenant) < 0)
        trace->names[tenant] = NULL;
    return trace->names[tenant] ? trace->names[tenant] : "unknown";
}

int trace_find_tenant(const struct trace *trace, const char *name)
{
    for (int tenant = 0; tenant < TENANT_LIMIT; tenant++)
        if (trace->names[tenant] && strcmp(trace->names[tenant], name) == 0)
            return tenant;
    return -ENOENT;
}

void trace_settings_at(const struct trace *trace, int64_t time_ns, struct settings *settings)
{
    const char *text = NULL;
    for (size_t i = 0; i < trace->info.note_count; i++) {
        const struct record *record = &trace->info.notes[i];
        if (text && record->note.time_ns > time_ns)
            break;
        if (record->kind == RECORD_SETTINGS)
            text = record->note.text;
    }
    settings_init(settings);
    AUTO_FREE char *copy = text ? strdup(text) : NULL;
    struct error ignored;
    for (char *rest = copy; rest;)
        settings_from_text(settings, strsep(&rest, "\n"), &ignored);
}

/* A row is selected by the middle of its activity, so that adjoining periods share none. */
static bool is_selected(const struct totals *totals, const struct trace_filter *filter)
{
    struct extent extent = totals_extent(totals);
    return trace_filter_has_tenant(filter, totals->tenant) &&
           trace_filter_has_time(filter, (extent.first_ns + extent.last_ns) / 2);
}

int trace_walk_totals(struct trace *trace, const struct trace_filter *filter, bool all,
                      trace_totals_visitor *visit, void *context, struct error *error)
{
    AUTO_UNPACKER struct unpacker unpacker = {0};
    struct totals totals = {0};
    int status = 0;
    filter = filter_or_all(filter);
    for (size_t i = filter->first_totals; status >= 0 && i < trace->info.totals_segments; i++) {
        struct trace_entry *entry = &BUFFER_ITEMS(trace->totals, struct trace_entry)[i];
        struct span payload;
        int more =
            index_overlaps(entry, filter) ? index_load(trace, entry, &unpacker, &payload) : 0;
        if (more < 0)
            status = error_set(error, more, "cannot read %s: out of memory", trace->path);
        /* The others are loaded only so that damage to them is told. */
        if (!all && !entry->stands_in)
            continue;
        while (status >= 0 && more > 0 && (more = totals_decode(&payload, &totals)) > 0)
            if (is_selected(&totals, filter))
                status = visit(context, &totals, entry->stands_in, error);
        if (more == -EBADMSG)
            index_note_damage(trace, entry);
    }
    tally_free(&totals.tally);
    return MIN(status, 0);
}

uint64_t trace_dropped(const struct trace *trace, const struct trace_filter *filter)
{
    uint64_t dropped = 0;
    for (size_t i = 0; i < trace->info.note_count; i++) {
        const struct record *record = &trace->info.notes[i];
        if (record->kind == RECORD_DROPPED &&
            trace_filter_has_time(filter_or_all(filter), record->note.time_ns))
            dropped += record->note.count;
    }
    return dropped;
}

static bool any_totals(const struct trace *trace, const struct trace_filter *filter, bool coarse)
{
    for (size_t i = 0; i < BUFFER_COUNT(trace->totals, struct trace_entry); i++) {
        const struct trace_entry *entry = &BUFFER_ITEMS(trace->totals, struct trace_entry)[i];
        if (!entry->segment.volume && !!(entry->segment.flags & SEGMENT_COARSE) == coarse &&
            index_overlaps(entry, filter))
            return true;
    }
    return false;
}

void trace_warnings(const struct trace *trace, const struct trace_filter *filter, bool used_totals,
                    json_t *warnings)
{
    const struct trace_info *info = &trace->info;
    struct report report = {.warnings = warnings};
    filter = filter_or_all(filter);
    if (info->state == TRACE_CUT)
        report_warn(&report,
                    "the trace was cut at %s: it was never finished, so its end may be missing",
                    units_time(clock_seconds(info->end_ns)).text);
    if (info->damaged)
        report_warn(&report, "%" PRIu64 " damaged or missing segment%s skipped, %sin %s",
                    info->damaged, info->damaged == 1 ? " was" : "s were",
                    info->damaged == 1 ? "" : "the first ", trace->first_damage);
    uint64_t dropped = trace_dropped(trace, filter);
    if (dropped)
        report_warn(&report, "%" PRIu64 " records were dropped while tracing, so counts are low",
                    dropped);
    const char *outcome = !used_totals                      ? "is left out here"
                          : any_totals(trace, filter, true) ? "comes from totals by minute or hour"
                                                            : "comes from per-second totals";
    if (info->pruned_ns > filter->from_ns)
        report_warn(&report, "detail up to %s was pruned to keep within trace.limit; that part %s",
                    units_time(clock_seconds(info->pruned_ns)).text, outcome);
    if (any_totals(trace, filter, false))
        report_warn(&report, "trace.filter kept some detail out of the trace; that part %s",
                    outcome);
}
