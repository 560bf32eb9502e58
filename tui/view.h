/* What is known about one mount or recording. This samples; the panels draw. */
#pragma once

#include "tui/history.h"
#include "tui/source/source.h"

struct view {
    char *path;
    int64_t interval_ns;
    struct source *source; /* NULL until it is first shown */
    struct report report;
    bool sampled;
    bool failed; /* `report` is stale, for the reason in `failure` */
    struct error failure;
    struct history history;
    json_t *curves;                /* of the tenants that miss most, by name */
    char opened[TENANT_NAME_SIZE]; /* the tenant whose detail is kept, or "" */
    json_t *detail;
    unsigned samples;
    bool paused;
    double speed; /* of a recording */
    int64_t due_ns;
};

struct view *view_new(const char *path, int64_t interval_ns);
void view_free(struct view *view); /* takes NULL */
int view_connect(struct view *view, struct error *error);

/* Takes a sample, and sets when the next is due. */
void view_sample(struct view *view);
void view_open_tenant(struct view *view, const char *name); /* "" for none */
/* Shows the interval of a recording that ends at `position_ns`, with the history before it. */
void view_seek(struct view *view, int64_t position_ns);

bool view_is_recording(const struct view *view);
/* Only in front of a disk does the `cache` setting change anything. */
bool view_wants_curves(const struct view *view);
/* As the source gave it, or `fallback`. `tenant` is NULL for a top-level key. */
const char *view_setting(const struct view *view, const char *tenant, const char *key,
                         const char *fallback);
/* What a tenant holds in the cache. A recording lacks that, and gives the most that it may hold. */
double view_cache_of(const struct view *view, const struct report_tenant *tenant);
/* The part of the disk's time that its share gives a tenant among those that use the disk. */
double view_entitlement(const struct view *view, const struct report_tenant *tenant);
