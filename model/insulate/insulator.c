#include "model/insulator.h"

#include <math.h>

#include "model/insulate/planner.h"

/* A newcomer is planned for this soon, but a crowd of them must not keep the planner running. */
#define PROMPT_NS (10 * NS_PER_MS)
#define PROMPT_NS_PER_TENANT (100 * NS_PER_US)
/* A tenant is idle after this long and two rounds without a request or any service. */
#define IDLE_NS NS_PER_S
#define RUN_HALF_LIFE_NS (5 * NS_PER_S)
#define NEED_HALF_LIFE_NS NS_PER_S
/* How long a way of reading or writing that needs room is provided for, after it was last seen. */
#define HABIT_NS (10 * NS_PER_S)
#define LEAST_SAMPLES 8

struct watch {
    struct profile *profile;
    bool observed; /* since the last step */
    int64_t active_until, disk_until, stream_until, interleave_until;
    int64_t demand_ns;       /* on the disk, at the last step */
    uint64_t streamed_bytes; /* likewise */
    double recent_streamed, recent_abandoned;
    bool named; /* its demand has its settings */
};

struct insulator {
    struct settings settings;
    uint64_t generation; /* of the node's settings that these are a copy of */
    int64_t last_step, due;
    struct plan *plan;
    uint32_t count; /* past the highest tenant */
    struct watch watches[TENANT_LIMIT];
    struct plan_demand demands[TENANT_LIMIT];
    struct stream_census census[TENANT_LIMIT];
};

struct insulator *insulator_create(const struct settings *settings)
{
    struct insulator *insulator = calloc(1, sizeof(*insulator));
    if (insulator && settings_copy(&insulator->settings, settings) < 0) {
        free(insulator);
        return NULL;
    }
    return insulator;
}

void insulator_destroy(struct insulator *insulator)
{
    if (!insulator)
        return;
    for (uint32_t tenant = 0; tenant < insulator->count; tenant++) {
        if (insulator->watches[tenant].profile)
            profile_free(insulator->watches[tenant].profile);
        free(insulator->watches[tenant].profile);
    }
    settings_free(&insulator->settings);
    free(insulator->plan);
    free(insulator);
}

static bool plans(const struct insulator *insulator)
{
    return insulator->settings.insulate > 0 && insulator->settings.device != DEVICE_NONE;
}

void insulator_observe(struct insulator *insulator, const struct node_request *request)
{
    if (!node_request_moves_data(request) || request->tenant >= TENANT_LIMIT)
        return;
    struct watch *watch = &insulator->watches[request->tenant];
    if (!watch->profile) {
        watch->profile = malloc(sizeof(*watch->profile));
        if (!watch->profile)
            return;
        profile_init(watch->profile, (uint64_t)insulator->settings.cache);
        insulator->count = MAX(insulator->count, request->tenant + 1);
    }
    profile_add(watch->profile, request);
    watch->observed = true;
    if (plans(insulator) && !insulator->demands[request->tenant].active)
        insulator->due = MIN(insulator->due, insulator->last_step + PROMPT_NS +
                                                 PROMPT_NS_PER_TENANT * insulator->count);
}

static void follow_settings(struct insulator *insulator, const struct node *node)
{
    struct settings copy;
    if (insulator->generation == node_generation(node) ||
        settings_copy(&copy, node_settings(node)) < 0)
        return;
    settings_free(&insulator->settings);
    insulator->settings = copy;
    insulator->generation = node_generation(node);
    free(TAKE(insulator->plan));
    for (uint32_t tenant = 0; tenant < insulator->count; tenant++) {
        struct watch *watch = &insulator->watches[tenant];
        watch->named = false;
        insulator->demands[tenant].settings = NULL;
        if (watch->profile)
            profile_aim(watch->profile, (uint64_t)copy.cache);
    }
}

static double fading(int64_t elapsed, int64_t half_life)
{
    return exp2(-(double)elapsed / (double)half_life);
}

static void sample_streams(struct insulator *insulator, const struct node *node, uint32_t tenant,
                           int64_t now)
{
    struct watch *watch = &insulator->watches[tenant];
    struct plan_demand *demand = &insulator->demands[tenant];
    const struct stream_census *census = &insulator->census[tenant];
    uint64_t streamed = node_streamed_bytes(node, tenant) - watch->streamed_bytes;
    watch->streamed_bytes += streamed;
    double factor = fading(now - insulator->last_step, RUN_HALF_LIFE_NS);
    watch->recent_streamed = watch->recent_streamed * factor + (double)streamed;
    watch->recent_abandoned = watch->recent_abandoned * factor + census->abandoned;
    demand->run_bytes =
        watch->recent_abandoned > 0.5 ? watch->recent_streamed / watch->recent_abandoned : INFINITY;

    /* The count falls late: a reader of one file after another has none in between, and one of
     * short runs has a different number at each look. */
    uint32_t streams = MAX(census->live, streamed > 0);
    if (streams >= demand->streams || now >= watch->stream_until) {
        demand->streams = streams;
        watch->stream_until = now + (streams > 1 ? HABIT_NS : IDLE_NS);
    }
}

static void sample_tenant(struct insulator *insulator, const struct node *node, uint32_t tenant,
                          int64_t now)
{
    struct watch *watch = &insulator->watches[tenant];
    struct plan_demand *demand = &insulator->demands[tenant];
    const struct plan *plan = insulator->plan;
    const char *name = node_tenant_name(node, tenant);
    if (name && !watch->named) {
        demand->settings = settings_tenant(&insulator->settings, name);
        watch->named = true;
    }
    struct node_tenant_state state;
    node_tenant_state(node, tenant, &state);
    int64_t served = state.demand_ns[RESOURCE_DISK] - watch->demand_ns;
    int64_t elapsed = now - insulator->last_step;
    int64_t until = now + IDLE_NS + (plan ? 2 * plan->round : 0);
    watch->demand_ns += served;
    if (watch->observed || served)
        watch->active_until = until;
    /* A newcomer is taken to use the disk until it shows otherwise; on real storage, everyone. */
    double due = plan ? MIN(state.share / plan->round_shares, 1) : 0;
    if ((double)served > (double)elapsed * due / 8 ||
        (watch->observed && (!demand->active || insulator->settings.device == DEVICE_BACKING)))
        watch->disk_until = until;

    if (watch->observed && watch->profile->interleaved > watch->profile->requests / 10)
        watch->interleave_until = now + HABIT_NS;

    demand->profile = watch->profile;
    demand->interleaves = now < watch->interleave_until;
    demand->share = state.share;
    demand->held = state.cache_bytes;
    demand->active = now < watch->active_until;
    demand->uses_disk = now < watch->disk_until;
    demand->least_need =
        (uint64_t)((double)demand->least_need * fading(elapsed, NEED_HALF_LIFE_NS)) / BLOCK_BYTES *
        BLOCK_BYTES;
    sample_streams(insulator, node, tenant, now);
}

static void sample(struct insulator *insulator, struct node *node, int64_t now)
{
    follow_settings(insulator, node);
    if (!plans(insulator))
        return;
    insulator->count = MAX(insulator->count, node_tenant_end(node));
    node_count_streams(node, insulator->census, insulator->count);
    for (uint32_t tenant = 0; tenant < insulator->count; tenant++)
        sample_tenant(insulator, node, tenant, now);
}

/* Returns whether the node must be given the new plan. */
static bool replan(struct insulator *insulator)
{
    struct plan *plan = plan_make(&insulator->settings, insulator->demands, insulator->count);
    if (!plan)
        return false;
    for (size_t i = 0; i < plan->count; i++) {
        const struct plan_choice *choice = &plan->choices[i];
        insulator->demands[i].least_need = choice->reuse;
        insulator->demands[i].was_served = choice->reuse && choice->verdict == PLAN_KEPT;
    }
    bool changed = !insulator->plan || !plan_still_serves(insulator->plan, plan);
    free(changed ? insulator->plan : plan);
    if (changed)
        insulator->plan = plan;
    return changed;
}

static void apply(const struct insulator *insulator, struct node *node)
{
    const struct plan *plan = insulator->plan;
    if (insulator->generation != node_generation(node))
        return;
    for (uint32_t tenant = 0; tenant < plan->count; tenant++)
        node_allot(node, tenant, &plan->choices[tenant].allotment);
    node_set_round(node, plan->round, plan->round_shares);
}

static void hold(const struct insulator_lock *lock, bool held)
{
    if (lock)
        (held ? lock->lock : lock->unlock)(lock->context);
}

void insulator_step(struct insulator *insulator, struct node *node, int64_t now,
                    const struct insulator_lock *lock)
{
    if (now < insulator->due)
        return;
    hold(lock, true);
    sample(insulator, node, now);
    hold(lock, false);
    if (plans(insulator) && replan(insulator)) {
        hold(lock, true);
        apply(insulator, node);
        hold(lock, false);
    }
    for (uint32_t tenant = 0; tenant < insulator->count; tenant++) {
        struct watch *watch = &insulator->watches[tenant];
        if (TAKE_LEAVING(watch->observed, false))
            profile_fade(watch->profile, now - insulator->last_step);
    }
    insulator->last_step = now;
    insulator->due = now + INSULATOR_PERIOD_NS;
}

void insulator_report(const struct insulator *insulator, uint32_t tenant, struct report *report,
                      struct report_tenant *row)
{
    const struct plan *plan = insulator->plan;
    if (!plan || tenant >= plan->count || !insulator->watches[tenant].profile)
        return;
    json_decref(row->plan);
    row->plan = plan_explain(plan, tenant);
    char why[256];
    if (*plan_explain_verdict(plan, tenant, why, sizeof(why)))
        report_warn(report, "insulate=%g cannot be kept for %s: %s", plan->promise, row->name, why);
}

json_t *insulator_curve(const struct insulator *insulator, uint32_t tenant)
{
    const struct profile *profile =
        tenant < insulator->count ? insulator->watches[tenant].profile : NULL;
    if (!profile || profile->samples < LEAST_SAMPLES)
        return NULL;
    json_t *points = json_array();
    uint64_t end = profile->reuse.horizon * BLOCK_BYTES;
    for (uint64_t octave = MIB; points && octave <= end; octave *= 2) {
        for (uint64_t bytes = octave; bytes < 2 * octave && bytes <= end; bytes += octave / 4)
            json_array_append_new(points,
                                  json_pack("{sI sf}", "cache_bytes", (json_int_t)bytes,
                                            "miss_ratio", profile_miss_ratio(profile, bytes)));
    }
    return points;
}
