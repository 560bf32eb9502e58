#include <fnmatch.h>
#include <string.h>

#include "trace/store/index.h"

const struct trace_filter *filter_or_all(const struct trace_filter *filter)
{
    static const struct trace_filter all;
    return filter ? filter : &all;
}

void trace_filter_add_tenant(struct trace_filter *filter, uint32_t tenant)
{
    filter->by_tenant = true;
    filter->tenants[tenant / 64] |= UINT64_C(1) << tenant % 64;
}

bool trace_filter_has_tenant(const struct trace_filter *filter, uint32_t tenant)
{
    return !filter || !filter->by_tenant || tenant >= TENANT_LIMIT ||
           filter->tenants[tenant / 64] >> tenant % 64 & 1;
}

bool trace_filter_has_time(const struct trace_filter *filter, int64_t time_ns)
{
    return !filter || (time_ns >= filter->from_ns && (!filter->to_ns || time_ns < filter->to_ns));
}

/* A directory selects all that is under it, and a glob without a slash may match the last name. */
static bool matches(const char *glob, const char *path)
{
    size_t length = strlen(glob);
    const char *relative = *path == '/' && *glob != '/' ? path + 1 : path;
    const char *name = strrchr(path, '/');
    if (length && glob[length - 1] == '/' && strncmp(glob, relative, length) == 0)
        return true;
    return fnmatch(glob, relative, FNM_LEADING_DIR) == 0 || strcmp(glob, relative) == 0 ||
           (*glob == '*' && fnmatch(glob, path, FNM_LEADING_DIR) == 0) ||
           (name && !strchr(glob, '/') && fnmatch(glob, name + 1, 0) == 0);
}

bool trace_filter_has_path(const struct trace_filter *filter, const char *path)
{
    if (!filter || !filter->glob_count)
        return true;
    for (size_t i = 0; i < filter->glob_count; i++)
        if (matches(filter->globs[i], path))
            return true;
    return false;
}
