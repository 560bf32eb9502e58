#include "model/insulate/planner.h"

#include <math.h>

#include "model/cache/cache.h"
#include "model/device.h"

/* How the loss that the promise allows is spent. Losses multiply, and the rest is margin. */
#define LEAST_SWITCHING_PART 0.25
#define MOST_SWITCHING_PART 0.5
#define CACHE_PART 0.3
#define WASTED_PREFETCH_PART 0.25

/* What a request costs its client when it hits. A low guess errs towards more cache. */
#define HIT_NS 20e3
#define LEAST_TURN_NS 5e6
#define LONG_ROUND_NS 1e9
#define MOST_PATIENCE_NS 100e6
#define INCUMBENT_WEIGHT 2
#define PROVING_SAMPLES 64
#define LEAST_PARTITION (64 * KIB)
/* A stream has two ranges in the cache, and a little of what it has read. */
#define RANGES_HELD 2.25

struct planner {
    const struct settings *settings;
    const struct plan_demand *demands;
    struct plan *plan;
    struct device device;
    double loss;   /* 1 less the promise */
    double shares; /* of the active tenants */
    uint64_t common, spare;
    struct claim *claims;
    bool prefetch_given, quantum_given, fifo_given; /* by hand, for all tenants */
};

/* A tenant's bid for more of the spare cache. */
struct claim {
    size_t tenant;
    uint64_t bytes;
    double order;
};

static uint64_t whole_blocks(double bytes)
{
    return cache_blocks_to((uint64_t)MIN(bytes, (double)SETTINGS_CACHE_LIMIT)) * BLOCK_BYTES;
}

static double fraction(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

static double sequential_part(const struct plan_demand *demand)
{
    return demand->profile ? fraction(demand->profile->following, demand->profile->requests) : 0;
}

static double miss_time(const struct planner *planner, const struct misses *misses)
{
    const struct device_speed *speed = &planner->device.read;
    return misses->seeks * speed->position +
           fraction(misses->blocks * (double)BLOCK_BYTES * 1e9, speed->bandwidth);
}

/* The device time of a tenant's recent reads, had it had this cache. */
static double disk_time(const struct planner *planner, const struct profile *profile,
                        uint64_t cache)
{
    double time = 0;
    for (size_t step = profile_first_missed(cache); step < PROFILE_STEPS;
         step = profile_next_step(profile, step))
        time += miss_time(planner, &profile->steps[step]);
    return time;
}

/* The least cache with which its reads take at most `stretch` times as long as with `whole`. */
static uint64_t cache_for_reuse(const struct planner *planner, const struct profile *profile,
                                uint64_t whole, double stretch)
{
    if (!profile)
        return 0;
    double slack = (profile->reads * HIT_NS + disk_time(planner, profile, whole)) * (stretch - 1);
    for (size_t step = profile_first_missed(whole); step-- > 0;) {
        slack -= miss_time(planner, &profile->steps[step]);
        if (slack < 0)
            return profile_step_bytes(step);
    }
    return 0;
}

/* The part of the time that it would keep the device busy, alone with this cache. */
static double appetite(const struct planner *planner, size_t tenant, uint64_t whole)
{
    const struct profile *profile = planner->demands[tenant].profile;
    if (!profile || profile->reads <= 0 || planner->plan->choices[tenant].writes)
        return 1;
    double time = disk_time(planner, profile, whole);
    return time / (time + profile->reads * HIT_NS);
}

static bool in_common(const struct planner *planner, size_t tenant)
{
    return planner->plan->choices[tenant].active && !planner->plan->choices[tenant].own_cache;
}

static uint64_t buffers(const struct plan_choice *choice, uint64_t prefetch)
{
    return whole_blocks(RANGES_HELD * choice->streams * (double)prefetch);
}

/* A lone sequential writer needs no room: it has the device to itself during its turn. One that
 * writes in several places by turns needs as much as it has alone, to gather runs as long. */
static uint64_t write_buffers(const struct planner *planner, size_t tenant)
{
    if (!planner->demands[tenant].interleaves || planner->settings->write != WRITE_BACK)
        return 0;
    return MIN(node_common_dirty(planner->settings, planner->common),
               PROFILE_ENDS * planner->plan->flush) /
           BLOCK_BYTES * BLOCK_BYTES;
}

static bool lives_in_cache(const struct planner *planner, size_t tenant, uint64_t whole)
{
    return appetite(planner, tenant, whole) < planner->demands[tenant].share / planner->shares / 2;
}

/* Tenants that live in the cache leave device time to the rest, who can then bear more misses. */
static double extra_time(const struct planner *planner, uint64_t whole)
{
    double time = 1, shares = 0;
    for (size_t i = 0; i < planner->plan->count; i++) {
        if (in_common(planner, i) && lives_in_cache(planner, i, whole))
            time -= appetite(planner, i, whole);
        else if (planner->demands[i].active)
            shares += planner->demands[i].share / planner->shares;
    }
    return MAX(fraction(time, shares), 1);
}

/* What the tenants of a common space of `whole` bytes need in all; noted in the plan if `keep`. */
static uint64_t find_needs(struct planner *planner, uint64_t whole, bool keep)
{
    double stretch = 1 / (1 - planner->loss * CACHE_PART), extra = extra_time(planner, whole);
    uint64_t sum = 0;
    for (size_t i = 0; i < planner->plan->count; i++) {
        const struct plan_demand *demand = &planner->demands[i];
        struct plan_choice *choice = &planner->plan->choices[i];
        if (!choice->active)
            continue;
        uint64_t alone = choice->own_cache ? (uint64_t)planner->settings->cache : whole;
        uint64_t reuse = cache_for_reuse(planner, demand->profile, alone,
                                         stretch * (lives_in_cache(planner, i, whole) ? 1 : extra));
        reuse = MAX(reuse, demand->least_need);
        uint64_t need = reuse + buffers(choice, choice->allotment.prefetch);
        need = MIN(MAX(need, write_buffers(planner, i)), alone);
        sum += choice->own_cache ? 0 : need;
        if (keep) {
            choice->reuse = reuse;
            choice->need = need;
        }
    }
    return sum;
}

/* A larger cache also makes each tenant faster alone, and so raises the needs. */
static uint64_t find_shortfall(struct planner *planner, uint64_t needed)
{
    uint64_t whole = planner->common;
    for (int i = 0; i < 16 && needed > whole; i++) {
        whole = (needed + needed / 32 + MIB - 1) / MIB * MIB;
        needed = find_needs(planner, whole, false);
    }
    return MAX(whole, needed) - planner->common;
}

static int by_order(const void *a, const void *b)
{
    const struct claim *first = a, *second = b;
    if (first->order != second->order)
        return first->order < second->order ? -1 : 1;
    return first->tenant < second->tenant ? -1 : 1;
}

/* The size of partition that a tenant asks for in one round of bids. */
typedef uint64_t bid(const struct planner *planner, size_t tenant);

/* Lists the bids for more, the least for its share first. Returns their number. */
static size_t gather_claims(struct planner *planner, bid *wanted, double *shares)
{
    size_t count = 0;
    *shares = 0;
    for (size_t i = 0; i < planner->plan->count; i++) {
        const struct plan_choice *choice = &planner->plan->choices[i];
        uint64_t bytes = choice->own_cache ? 0 : wanted(planner, i);
        if (bytes <= choice->allotment.cache)
            continue;
        bytes -= choice->allotment.cache;
        planner->claims[count++] =
            (struct claim){i, bytes, (double)bytes / planner->demands[i].share};
        *shares += planner->demands[i].share;
    }
    qsort(planner->claims, count, sizeof(*planner->claims), by_order);
    return count;
}

static void grant(struct planner *planner, size_t tenant, uint64_t bytes)
{
    bytes = MIN(bytes, planner->spare);
    planner->plan->choices[tenant].allotment.cache += bytes;
    planner->spare -= bytes;
}

/* Max-min fair, by shares. */
static void divide(struct planner *planner, bid *wanted)
{
    double shares;
    size_t count = gather_claims(planner, wanted, &shares);
    for (const struct claim *claim = planner->claims; count--; claim++) {
        double share = planner->demands[claim->tenant].share;
        uint64_t fair = whole_blocks((double)planner->spare * share / MAX(shares, share));
        grant(planner, claim->tenant, MIN(claim->bytes, fair));
        shares -= share;
    }
}

static uint64_t bid_need(const struct planner *planner, size_t tenant)
{
    return planner->plan->choices[tenant].need;
}

/* Part of a need may be worth nothing, so as many as fit are met in full. A partition takes long to
 * fill, so one that is met gives way only to a far smaller need. */
static void meet_needs(struct planner *planner)
{
    double shares;
    size_t count = gather_claims(planner, bid_need, &shares);
    for (struct claim *claim = planner->claims; claim < planner->claims + count; claim++)
        claim->order /= planner->demands[claim->tenant].was_served ? INCUMBENT_WEIGHT : 1;
    qsort(planner->claims, count, sizeof(*planner->claims), by_order);
    for (const struct claim *claim = planner->claims; count--; claim++) {
        if (claim->bytes <= planner->spare)
            grant(planner, claim->tenant, claim->bytes);
        else if (planner->plan->divides_cache)
            planner->plan->choices[claim->tenant].verdict = PLAN_SHORT_OF_CACHE;
    }
}

static uint64_t bid_buffers(const struct planner *planner, size_t tenant)
{
    const struct plan_choice *choice = &planner->plan->choices[tenant];
    return MIN(buffers(choice, choice->allotment.prefetch), choice->need);
}

/* For the error of sampling, and for policies that do a little worse than LRU. */
static uint64_t bid_margin(const struct planner *planner, size_t tenant)
{
    const struct plan_choice *choice = &planner->plan->choices[tenant];
    return choice->active ? whole_blocks((double)choice->need * 1.06) + LEAST_PARTITION : 0;
}

static uint64_t deep_prefetch(const struct planner *planner, size_t tenant)
{
    const struct plan_choice *choice = &planner->plan->choices[tenant];
    double worthwhile = planner->demands[tenant].run_bytes * planner->loss * WASTED_PREFETCH_PART;
    if (choice->own_prefetch || !choice->streams)
        return choice->allotment.prefetch;
    uint64_t depth = planner->plan->transfer;
    while ((double)depth > worthwhile && depth > BLOCK_BYTES)
        depth /= 2;
    return MAX(whole_blocks((double)depth), choice->allotment.prefetch);
}

/* Turns keep the promise without deep prefetch, so all streams together get at most a quarter of
 * the cache for it. A writer likewise gets room to keep the device busy through a pause. */
static uint64_t bid_prefetch(const struct planner *planner, size_t tenant)
{
    const struct plan_choice *choice = &planner->plan->choices[tenant];
    uint64_t more = buffers(choice, deep_prefetch(planner, tenant) - choice->allotment.prefetch);
    if (choice->active && choice->writes)
        more += 2 * planner->plan->flush;
    uint64_t most = planner->common / 4 / MAX(planner->plan->sequential, 1);
    return choice->allotment.cache + MIN(more, most / BLOCK_BYTES * BLOCK_BYTES);
}

/* A curve cannot show the reuse of blocks that were read only once so far. So a tenant that is not
 * just streaming gets room to grow. */
static uint64_t bid_growth(const struct planner *planner, size_t tenant)
{
    const struct plan_demand *demand = &planner->demands[tenant];
    if (!demand->active || !demand->profile)
        return 0;
    if (sequential_part(demand) > 0.9)
        return cache_for_reuse(planner, demand->profile, planner->common, 1.001);
    uint64_t bytes = LEAST_PARTITION;
    while (bytes < 2 * reuse_footprint(&demand->profile->reuse) * BLOCK_BYTES)
        bytes *= 2;
    return MAX(bytes, planner->common / 16 / BLOCK_BYTES * BLOCK_BYTES);
}

/* A tenant keeps what it holds if nobody else has a use for it, unless it is only passing through.
 * One that has just loaded its data shows no reuse yet, and would be slow to get it back. */
static uint64_t bid_keep(const struct planner *planner, size_t tenant)
{
    const struct plan_choice *choice = &planner->plan->choices[tenant];
    bool passing = choice->active && (choice->streams || choice->writes);
    return passing ? 0 : planner->demands[tenant].held;
}

/* What is evicted is slow to come back, so that waits until a tenant's curve says something. */
static uint64_t bid_unproven(const struct planner *planner, size_t tenant)
{
    const struct plan_demand *demand = &planner->demands[tenant];
    bool unproven = demand->active && demand->profile && demand->profile->samples < PROVING_SAMPLES;
    return unproven ? bid_keep(planner, tenant) : 0;
}

static uint64_t bid_rest(const struct planner *planner, size_t tenant)
{
    return planner->demands[tenant].active ? planner->common : 0;
}

static void deepen_prefetch(struct planner *planner)
{
    divide(planner, bid_prefetch);
    for (size_t i = 0; i < planner->plan->count; i++) {
        struct plan_choice *choice = &planner->plan->choices[i];
        uint64_t depth = deep_prefetch(planner, i);
        uint64_t room = choice->allotment.cache - MIN(choice->reuse, choice->allotment.cache);
        if (choice->streams && depth < planner->plan->transfer)
            choice->short_runs = MIN(planner->demands[i].run_bytes, (double)INT64_MAX);
        while (buffers(choice, depth) > room + BLOCK_BYTES && depth > choice->allotment.prefetch)
            depth /= 2;
        choice->allotment.prefetch = MAX(whole_blocks((double)depth), choice->allotment.prefetch);
    }
}

static void plan_cache(struct planner *planner)
{
    uint64_t needed = find_needs(planner, planner->common, true);
    if (needed > planner->common)
        planner->plan->more_cache = find_shortfall(planner, needed);
    divide(planner, bid_buffers);
    meet_needs(planner);
    divide(planner, bid_margin);
    divide(planner, bid_unproven);
    deepen_prefetch(planner);
    divide(planner, bid_growth);
    divide(planner, bid_keep);
    divide(planner, bid_rest);
}

/* The round in which this much positioning takes up `part` of the loss that is allowed. */
static double round_for(const struct planner *planner, double positioning, double part)
{
    return positioning * (1 / (planner->loss * part) - 1);
}

/* Only a sequential tenant loses anything when its turn begins, and all share that loss. The round
 * is as short as a good margin allows. Some of the margin is given up to avoid a long one, which
 * means long waits, and shares that are even only over many seconds. */
static void plan_round(struct planner *planner)
{
    struct plan *plan = planner->plan;
    const struct device *device = &planner->device;
    double position = MAX(device->read.position, device->write.position) / (double)device->channels;
    double users = 0;
    for (size_t i = 0; i < plan->count; i++) {
        const struct plan_demand *demand = &planner->demands[i];
        if (!demand->active || !demand->uses_disk)
            continue;
        users++;
        plan->round_shares += demand->share;
        plan->sequential += demand->streams || sequential_part(demand) > 0.1;
    }
    if (!users)
        plan->round_shares = MAX(planner->shares, 1);
    double positioning = plan->sequential * position;
    double efficient =
        MAX(MIN(round_for(planner, positioning, LEAST_SWITCHING_PART), LONG_ROUND_NS),
            round_for(planner, positioning, MOST_SWITCHING_PART));
    plan->round = device_round_ns(MAX(efficient, MAX(users, 1) * MAX(2 * position, LEAST_TURN_NS)));
}

/* A tenant that gives the device up during a pause may find a slice in its way when it is back.
 * The larger its share, the longer the pause must be for that to be bearable. */
static int64_t patience_of(const struct planner *planner, double share)
{
    double due = share / MAX(planner->shares, share) * planner->plan->promise;
    return device_round_ns(MIN(planner->device.read.position * due / (1 - due), MOST_PATIENCE_NS));
}

static void finish_choice(const struct planner *planner, size_t tenant)
{
    const struct settings *settings = planner->settings;
    const struct plan_demand *demand = &planner->demands[tenant];
    const struct plan *plan = planner->plan;
    struct plan_choice *choice = &planner->plan->choices[tenant];
    if (demand->profile)
        choice->miss_ratio = profile_miss_ratio(demand->profile, choice->allotment.cache);
    choice->allotment.write_back = MAX(plan->flush, choice->allotment.prefetch);
    if (choice->writes)
        choice->allotment.dirty =
            MIN(node_common_dirty(settings, planner->common), choice->allotment.cache);
    choice->allotment.patience = patience_of(planner, demand->share);
    choice->turn = (int64_t)((double)plan->round * MIN(demand->share / plan->round_shares, 1));
    if (choice->own_quantum)
        choice->turn = demand->settings && demand->settings->quantum != SETTING_UNSET
                           ? demand->settings->quantum
                           : settings->quantum;

    if (!choice->active || demand->share >= planner->shares)
        return;
    if (planner->fifo_given)
        choice->verdict = PLAN_NO_TURNS;
    else if (choice->own_quantum && sequential_part(demand) > 0.5 && demand->uses_disk &&
             planner->device.read.position > (double)choice->turn * planner->loss)
        choice->verdict = PLAN_SHORT_QUANTUM;
    else if (choice->own_cache && choice->allotment.cache < choice->reuse)
        choice->verdict = PLAN_SMALL_PARTITION;
}

static struct plan_choice start_choice(const struct planner *planner,
                                       const struct plan_demand *demand)
{
    const struct settings *settings = planner->settings;
    const struct tenant_settings *own = demand->settings;
    bool own_prefetch = own && own->prefetch != SETTING_UNSET;
    return (struct plan_choice){
        .allotment.cache = own ? (uint64_t)MAX(own->cache, 0) : 0,
        .allotment.prefetch = (uint64_t)(own_prefetch ? own->prefetch : settings->prefetch),
        .streams = demand->active ? demand->streams : 0,
        .active = demand->active,
        .writes = demand->profile && demand->profile->writes > demand->profile->requests / 100,
        .own_cache = own && own->cache != SETTING_UNSET,
        .own_prefetch = own_prefetch || planner->prefetch_given,
        .own_quantum = (own && own->quantum != SETTING_UNSET) || planner->quantum_given,
    };
}

struct plan *plan_make(const struct settings *settings, const struct plan_demand *demands,
                       size_t count)
{
    AUTO_FREE struct claim *claims = calloc(count + 1, sizeof(*claims));
    AUTO_FREE struct plan *plan = calloc(1, sizeof(*plan) + count * sizeof(struct plan_choice));
    if (!claims || !plan)
        return NULL;
    struct planner planner = {
        settings,        demands, plan, device_assumed(settings), .loss = 1 - settings->insulate,
        .claims = claims};
    planner.spare = planner.common = node_common_cache(settings) / BLOCK_BYTES * BLOCK_BYTES;
    planner.prefetch_given = settings_given(settings, "prefetch");
    planner.quantum_given = settings_given(settings, "quantum");
    planner.fifo_given =
        settings->scheduler == SCHEDULER_FIFO && settings_given(settings, "scheduler");
    plan->promise = settings->insulate;
    plan->count = count;
    plan->divides_cache = node_bounds_cache(settings);
    plan->transfer =
        whole_blocks(device_seek_bytes(&planner.device, false) * plan->promise / planner.loss);
    plan->flush =
        whole_blocks(device_seek_bytes(&planner.device, true) * plan->promise / planner.loss);
    plan->flush = MAX(plan->flush, NODE_WRITE_BACK);
    for (size_t i = 0; i < count; i++) {
        plan->choices[i] = start_choice(&planner, &demands[i]);
        planner.shares += demands[i].active ? demands[i].share : 0;
    }
    plan_round(&planner);
    plan_cache(&planner);
    for (size_t i = 0; i < count; i++)
        finish_choice(&planner, i);
    return TAKE(plan);
}

static bool is_close(uint64_t a, uint64_t b)
{
    return MAX(a, b) - MIN(a, b) <= MAX(a, b) / 8;
}

bool plan_still_serves(const struct plan *old, const struct plan *new)
{
    if (old->count != new->count || old->round != new->round ||
        old->round_shares != new->round_shares || !is_close(old->more_cache, new->more_cache))
        return false;
    for (size_t i = 0; i < new->count; i++) {
        const struct plan_choice *was = &old->choices[i], *is = &new->choices[i];
        if (was->active != is->active || was->verdict != is->verdict || was->writes != is->writes ||
            !is_close(was->allotment.dirty, is->allotment.dirty) || was->streams != is->streams ||
            was->allotment.prefetch != is->allotment.prefetch ||
            was->allotment.cache < MIN(is->need + is->need / 32, is->allotment.cache) ||
            !is_close(was->allotment.cache, is->allotment.cache) ||
            !is_close(was->reuse, is->reuse))
            return false;
    }
    return true;
}
