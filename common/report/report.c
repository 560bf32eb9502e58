/* Makes a report from usage. docs/figures.md defines every figure. */
#include "common/report.h"

#include <stdarg.h>
#include <string.h>

#include "common/clock.h"
#include "common/text.h"

/* A resource this busy is the limit, whoever waits for it. */
#define SATURATED 0.7
/* A tenant that waits for this much of its time is held back by what it waits for. */
#define HELD_BACK 0.5
/* A lone request fills its own span, which says nothing about what limits its sender. */
#define SHORTEST_SPAN_S 0.25

void report_init(struct report *report)
{
    *report = (struct report){
        .bottleneck = BOTTLENECK_NONE, .warnings = json_array(), .extra = json_object()};
}

void report_free(struct report *report)
{
    for (size_t i = 0; i < report->tenant_count; i++)
        json_decref(report->tenants[i].plan);
    free(report->tenants);
    json_decref(report->warnings);
    json_decref(report->extra);
    *report = (struct report){0};
}

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

struct report_tenant *report_add(struct report *report, const char *name, const struct usage *usage,
                                 double seconds)
{
    if (report->tenant_count % 64 == 0) {
        void *grown =
            reallocarray(report->tenants, report->tenant_count + 64, sizeof(*report->tenants));
        if (!grown)
            return NULL;
        report->tenants = grown;
    }
    struct report_tenant *tenant = &report->tenants[report->tenant_count++];
    *tenant = (struct report_tenant){
        .seconds = seconds,
        .ops = usage_ops(usage),
        .errors = usage->errors,
        .read_bytes = usage->read_bytes,
        .write_bytes = usage->write_bytes,
        .overruns = usage->overruns,
        .hit_blocks = usage->hit_blocks,
        .miss_blocks = usage->miss_blocks,
        .bytes_per_s = ratio((double)(usage->read_bytes + usage->write_bytes), seconds),
        .hit_ratio =
            ratio((double)usage->hit_blocks, (double)(usage->hit_blocks + usage->miss_blocks)),
        .latency = histogram_latency(&usage->latency),
        .bottleneck = BOTTLENECK_NONE,
        .share = 1,
    };
    snprintf(tenant->name, sizeof(tenant->name), "%s", name);
    memcpy(tenant->ops_by_kind, usage->ops, sizeof(usage->ops));
    tenant->ops_per_s = ratio((double)tenant->ops, seconds);
    double span = tenant->ops ? clock_seconds(usage->last_ns - usage->first_ns) : 0;
    tenant->active_s = span > 0 ? MIN(span, seconds) : seconds;
    for (int resource = 0; resource < RESOURCE_COUNT; resource++) {
        tenant->demand_s[resource] = clock_seconds(MAX(usage->demand_ns[resource], 0));
        tenant->wait_s[resource] = clock_seconds(MAX(usage->wait_ns[resource], 0));
    }
    return tenant;
}

void report_warn(struct report *report, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    json_array_append_new(report->warnings, text_json(text));
}

/* Work is billed when it ends, so a period can be handed slightly more than fits in it. */
static void divide_resource(struct report *report, int resource)
{
    double demand = 0, available = report->seconds * report->resources[resource].capacity;
    for (size_t i = 0; i < report->tenant_count; i++)
        demand += report->tenants[i].demand_s[resource];
    double whole = available > 0 ? MAX(available, demand) : 0;
    report->resources[resource].utilization = ratio(demand, whole);
    for (size_t i = 0; i < report->tenant_count; i++)
        report->tenants[i].utilization[resource] =
            ratio(report->tenants[i].demand_s[resource], whole);
}

static int largest(const double values[RESOURCE_COUNT])
{
    int best = 0;
    for (int resource = 1; resource < RESOURCE_COUNT; resource++)
        if (values[resource] > values[best])
            best = resource;
    return best;
}

/* Sets the tenant's bottleneck, and returns the seconds for which resources held its requests.
 * Latency bounds those, since nobody waits for prefetch and write-back that keep ahead. */
static double judge_tenant(const struct report *report, struct report_tenant *tenant)
{
    double spent[RESOURCE_COUNT] = {0}, held = 0;
    for (int resource = 0; resource < RESOURCE_COUNT; resource++) {
        if (report->resources[resource].capacity > 0)
            spent[resource] = tenant->demand_s[resource] + tenant->wait_s[resource];
        held += spent[resource];
    }
    if (tenant->latency.mean > 0)
        held = MIN(held, tenant->latency.mean * (double)tenant->ops);
    double span = MAX(tenant->active_s, MIN(report->seconds, SHORTEST_SPAN_S));
    tenant->waiting = MIN(ratio(held, span), 1);

    int busiest = largest(tenant->utilization);
    if (tenant->utilization[busiest] >= SATURATED)
        tenant->bottleneck = busiest;
    else if (tenant->waiting >= HELD_BACK)
        tenant->bottleneck = largest(spent);
    else
        tenant->bottleneck = tenant->ops ? BOTTLENECK_CLIENT : BOTTLENECK_NONE;
    return held;
}

static int judge_mount(struct report *report)
{
    double utilization[RESOURCE_COUNT], held_by[RESOURCE_COUNT] = {0}, held = 0, unhindered = 0;
    bool flowing = false;
    for (size_t i = 0; i < report->tenant_count; i++) {
        struct report_tenant *tenant = &report->tenants[i];
        double seconds = judge_tenant(report, tenant);
        flowing |= tenant->ops > 0;
        if (tenant->bottleneck < RESOURCE_COUNT) {
            held_by[tenant->bottleneck] += seconds;
            held += seconds;
        } else {
            unhindered += seconds;
        }
    }
    for (int resource = 0; resource < RESOURCE_COUNT; resource++)
        utilization[resource] = report->resources[resource].utilization;
    if (utilization[largest(utilization)] >= SATURATED)
        return largest(utilization);
    if (held > unhindered)
        return largest(held_by);
    return flowing ? BOTTLENECK_CLIENT : BOTTLENECK_NONE;
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const struct report_tenant *)a)->name, ((const struct report_tenant *)b)->name);
}

void report_finish(struct report *report)
{
    uint64_t overruns = 0;
    for (size_t i = 0; i < report->tenant_count; i++)
        overruns += report->tenants[i].overruns;
    report->overruns = MAX(report->overruns, overruns);
    for (int resource = 0; resource < RESOURCE_COUNT; resource++)
        divide_resource(report, resource);
    report->bottleneck = judge_mount(report);
    if (report->tenant_count)
        qsort(report->tenants, report->tenant_count, sizeof(*report->tenants), by_name);
}

const char *report_bottleneck_name(int bottleneck)
{
    if (bottleneck < RESOURCE_COUNT)
        return resource_name((enum resource)bottleneck);
    return bottleneck == BOTTLENECK_CLIENT ? "client" : "none";
}

const struct report_tenant *report_find(const struct report *report, const char *name)
{
    for (size_t i = 0; i < report->tenant_count; i++)
        if (strcmp(report->tenants[i].name, name) == 0)
            return &report->tenants[i];
    return NULL;
}

bool report_is_simulated(const struct report *report, enum resource resource)
{
    return resource_is_simulated(resource) && !report->resources[resource].measured;
}
