#include "tui/view.h"

#include <string.h>

#include "common/clock.h"

#define FIRST_SAMPLE_NS (250 * NS_PER_MS)
#define FASTEST_REDRAW_NS (50 * NS_PER_MS)
#define CURVE_COUNT 3
#define SAMPLES_PER_CURVE 4
#define SAMPLES_BEFORE_SEEK 60

struct view *view_new(const char *path, int64_t interval_ns)
{
    struct view *view = calloc(1, sizeof(*view));
    if (!view)
        return NULL;
    view->path = strdup(path);
    if (!view->path) {
        free(view);
        return NULL;
    }
    view->interval_ns = interval_ns;
    view->speed = 1;
    view->due_ns = TIME_NEVER;
    view->curves = json_object();
    report_init(&view->report);
    return view;
}

void view_free(struct view *view)
{
    if (!view)
        return;
    source_auto_close(&view->source);
    report_free(&view->report);
    json_decref(view->curves);
    json_decref(view->detail);
    free(view->path);
    free(view);
}

int view_connect(struct view *view, struct error *error)
{
    if (view->source)
        return 0;
    int status = source_open(view->path, view->interval_ns, &view->source, error);
    if (status == 0)
        view->due_ns =
            clock_now() + (view_is_recording(view) ? 0 : MIN(FIRST_SAMPLE_NS, view->interval_ns));
    return status;
}

bool view_is_recording(const struct view *view)
{
    return view->source && view->source->type->seek;
}

bool view_wants_curves(const struct view *view)
{
    return view->report.bottleneck == RESOURCE_DISK;
}

static void fetch_curves(struct view *view)
{
    json_object_clear(view->curves);
    for (int round = 0; round < CURVE_COUNT; round++) {
        const struct report_tenant *worst = NULL;
        for (size_t i = 0; i < view->report.tenant_count; i++) {
            const struct report_tenant *tenant = &view->report.tenants[i];
            if (tenant->miss_blocks > (worst ? worst->miss_blocks : 0) &&
                !json_object_get(view->curves, tenant->name))
                worst = tenant;
        }
        if (!worst)
            return;
        json_auto_t *reply = view->source->type->detail(view->source, worst->name, true);
        json_t *curve = json_object_get(reply, "curve");
        json_object_set_nocheck(view->curves, worst->name, curve ? curve : json_null());
    }
}

static void fetch_detail(struct view *view)
{
    json_t *detail =
        view->opened[0] ? view->source->type->detail(view->source, view->opened, false) : NULL;
    json_decref(view->detail);
    view->detail = detail;
}

static bool advance(struct view *view)
{
    struct report report;
    int status = view->source->type->sample(view->source, &report, &view->failure);
    view->failed = status < 0;
    if (status <= 0)
        return false;
    report_free(&view->report);
    view->report = report;
    view->sampled = true;
    history_add(&view->history, &report);
    return true;
}

static void follow_up(struct view *view)
{
    if (!view_wants_curves(view))
        view->samples = 0;
    else if (view->samples++ % SAMPLES_PER_CURVE == 0)
        fetch_curves(view);
    fetch_detail(view);
}

void view_sample(struct view *view)
{
    int64_t start = clock_now(), period = (int64_t)((double)view->interval_ns / view->speed);
    int64_t steps = view_is_recording(view) ? MAX(FASTEST_REDRAW_NS / MAX(period, 1), 1) : 1;
    bool moved = false;
    for (int64_t step = 0; step < steps && clock_now() - start < 2 * FASTEST_REDRAW_NS; step++)
        moved |= advance(view);
    if (moved)
        follow_up(view);
    else if (view_is_recording(view))
        view->paused = true;
    view->due_ns = start + period * steps;
}

void view_open_tenant(struct view *view, const char *name)
{
    snprintf(view->opened, sizeof(view->opened), "%s", name);
    if (view->source)
        fetch_detail(view);
}

void view_seek(struct view *view, int64_t position_ns)
{
    struct source *source = view->source;
    int64_t interval = view->interval_ns;
    int64_t last = (MIN(MAX(position_ns, 1), MAX(source->length_ns, 1)) - 1) / interval;
    int64_t next = (source->position_ns + interval - 1) / interval;
    if (last < next || last - next > SAMPLES_BEFORE_SEEK) {
        next = MAX(last - SAMPLES_BEFORE_SEEK, 0);
        source->type->seek(source, next * interval);
        history_forget(&view->history);
    }
    while (next++ <= last && advance(view))
        continue;
    view->samples = 0;
    follow_up(view);
    view->due_ns = clock_now() + (int64_t)((double)interval / view->speed);
}

const char *view_setting(const struct view *view, const char *tenant, const char *key,
                         const char *fallback)
{
    char name[TENANT_NAME_SIZE + 64];
    if (tenant)
        snprintf(name, sizeof(name), "tenant.%s.%s", tenant, key);
    const json_t *settings = json_object_get(view->report.extra, "settings");
    const char *value = json_string_value(json_object_get(settings, tenant ? name : key));
    return value ? value : fallback;
}

double view_cache_of(const struct view *view, const struct report_tenant *tenant)
{
    uint64_t bytes = tenant->cache_bytes;
    struct error ignored;
    if (view_is_recording(view))
        units_parse_size(
            view_setting(view, tenant->name, "cache", view_setting(view, NULL, "cache", "0")),
            &bytes, &ignored);
    return (double)bytes;
}

double view_entitlement(const struct view *view, const struct report_tenant *tenant)
{
    double shares = 0;
    for (size_t i = 0; i < view->report.tenant_count; i++) {
        const struct report_tenant *other = &view->report.tenants[i];
        if (other == tenant || other->demand_s[RESOURCE_DISK] + other->wait_s[RESOURCE_DISK] > 0)
            shares += other->share;
    }
    return shares > 0 ? tenant->share / shares : 0;
}
