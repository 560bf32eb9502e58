/* The report as JSON, and back. Keys may be added, but never renamed. */
#include <math.h>
#include <string.h>

#include "common/member.h"
#include "common/report.h"
#include "common/text.h"

#define SCHEMA 1

struct field {
    const char *key;
    size_t offset;
    bool count; /* uint64_t; otherwise double */
};

/* clang-format off */
#define COUNT(key, member) {key, offsetof(struct report_tenant, member), true}
#define REAL(key, member) {key, offsetof(struct report_tenant, member), false}
/* clang-format on */

static const struct field tenant_fields[] = {
    COUNT("ops", ops),
    COUNT("reads", ops_by_kind[OP_READ]),
    COUNT("writes", ops_by_kind[OP_WRITE]),
    COUNT("read_bytes", read_bytes),
    COUNT("write_bytes", write_bytes),
    COUNT("errors", errors),
    COUNT("overruns", overruns),
    REAL("seconds", seconds),
    REAL("active_s", active_s),
    REAL("ops_per_s", ops_per_s),
    REAL("bytes_per_s", bytes_per_s),
    REAL("hit_ratio", hit_ratio),
    COUNT("hit_blocks", hit_blocks),
    COUNT("miss_blocks", miss_blocks),
    COUNT("cache_bytes", cache_bytes),
    COUNT("dirty_bytes", dirty_bytes),
    REAL("share", share),
    REAL("waiting", waiting),
    {0},
};

static const struct field latency_fields[] = {
    REAL("mean", latency.mean),
    REAL("p50", latency.p50),
    REAL("p90", latency.p90),
    REAL("p99", latency.p99),
    REAL("p999", latency.p999),
    REAL("max", latency.max),
    {0},
};

static json_t *real(double value)
{
    return json_real(isfinite(value) ? value : 0);
}

static json_t *count(uint64_t value)
{
    return json_integer((json_int_t)MIN(value, INT64_MAX));
}

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new_nocheck(object, key, value);
}

static json_t *put_fields(json_t *object, const struct field *field,
                          const struct report_tenant *tenant)
{
    for (; field->key; field++) {
        const void *at = (const char *)tenant + field->offset;
        put(object, field->key,
            field->count ? count(*(const uint64_t *)at) : real(*(const double *)at));
    }
    return object;
}

/* A resource that was switched off since keeps the figures that it had. */
static json_t *by_resource(const struct report *report, const double values[RESOURCE_COUNT])
{
    json_t *object = json_object();
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
        if (report->resources[resource].capacity > 0 || values[resource] > 0)
            put(object, resource_name(resource), real(values[resource]));
    return object;
}

static json_t *tenant_to_json(const struct report *report, const struct report_tenant *tenant)
{
    json_t *object = json_object(), *kinds = json_object();
    put(object, "name", text_json(tenant->name));
    put_fields(object, tenant_fields, tenant);
    put(object, "bottleneck", json_string(report_bottleneck_name(tenant->bottleneck)));
    put(object, "latency_s", put_fields(json_object(), latency_fields, tenant));
    put(object, "demand_s", by_resource(report, tenant->demand_s));
    put(object, "wait_s", by_resource(report, tenant->wait_s));
    put(object, "utilization", by_resource(report, tenant->utilization));
    for (enum op op = 0; op < OP_COUNT; op++)
        if (tenant->ops_by_kind[op])
            put(kinds, op_name(op), count(tenant->ops_by_kind[op]));
    put(object, "ops_by_kind", kinds);
    if (tenant->phase[0])
        put(object, "phase", text_json(tenant->phase));
    if (tenant->plan)
        put(object, "plan", json_incref(tenant->plan));
    return object;
}

json_t *report_to_json(const struct report *report)
{
    json_t *resources = json_array(), *tenants = json_array();
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        const struct report_resource *row = &report->resources[resource];
        if (row->capacity > 0)
            json_array_append_new(resources,
                                  json_pack("{ss so so sb}", "name", resource_name(resource),
                                            "utilization", real(row->utilization), "capacity",
                                            real(row->capacity), "simulated",
                                            report_is_simulated(report, resource)));
    }
    for (size_t i = 0; i < report->tenant_count; i++)
        json_array_append_new(tenants, tenant_to_json(report, &report->tenants[i]));
    char diagnosis[512];
    json_t *json =
        json_pack("{si so so so ss so so so so}", "schema", SCHEMA, "seconds",
                  real(report->seconds), "dropped", count(report->dropped), "overruns",
                  count(report->overruns), "bottleneck", report_bottleneck_name(report->bottleneck),
                  "diagnosis", text_json(report_diagnosis(report, diagnosis, sizeof(diagnosis))),
                  "warnings", report->warnings ? json_copy(report->warnings) : json_array(),
                  "resources", resources, "tenants", tenants);
    json_object_update_missing(json, report->extra);
    return json;
}

static int bottleneck_named(const char *name)
{
    int bottleneck = 0;
    while (bottleneck < BOTTLENECK_NONE && strcmp(name, report_bottleneck_name(bottleneck)) != 0)
        bottleneck++;
    return bottleneck;
}

static void get_fields(const json_t *object, const struct field *field,
                       struct report_tenant *tenant)
{
    for (; field->key; field++) {
        void *at = (char *)tenant + field->offset;
        if (field->count)
            *(uint64_t *)at = member_count(object, field->key);
        else
            *(double *)at = member_number(object, field->key);
    }
}

static void tenant_from_json(struct report_tenant *tenant, const json_t *object)
{
    const json_t *kinds = json_object_get(object, "ops_by_kind");
    for (enum op op = 0; op < OP_COUNT; op++)
        tenant->ops_by_kind[op] = member_count(kinds, op_name(op));
    get_fields(object, tenant_fields, tenant);
    get_fields(json_object_get(object, "latency_s"), latency_fields, tenant);
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        const char *name = resource_name(resource);
        tenant->demand_s[resource] = member_number(json_object_get(object, "demand_s"), name);
        tenant->wait_s[resource] = member_number(json_object_get(object, "wait_s"), name);
        tenant->utilization[resource] = member_number(json_object_get(object, "utilization"), name);
    }
    tenant->bottleneck = bottleneck_named(member_text(object, "bottleneck"));
    snprintf(tenant->phase, sizeof(tenant->phase), "%s", member_text(object, "phase"));
    tenant->plan = json_incref(json_object_get(object, "plan"));
}

static void resources_from_json(struct report *report, const json_t *resources)
{
    size_t i;
    const json_t *object;
    json_array_foreach(resources, i, object) {
        int resource = bottleneck_named(member_text(object, "name"));
        if (resource < RESOURCE_COUNT)
            report->resources[resource] = (struct report_resource){
                .capacity =
                    json_object_get(object, "capacity") ? member_number(object, "capacity") : 1,
                .utilization = member_number(object, "utilization"),
                .measured = resource_is_simulated((enum resource)resource) &&
                            json_is_false(json_object_get(object, "simulated")),
            };
    }
}

int report_from_json(struct report *report, const json_t *json, struct error *error)
{
    static const char *const own_keys[] = {"schema",   "seconds",    "dropped",
                                           "overruns", "bottleneck", "diagnosis",
                                           "warnings", "resources",  "tenants"};
    static const struct usage nothing;
    const json_t *tenants = json_object_get(json, "tenants"), *object;
    *report = (struct report){0};
    if (member_count(json, "schema") != SCHEMA || !json_is_array(tenants))
        return error_set(error, -EPROTO, "not a report of schema %d; use programs of one release",
                         SCHEMA);
    report_init(report);
    report->seconds = member_number(json, "seconds");
    report->dropped = member_count(json, "dropped");
    report->overruns = member_count(json, "overruns");
    report->bottleneck = bottleneck_named(member_text(json, "bottleneck"));
    resources_from_json(report, json_object_get(json, "resources"));
    size_t i;
    json_array_foreach(json_object_get(json, "warnings"), i, object)
        if (json_is_string(object))
            report_warn(report, "%s", json_string_value(object));
    json_object_update(report->extra, (json_t *)json);
    for (i = 0; i < ARRAY_SIZE(own_keys); i++)
        json_object_del(report->extra, own_keys[i]);
    json_array_foreach(tenants, i, object) {
        struct report_tenant *tenant = report_add(report, member_text(object, "name"), &nothing, 0);
        if (!tenant) {
            report_free(report);
            return error_set(error, -ENOMEM, "out of memory");
        }
        tenant_from_json(tenant, object);
    }
    return 0;
}
