#include "tui/advice.h"

#include <string.h>

#include "common/member.h"
#include "common/units.h"

/* More cache is worth naming if it would spare the tenant this part of its misses. */
#define WORTHWHILE 0.3
#define NEAR_LIMIT 0.9

struct remedy {
    char text[TENANT_NAME_SIZE + 128];
};

/* The knee: the least cache, beyond what the tenant has, that brings nine tenths of all that more
 * cache can. A gain that the curve also promises for the present size comes with time, not space.
 */
static const json_t *knee_of(const json_t *curve, double hit_ratio, double held)
{
    double present = 1 - hit_ratio, best = present;
    size_t i;
    const json_t *point;
    json_array_foreach(curve, i, point) {
        best = MIN(best, member_number(point, "miss_ratio"));
        if (member_number(point, "cache_bytes") <= held)
            present = MIN(present, member_number(point, "miss_ratio"));
    }
    if (present - best < MAX(WORTHWHILE * present, 0.01))
        return NULL;
    json_array_foreach(curve, i, point)
        if (member_number(point, "miss_ratio") <= best + 0.1 * (present - best))
            return point;
    return NULL;
}

static bool tenants_collide(const struct view *view)
{
    size_t held = 0;
    for (size_t i = 0; i < view->report.tenant_count; i++)
        held += view->report.tenants[i].bottleneck == RESOURCE_DISK;
    return held > 1 && !strcmp(view_setting(view, NULL, "insulate", "off"), "off") &&
           !strcmp(view_setting(view, NULL, "scheduler", "fifo"), "fifo");
}

static bool more_cache(const struct view *view, struct remedy *remedy)
{
    double best = 0;
    if (!view_wants_curves(view))
        return false;
    for (size_t i = 0; i < view->report.tenant_count; i++) {
        const struct report_tenant *tenant = &view->report.tenants[i];
        const json_t *curve = json_object_get(view->curves, tenant->name);
        double held = curve ? view_cache_of(view, tenant) : 0;
        const json_t *knee = knee_of(curve, tenant->hit_ratio, held);
        if (!knee || !tenant->miss_blocks)
            continue;
        double more = member_number(knee, "cache_bytes") - held;
        double hits = 1 - member_number(knee, "miss_ratio");
        double spared = tenant->utilization[view->report.bottleneck] * (hits - tenant->hit_ratio) /
                        (1 - tenant->hit_ratio);
        if (spared / more > best) {
            best = spared / more;
            snprintf(remedy->text, sizeof(remedy->text), "%s would hit %s with %s more cache%s",
                     tenant->name, units_percent(hits).text, units_size(more).text,
                     tenants_collide(view) ? ", or try insulate=0.9" : "");
        }
    }
    return best > 0;
}

static bool insulation(const struct view *view, struct remedy *remedy)
{
    snprintf(remedy->text, sizeof(remedy->text),
             "insulate=0.9 would keep them out of each other's way");
    return tenants_collide(view);
}

static bool own_limit(const struct view *view, struct remedy *remedy)
{
    for (size_t i = 0;
         view->report.bottleneck == BOTTLENECK_CLIENT && i < view->report.tenant_count; i++) {
        const struct report_tenant *tenant = &view->report.tenants[i];
        const char *iops = view_setting(view, tenant->name, "limit.iops", "none");
        const char *rate = view_setting(view, tenant->name, "limit.bandwidth", "none");
        struct error error;
        double most_ops;
        uint64_t most_bytes;
        /* The limit holds back only reads and writes. */
        double limited = (double)(tenant->ops_by_kind[OP_READ] + tenant->ops_by_kind[OP_WRITE]);
        bool by_ops = limited > 0 && units_parse_number(iops, &most_ops, &error) == 0 &&
                      limited >= NEAR_LIMIT * most_ops * tenant->seconds;
        if (by_ops || (units_parse_rate(rate, &most_bytes, &error) == 0 &&
                       tenant->bytes_per_s >= NEAR_LIMIT * (double)most_bytes)) {
            snprintf(remedy->text, sizeof(remedy->text), "%s is at its limit.%s=%.32s",
                     tenant->name, by_ops ? "iops" : "bandwidth", by_ops ? iops : rate);
            return true;
        }
    }
    return false;
}

static bool faster_resource(const struct view *view, struct remedy *remedy)
{
    static const char *const helps[RESOURCE_COUNT] = {
        [RESOURCE_CPU] = "larger requests or kernel-cache=on would help",
        [RESOURCE_BACKING] = "faster backing storage would help",
        [RESOURCE_DISK] = "a faster device or larger requests would help",
        [RESOURCE_LINK] = "a faster link would help",
    };
    int resource = view->report.bottleneck;
    if (resource >= RESOURCE_COUNT)
        return false;
    snprintf(remedy->text, sizeof(remedy->text), "%s",
             view->report.resources[resource].utilization < 0.5 ? "more requests at once would help"
                                                                : helps[resource]);
    return true;
}

const char *advice_sentence(const struct view *view, char *buffer, size_t size)
{
    /* The first that applies is named. */
    static bool (*const remedies[])(const struct view *, struct remedy *) = {
        more_cache, insulation, own_limit, faster_resource};
    size_t used = strlen(report_diagnosis(&view->report, buffer, size));
    for (size_t i = 0; i < ARRAY_SIZE(remedies); i++) {
        struct remedy remedy;
        if (remedies[i](view, &remedy)) {
            snprintf(buffer + used, size - used, "; %s", remedy.text);
            break;
        }
    }
    return buffer;
}
