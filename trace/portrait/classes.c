/* Joins the nearest two groups again and again, and stops before the join that is the largest step
 * up in distance. Scales are fixed, not taken from the data, so that alike tenants stay one class.
 */
#include "trace/portrait/classes.h"

#include <math.h>
#include <string.h>

#include "common/clock.h"
#include "common/table.h"
#include "common/text.h"

#define ALIKE 0.05    /* a distance that is only noise */
#define SEPARABLE 0.1 /* groups that are nearer are always joined */
#define UNLIKE 0.4    /* and those further apart never */

static double share_of(const struct portrait *portrait, uint64_t count)
{
    return (double)count / (double)portrait->op_count;
}

static double metadata_frac(const struct portrait *portrait)
{
    return 1 - share_of(portrait,
                        portrait->ops[OP_READ] + portrait->ops[OP_WRITE] + portrait->ops[OP_FSYNC]);
}

static double sync_frac(const struct portrait *portrait)
{
    return share_of(portrait, portrait->ops[OP_FSYNC] + portrait->stable_writes);
}

static double ops_per_s(const struct portrait *portrait)
{
    return portrait->active_ns ? (double)portrait->op_count / clock_seconds(portrait->active_ns)
                               : 0;
}

static double unique_bytes(const struct portrait *portrait)
{
    return (double)portrait->unique_bytes;
}

static const struct feature {
    const char *name;
    double (*of)(const struct portrait *portrait);
    double unit; /* the ratio that is as far as a fraction's 0 is from 1; 0 for a fraction */
} features[] = {
    {"read_frac", portrait_read_frac, 0},  {"seq_frac", portrait_seq_frac, 0},
    {"metadata_frac", metadata_frac, 0},   {"sync_frac", sync_frac, 0},
    {"size_mean", portrait_size_mean, 64}, {"ops_per_s", ops_per_s, 1e4},
    {"unique_bytes", unique_bytes, 1e8},
};

#define FEATURE_COUNT ARRAY_SIZE(features)

struct group {
    double centre[FEATURE_COUNT];
    double members; /* 0 once it has joined another */
    size_t nearest;
    double distance;
};

struct join {
    size_t into, from;
    double distance;
};

static double distance_of(const struct group *a, const struct group *b)
{
    double squares = 0;
    for (size_t i = 0; i < FEATURE_COUNT; i++)
        squares += (a->centre[i] - b->centre[i]) * (a->centre[i] - b->centre[i]);
    return sqrt(squares);
}

/* Among those before it, so that a class is known by its first tenant. */
static void find_nearest(struct group *groups, size_t at)
{
    groups[at].distance = INFINITY;
    for (size_t i = 0; i < at; i++) {
        double distance = groups[i].members > 0 ? distance_of(&groups[at], &groups[i]) : INFINITY;
        if (distance <= groups[at].distance) {
            groups[at].distance = distance;
            groups[at].nearest = i;
        }
    }
}

static struct join join_nearest(struct group *groups, size_t count)
{
    struct join join = {.distance = INFINITY};
    for (size_t i = 1; i < count; i++)
        if (groups[i].members > 0 && groups[i].distance <= join.distance)
            join = (struct join){groups[i].nearest, i, groups[i].distance};
    struct group *into = &groups[join.into], *from = &groups[join.from];
    into->members += from->members;
    for (size_t i = 0; i < FEATURE_COUNT; i++)
        into->centre[i] += (from->centre[i] - into->centre[i]) * from->members / into->members;
    from->members = 0;
    find_nearest(groups, join.into);
    for (size_t i = join.into + 1; i < count; i++)
        if (groups[i].members > 0 &&
            (groups[i].nearest == join.into || groups[i].nearest == join.from ||
             distance_of(&groups[i], into) < groups[i].distance))
            find_nearest(groups, i);
    return join;
}

static size_t joins_to_make(const struct join *joins, size_t count)
{
    size_t best = count;
    double so_far = ALIKE, best_step = 0;
    for (size_t made = 0; made <= count; made++) {
        double next = made < count ? joins[made].distance : UNLIKE;
        if (next >= SEPARABLE && next / so_far > best_step) {
            best_step = next / so_far;
            best = made;
        }
        if (next >= UNLIKE)
            break;
        so_far = fmax(so_far, next);
    }
    return best;
}

static struct group group_of(const struct portrait *portrait)
{
    struct group group = {.members = 1};
    for (size_t i = 0; i < FEATURE_COUNT; i++) {
        double value = features[i].of(portrait);
        group.centre[i] = features[i].unit > 0 ? log(1 + value) / log(features[i].unit) : value;
    }
    return group;
}

int classes_cluster(const struct portraits *portraits, unsigned wanted,
                    uint32_t class_of[TENANT_LIMIT])
{
    AUTO_FREE struct group *groups = calloc(TENANT_LIMIT, sizeof(*groups));
    AUTO_FREE struct join *joins = calloc(TENANT_LIMIT, sizeof(*joins));
    if (!groups || !joins)
        return -ENOMEM;
    uint32_t tenants[TENANT_LIMIT], leaders[TENANT_LIMIT];
    size_t count = 0;
    memset(class_of, 0, TENANT_LIMIT * sizeof(*class_of));
    for (uint32_t tenant = 0; tenant < TENANT_LIMIT; tenant++) {
        if (!portraits->tenants[tenant])
            continue;
        groups[count] = group_of(portraits->tenants[tenant]);
        find_nearest(groups, count);
        tenants[count] = leaders[count] = tenant;
        count++;
    }
    if (!count)
        return 0;
    for (size_t i = 0; i + 1 < count; i++)
        joins[i] = join_nearest(groups, count);
    size_t made = wanted ? count - MIN(wanted, count) : joins_to_make(joins, count - 1);
    for (size_t i = 0; i < made; i++)
        leaders[joins[i].from] = tenants[joins[i].into];
    uint32_t classes = 0;
    for (size_t i = 0; i < count; i++)
        class_of[tenants[i]] = leaders[i] == tenants[i] ? ++classes : class_of[leaders[i]];
    return (int)classes;
}

int classes_assign(struct trace *trace, const struct trace_filter *filter,
                   uint32_t class_of[TENANT_LIMIT], struct error *error)
{
    AUTO_PORTRAITS struct portraits portraits;
    int status = portraits_make(trace, filter, PORTRAIT_IDLE_NS, &portraits, error);
    if (status == 0 && (status = classes_cluster(&portraits, 0, class_of)) < 0)
        return error_set(error, status, "cannot group the tenants: out of memory");
    return status;
}

static json_t *feature_json(const struct moments *moments, const struct feature *feature,
                            double confidence, double accuracy)
{
    json_t *json = json_pack("{sf}", "mean", moments->mean);
    struct interval interval = stats_interval(moments, confidence);
    double deviation = moments_deviation(moments), unknown = moments->count < 2 ? NAN : 0;
    double needed =
        deviation > 0 ? stats_sample_size(moments->mean, deviation, accuracy, confidence) : 0;
    output_set_number(json, "deviation", deviation + unknown);
    output_set_number(json, "low", fmax(interval.low, 0) + unknown);
    output_set_number(json, "high",
                      fmin(interval.high, feature->unit > 0 ? INFINITY : 1) + unknown);
    output_set_number(json, "sample_size", fmax(ceil(needed), 1) + unknown);
    return json;
}

json_t *classes_to_json(struct trace *trace, const struct portraits *portraits,
                        const uint32_t class_of[TENANT_LIMIT], uint32_t number, double confidence,
                        double accuracy)
{
    struct moments moments[FEATURE_COUNT] = {0};
    json_t *names = json_array(), *values = json_object();
    for (uint32_t tenant = 0; tenant < TENANT_LIMIT; tenant++) {
        if (class_of[tenant] != number)
            continue;
        json_array_append_new(names, text_json(trace_tenant_name(trace, tenant)));
        for (size_t i = 0; i < FEATURE_COUNT; i++)
            moments_add(&moments[i], features[i].of(portraits->tenants[tenant]));
    }
    for (size_t i = 0; i < FEATURE_COUNT; i++)
        json_object_set_new(values, features[i].name,
                            feature_json(&moments[i], &features[i], confidence, accuracy));
    return json_pack("{si so so}", "class", number, "tenants", names, "features", values);
}
