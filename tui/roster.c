#include "tui/roster.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define NUMBER(name, expression)                                                                   \
    static double name(UNUSED const struct view *view, const struct report_tenant *tenant)         \
    {                                                                                              \
        return (expression);                                                                       \
    }

static double rate_of(const struct report_tenant *tenant, uint64_t count)
{
    return tenant->seconds > 0 ? (double)count / tenant->seconds : 0;
}

static bool has_disk(const struct view *view)
{
    return view->report.resources[RESOURCE_DISK].capacity > 0;
}

NUMBER(ops, tenant->ops_per_s)
NUMBER(read_rate, rate_of(tenant, tenant->read_bytes))
NUMBER(write_rate, rate_of(tenant, tenant->write_bytes))
NUMBER(p50, tenant->ops ? tenant->latency.p50 : NAN)
NUMBER(p99, tenant->ops ? tenant->latency.p99 : NAN)
NUMBER(errors, rate_of(tenant, tenant->errors))
NUMBER(waiting, tenant->waiting)
NUMBER(hits, tenant->hit_blocks + tenant->miss_blocks ? tenant->hit_ratio : NAN)
NUMBER(cache, view_is_recording(view) ? NAN : (double)tenant->cache_bytes)
NUMBER(dirty, view_is_recording(view) ? NAN : (double)tenant->dirty_bytes)
NUMBER(disk, has_disk(view) ? tenant->utilization[RESOURCE_DISK] : NAN)
NUMBER(fair, has_disk(view) && tenant->demand_s[RESOURCE_DISK] + tenant->wait_s[RESOURCE_DISK] > 0
                 ? view_entitlement(view, tenant)
                 : NAN)

static const char *name(const struct report_tenant *tenant)
{
    return tenant->name;
}

static const char *bottleneck(const struct report_tenant *tenant)
{
    return report_bottleneck_name(tenant->bottleneck);
}

static const char *phase(const struct report_tenant *tenant)
{
    return tenant->phase;
}

struct units_text roster_short_size(double bytes)
{
    struct units_text size = units_size(bytes);
    char *space = strchr(size.text, ' ');
    space[0] = space[1] == 'B' ? '\0' : space[1];
    space[1] = '\0';
    return size;
}

/* "8.07 ms" as "8.07ms". */
static struct units_text short_time(double seconds)
{
    struct units_text time = units_time(seconds);
    char *space = strchr(time.text, ' ');
    memmove(space, space + 1, strlen(space));
    return time;
}

const struct column roster_columns[COLUMN_COUNT] = {
    [COLUMN_NAME] = {"TENANT", 8, .words = name},
    [COLUMN_OPS] = {"OPS/S", 5, 0, false, ops, units_count, NULL},
    [COLUMN_READ] = {"READ/S", 6, 0, false, read_rate, roster_short_size, NULL},
    [COLUMN_WRITE] = {"WRITE/S", 7, 0, false, write_rate, roster_short_size, NULL},
    [COLUMN_P50] = {"P50", 6, 76, false, p50, short_time, NULL},
    [COLUMN_P99] = {"P99", 6, 0, false, p99, short_time, NULL},
    [COLUMN_ERRORS] = {"ERR/S", 5, 120, false, errors, units_count, NULL},
    [COLUMN_WAITING] = {"WAIT", 5, 130, false, waiting, units_percent, NULL},
    [COLUMN_HITS] = {"HIT", 5, 56, true, hits, units_percent, NULL},
    [COLUMN_CACHE] = {"CACHE", 6, 70, true, cache, roster_short_size, NULL},
    [COLUMN_DIRTY] = {"DIRTY", 6, 140, true, dirty, roster_short_size, NULL},
    [COLUMN_DISK] = {"DISK", 5, 50, true, disk, units_percent, NULL},
    [COLUMN_FAIR] = {"FAIR", 4, 62, false, fair, units_percent, NULL},
    [COLUMN_BOTTLENECK] = {"BOTTLENECK", 10, 104, .words = bottleneck},
    [COLUMN_PHASE] = {"PHASE", 8, 78, .words = phase},
};

int roster_column_named(const char *text)
{
    for (int id = 0; id < COLUMN_COUNT; id++) {
        const char *title = roster_columns[id].title;
        size_t stem = strcspn(title, "/");
        if (!strcasecmp(text, title) || (strlen(text) == stem && !strncasecmp(text, title, stem)))
            return id;
    }
    return strcasecmp(text, "name") == 0 ? COLUMN_NAME : -ENOENT;
}

struct order {
    const struct roster *roster;
    const struct view *view;
};

/* Rows without a number come last in either direction, and names settle ties. */
static int compare_rows(const void *left, const void *right, void *context)
{
    const struct order *order = context;
    const struct column *column = &roster_columns[order->roster->sort];
    const struct report_tenant *a = *(const struct report_tenant *const *)left;
    const struct report_tenant *b = *(const struct report_tenant *const *)right;
    int sign;
    if (column->words) {
        sign = strverscmp(column->words(a), column->words(b));
    } else {
        double x = column->number(order->view, a), y = column->number(order->view, b);
        if (!isnan(x) != !isnan(y))
            return isnan(x) ? 1 : -1;
        sign = (x < y) - (x > y);
    }
    if (sign == 0)
        return strverscmp(a->name, b->name);
    return order->roster->reversed ? -sign : sign;
}

static bool is_shown(const struct roster *roster, const struct report_tenant *tenant)
{
    if (roster->hide_idle && !tenant->ops && tenant->demand_s[RESOURCE_DISK] <= 0)
        return false;
    return strcasestr(tenant->name, roster->filter) || strcasestr(tenant->phase, roster->filter);
}

void roster_update(struct roster *roster, const struct view *view)
{
    const size_t row_size = sizeof(const struct report_tenant *);
    roster_free(roster);
    roster->rows = calloc(view->report.tenant_count + 1, row_size);
    if (!roster->rows)
        return;
    for (size_t i = 0; i < view->report.tenant_count; i++)
        if (is_shown(roster, &view->report.tenants[i]))
            roster->rows[roster->count++] = &view->report.tenants[i];
    qsort_r(roster->rows, roster->count, row_size, compare_rows, &(struct order){roster, view});
    roster->cursor = 0;
    for (size_t i = 0; i < roster->count; i++)
        if (strcmp(roster->rows[i]->name, roster->selected) == 0)
            roster->cursor = i;
}

void roster_move(struct roster *roster, long rows)
{
    if (roster->count == 0)
        return;
    roster->cursor = (size_t)MIN(MAX((long)roster->cursor + rows, 0), (long)roster->count - 1);
    snprintf(roster->selected, sizeof(roster->selected), "%s", roster->rows[roster->cursor]->name);
}

const struct report_tenant *roster_selection(const struct roster *roster)
{
    return roster->cursor < roster->count ? roster->rows[roster->cursor] : NULL;
}

void roster_free(struct roster *roster)
{
    free(TAKE(roster->rows));
    roster->count = 0;
}
