#include "fs/gate/turns.h"

#include "model/store/pool.h"

#define CONTENTION_NS NS_PER_S
/* A client that does nothing between requests is back through FUSE within this. */
#define BRIEF_NS (200 * NS_PER_US)
#define SMALL_BYTES (64 * KIB)
/* A transfer is prompt within this, or within twice the quickest on slower storage. */
#define PROMPT_NS NS_PER_MS
#define MOST_DEPTH 64

void turns_init(struct turns *turns)
{
    *turns = (struct turns){.small_ns = BRIEF_NS, .quickest_ns = NS_PER_S};
    scheduler_init(&turns->scheduler);
}

void turns_init_tenant(struct turns_tenant *tenant)
{
    *tenant = (struct turns_tenant){.depth = 1};
    scheduler_init_lane(&tenant->lane);
}

void turns_configure(struct turns *turns, const struct scheduler_rules *rules)
{
    struct scheduler_rules real = *rules;
    real.position = MAX(turns->small_ns, 1);
    real.brief = BRIEF_NS;
    scheduler_configure(&turns->scheduler, &real);
}

void turns_note(struct turns *turns, const struct turns_tenant *tenant)
{
    if (turns->latest[0].tenant != tenant)
        turns->latest[1] = turns->latest[0];
    turns->latest[0].tenant = tenant;
    turns->latest[0].time = turns->now;
}

bool turns_contended(const struct turns *turns, const struct turns_tenant *tenant)
{
    size_t other = turns->latest[0].tenant == tenant;
    bool lately =
        turns->latest[other].tenant && turns->now - turns->latest[other].time < CONTENTION_NS;
    const struct scheduled *first = TAILQ_FIRST(&turns->scheduler.all);
    return turns->scheduler.rules.turns && (lately || (first && first->lane != &tenant->lane));
}

/* Time that nobody else wanted runs up no debt. */
void turns_advance(struct turns *turns, int64_t now)
{
    int64_t part = turns->flying ? MAX(now - turns->now, 0) / turns->flying : 0;
    turns->now = MAX(turns->now, now);
    struct turn *turn;
    LIST_FOREACH(turn, &turns->flights, in_flight) {
        struct turns_tenant *tenant = turn->tenant;
        turn->busy_ns += part;
        tenant->demand_ns += part;
        scheduler_charge(&turns->scheduler, &tenant->lane,
                         &(struct scheduler_bill){.cost = turns_contended(turns, tenant) ? part : 0,
                                                  .end = turns->now});
    }
}

void turns_add(struct turns *turns, struct turns_tenant *tenant, struct turn *turn, uint64_t bytes)
{
    *turn = (struct turn){.tenant = tenant, .bytes = bytes, .arrival = turns->now};
    turns_note(turns, tenant);
    scheduler_add(&turns->scheduler, &tenant->lane, &turn->place, turns->now);
}

struct turn *turns_next(struct turns *turns, int64_t *retry)
{
    struct scheduled *place = scheduler_next(&turns->scheduler, turns->now, retry);
    if (!place)
        return NULL;
    struct turn *turn = OWNER_OF(place, struct turn, place);
    const struct turns_tenant *tenant = turn->tenant;
    int64_t depth = turns->depth ? turns->depth : (int64_t)tenant->depth;
    if (tenant->transfers < depth || !turns_contended(turns, tenant))
        return turn;
    *retry = turns->now + MAX(tenant->lane.credit, BRIEF_NS);
    return NULL;
}

void turns_start(struct turns *turns, struct turn *turn)
{
    struct turns_tenant *tenant = turn->tenant;
    scheduler_remove(&turns->scheduler, &turn->place);
    LIST_INSERT_HEAD(&turns->flights, turn, in_flight);
    turn->start = turns->now;
    turns->flying++;
    tenant->flying++;
    tenant->transfers += turn->bytes > 0;
    tenant->lane.serving = true;
}

static void learn(struct turns *turns, const struct turn *turn)
{
    struct turns_tenant *tenant = turn->tenant;
    int64_t took = turns->now - turn->start;
    if (turn->bytes <= SMALL_BYTES && turns->flying == 1)
        turns->small_ns += (MIN(took, 4 * turns->small_ns + BRIEF_NS) - turns->small_ns) / 16;
    turns->quickest_ns = MIN(took, turns->quickest_ns + turns->quickest_ns / 256 + 1);
    if (took > MAX(PROMPT_NS, 2 * turns->quickest_ns))
        tenant->depth = MAX(tenant->depth - 0.5, 1);
    else if (tenant->transfers >= (uint32_t)tenant->depth)
        tenant->depth = MIN(tenant->depth + 0.125, MOST_DEPTH);
}

void turns_finish(struct turns *turns, struct turn *turn)
{
    struct turns_tenant *tenant = turn->tenant;
    if (turn->bytes)
        learn(turns, turn);
    LIST_REMOVE(turn, in_flight);
    turns->flying--;
    tenant->transfers -= turn->bytes > 0;
    tenant->lane.serving = --tenant->flying > 0;
    tenant->wait_ns += turns->now - turn->arrival - turn->busy_ns;
}
