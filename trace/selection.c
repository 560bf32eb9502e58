#include "trace/selection.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "common/clock.h"
#include "common/mounts.h"
#include "common/text.h"
#include "common/units.h"

const struct cli_option *selection_init(struct selection *selection)
{
    *selection = (struct selection){
        .options = {
            {"tenant", 't', CLI_LIST, &selection->tenants, "NAME",
             .help = "only this tenant; may be repeated"},
            {"from", 0, CLI_TEXT, &selection->from, "TIME",
             .help = "start at an offset (90s, or -5m from the end), a clock time (14:00, 2pm, "
                     "2024-05-01T14:00), a mark or a benchmark's phase"},
            {"to", 0, CLI_TEXT, &selection->to, "TIME",
             .help = "stop before this time, given likewise"},
            {"path", 0, CLI_LIST, &selection->paths, "GLOB",
             .help = "only these files, or all under this directory; may be repeated"},
            {"json", 0, CLI_FLAG, &selection->json, .help = "print JSON"},
        }};
    return selection->options;
}

void selection_free(struct selection *selection)
{
    trace_close(TAKE(selection->trace));
}

static bool find_mark(const struct trace *trace, const char *text, const char *suffix,
                      int64_t after_ns, int64_t *time_ns)
{
    const struct trace_info *info = trace_info(trace);
    size_t length = strlen(text);
    bool found = false;
    for (size_t i = 0; i < info->note_count && !(found && *time_ns >= after_ns); i++) {
        const struct note_record *note = &info->notes[i].note;
        if (info->notes[i].kind == RECORD_MARK && strncmp(note->text, text, length) == 0 &&
            strcmp(note->text + length, suffix) == 0) {
            *time_ns = note->time_ns;
            found = true;
        }
    }
    return found;
}

/* Reads "14:00", "2pm" and the like into the hour, minute and second. Returns what follows. */
static const char *parse_time_of_day(const char *text, struct tm *time, double *fraction)
{
    static const char *const formats[] = {"%I:%M:%S %p", "%I:%M %p", "%I %p", "%H:%M:%S", "%H:%M"};
    for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
        struct tm parsed = {0};
        char *rest = strptime(text, formats[i], &parsed);
        if (!rest)
            continue;
        time->tm_hour = parsed.tm_hour;
        time->tm_min = parsed.tm_min;
        time->tm_sec = parsed.tm_sec;
        if (*rest == '.' && strcmp(formats[i], "%H:%M:%S") == 0)
            *fraction = strtod(rest, &rest);
        return *fraction < 1 ? rest : NULL;
    }
    return NULL;
}

/* Seconds since 1970 of a local time, or of one in the zone that `zone` names. */
static bool to_unix(struct tm time, const char *zone, time_t *seconds)
{
    struct tm offset = {0};
    const char *rest = *zone ? strptime(zone, " %z", &offset) : zone;
    time.tm_isdst = -1;
    *seconds = *zone ? timegm(&time) - offset.tm_gmtoff : mktime(&time);
    return rest && !*rest;
}

static int64_t since_start(const struct trace_info *info, time_t seconds, double fraction)
{
    int64_t start = info->origin.start_unix_ns, limit = SEGMENT_TIME_LIMIT / NS_PER_S;
    int64_t whole = MAX(MIN(seconds - start / NS_PER_S, limit), -limit);
    return whole * NS_PER_S + llround(fraction * 1e9) - start % NS_PER_S;
}

static bool parse_clock(const struct trace_info *info, const char *text, int64_t after_ns,
                        int64_t *time_ns)
{
    time_t seconds = (info->origin.start_unix_ns + after_ns) / NS_PER_S;
    struct tm time, date = {0};
    double fraction = 0;
    localtime_r(&seconds, &time);
    const char *rest = strptime(text, "%Y-%m-%d", &date);
    bool dated = rest != NULL;
    if (dated) {
        time = date;
        rest += toupper((unsigned char)*rest) == 'T';
    }
    if (!dated || *rest)
        rest = parse_time_of_day(dated ? rest : text, &time, &fraction);
    if (!rest || !to_unix(time, rest, &seconds))
        return false;
    *time_ns = since_start(info, seconds, fraction);
    if (dated || *time_ns >= after_ns)
        return true;
    /* That time of day had passed: it is the next day's, if that is nearer to the trace. */
    time.tm_mday++;
    to_unix(time, rest, &seconds);
    int64_t next = since_start(info, seconds, fraction);
    if (next - info->end_ns < after_ns - *time_ns)
        *time_ns = next;
    return true;
}

static bool parse_offset(const struct trace_info *info, const char *text, int64_t *time_ns)
{
    struct error ignored;
    int64_t ns;
    if (units_parse_time(text + (*text == '-' || *text == '+' || *text == '@'), &ns, &ignored) < 0)
        return false;
    if (*text == '@')
        ns -= info->origin.start_unix_ns;
    ns = MIN(ns, SEGMENT_TIME_LIMIT);
    *time_ns = *text == '-' ? info->end_ns - ns : ns;
    return true;
}

static int refuse_time(const struct trace_info *info, const char *text, struct error *error)
{
    const char *marks[257] = {0};
    for (size_t i = 0, count = 0; i < info->note_count && count + 1 < ARRAY_SIZE(marks); i++)
        if (info->notes[i].kind == RECORD_MARK)
            marks[count++] = info->notes[i].note.text;
    const char *nearest = text_nearest(text, marks);
    if (nearest)
        return error_set(error, -EINVAL, "'%s' is neither a time nor a mark; did you mean '%s'?",
                         text, nearest);
    return error_set(error, -EINVAL,
                     "'%s' is neither a time nor a mark of this trace; give 90s, -5m or 14:00, or "
                     "list the marks with: insttrace dump TRACE --kind mark",
                     text);
}

int selection_parse_time(const struct trace *trace, const char *text, int64_t after_ns, bool is_end,
                         int64_t *time_ns, struct error *error)
{
    const struct trace_info *info = trace_info(trace);
    const char *mark = strncmp(text, "mark:", 5) == 0 ? text + 5 : text;
    if (parse_offset(info, text, time_ns) || parse_clock(info, text, after_ns, time_ns) ||
        find_mark(trace, text, "", after_ns, time_ns) ||
        find_mark(trace, mark, "", after_ns, time_ns) ||
        find_mark(trace, mark, is_end ? " end" : " begin", after_ns, time_ns))
        return 0;
    return refuse_time(info, text, error);
}

int selection_parse_period(const struct trace *trace, const char *from, const char *to,
                           struct trace_filter *filter, struct error *error)
{
    int64_t first = 0, last = TIME_NEVER;
    if (from && selection_parse_time(trace, from, 0, false, &first, error) < 0)
        return -EINVAL;
    /* The same mark at both ends is the period from one to the next. */
    int64_t after = from ? MAX(first, 0) + 1 : 0;
    if (to && selection_parse_time(trace, to, after, true, &last, error) < 0)
        return -EINVAL;
    if (from && last <= first)
        return error_set(error, -EINVAL, "'%s' is not after '%s'; give the earlier time first", to,
                         from);
    filter->from_ns = MAX(first, 0);
    filter->to_ns = !to ? 0 : last > 0 ? last : -1;
    return 0;
}

static int refuse_tenant(struct trace *trace, const char *name, struct error *error)
{
    uint32_t count = trace_info(trace)->tenant_count;
    error_format(error, "the trace has no tenant '%s'; it has %s", name, count ? "" : "none");
    for (uint32_t i = 0; i < MIN(count, 10); i++)
        error_format(error, "%s%s%s", error->text, i ? ", " : "", trace_tenant_name(trace, i));
    if (count > 10)
        error_format(error, "%s and %u more", error->text, count - 10);
    return -ENOENT;
}

/* A name that is no tenant's may be a list of them. */
static int select_tenant(struct selection *selection, const char *names, struct error *error)
{
    AUTO_FREE char *copy = strdup(names);
    bool whole = trace_find_tenant(selection->trace, names) >= 0;
    if (!copy)
        return error_errno(error, "--tenant");
    for (char *rest = copy; rest;) {
        const char *name = strsep(&rest, whole ? "" : ",");
        int tenant = trace_find_tenant(selection->trace, name);
        selection->filter.by_tenant = true;
        if (tenant >= 0)
            trace_filter_add_tenant(&selection->filter, (uint32_t)tenant);
        else if (!selection->awaits_tenants)
            return refuse_tenant(selection->trace, name, error);
    }
    return 0;
}

static int select_tenants(struct selection *selection, struct error *error)
{
    int status = 0;
    for (size_t i = 0; i < selection->tenants.count && status == 0; i++)
        status = select_tenant(selection, selection->tenants.items[i], error);
    return status;
}

/* Paths may be given as they were on the mount. */
static void select_paths(struct selection *selection)
{
    const char *mount = trace_info(selection->trace)->origin.mount;
    struct cli_list *paths = &selection->paths;
    for (size_t i = 0, given = paths->count; i < given; i++) {
        const char *glob = paths->items[i];
        if (strncmp(glob, "./", 2) == 0)
            paths->items[i]++;
        else if (*mount && mounts_path_within(glob, mount) &&
                 paths->count < ARRAY_SIZE(paths->items))
            paths->items[paths->count++] = glob[strlen(mount)] ? glob + strlen(mount) : "/";
    }
    selection->filter.globs = paths->items;
    selection->filter.glob_count = paths->count;
}

int selection_open(struct selection *selection, const char *path)
{
    struct error error;
    struct mount_info mount;
    if (!path && mounts_choose(NULL, &mount, &error) < 0)
        return cli_usage("name a trace directory or a mount point; see --help");
    if (trace_open(path ? path : mount.point, &selection->trace, &error) < 0)
        return cli_fail(&error);
    selection->awaits_tenants &= trace_info(selection->trace)->state == TRACE_LIVE;
    if (select_tenants(selection, &error) < 0)
        return cli_fail(&error);
    if (selection_parse_period(selection->trace, selection->from, selection->to, &selection->filter,
                               &error) < 0)
        return cli_usage("%s", error.text);
    select_paths(selection);
    return EXIT_SUCCESS;
}

bool selection_is_trace(const char *word)
{
    AUTO_TRACE struct trace *trace = NULL;
    struct error ignored;
    int status = trace_open(word, &trace, &ignored);
    return status == 0 || (status != -ENOENT && status != -EBADMSG);
}

int selection_reopen(struct selection *selection, struct error *error)
{
    struct trace *newer;
    int status = trace_open(trace_info(selection->trace)->path, &newer, error);
    if (status < 0)
        return status;
    trace_close(TAKE_LEAVING(selection->trace, newer));
    return select_tenants(selection, error);
}

int selection_parse_kinds(const struct cli_list *names, struct kinds *kinds)
{
    struct error error;
    if (names->count)
        *kinds = (struct kinds){0};
    for (size_t i = 0; i < names->count; i++)
        if (kinds_parse(kinds, names->items[i], &error) < 0)
            return cli_usage("%s", error.text);
    return EXIT_SUCCESS;
}

void selection_print_warnings(const json_t *warnings)
{
    for (size_t i = 0; i < json_array_size(warnings); i++)
        cli_warn("%s", json_string_value(json_array_get(warnings, i)));
}

void selection_warn(const struct selection *selection, json_t *result)
{
    json_t *warnings = json_array();
    trace_warnings(selection->trace, &selection->filter, false, warnings);
    selection_print_warnings(warnings);
    if (result)
        json_object_set(result, "warnings", warnings);
    json_decref(warnings);
}
