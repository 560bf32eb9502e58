#include "model/scheduler.h"

void scheduler_init(struct scheduler *scheduler)
{
    *scheduler = (struct scheduler){.idle_since = TIME_NEVER, .round = 2, .mean_share = 1};
    TAILQ_INIT(&scheduler->all);
    TAILQ_INIT(&scheduler->returned);
    TAILQ_INIT(&scheduler->ready);
    TAILQ_INIT(&scheduler->spent);
}

void scheduler_init_lane(struct lane *lane)
{
    *lane = (struct lane){.share = 1, .busy_until = -TIME_NEVER / 4};
    TAILQ_INIT(&lane->queue);
}

/* `list` may be NULL. */
static void move(struct lane *lane, struct lane_list *list)
{
    if (lane->list)
        TAILQ_REMOVE(lane->list, lane, link);
    lane->list = list;
    if (list)
        TAILQ_INSERT_TAIL(list, lane, link);
}

void scheduler_configure(struct scheduler *scheduler, const struct scheduler_rules *rules)
{
    bool starting = rules->turns && !scheduler->rules.turns;
    scheduler->rules = *rules;
    if (!starting)
        return;
    scheduler->current = NULL;
    scheduler->idle_since = TIME_NEVER;
    struct scheduled *item;
    TAILQ_FOREACH(item, &scheduler->all, in_all)
        move(item->lane, &scheduler->spent);
}

static int64_t turn_of(const struct scheduler *scheduler, const struct lane *lane)
{
    const struct scheduler_rules *rules = &scheduler->rules;
    double turn;
    if (rules->round && !lane->quantum) {
        turn = (double)rules->round * MIN(lane->share / rules->round_shares, 1);
    } else {
        /* The cap binds only on a newcomer, whose share is not in the mean yet. */
        double weight = MIN(lane->share / scheduler->mean_share, scheduler->last_lanes + 1);
        turn = (double)(lane->quantum ? lane->quantum : rules->quantum) * weight;
    }
    return MAX((int64_t)turn, 1);
}

/* Credit left from the round just before is kept, so that a client which was held up for a moment
 * loses nothing. Older credit is not. */
static void top_up(struct scheduler *scheduler, struct lane *lane)
{
    uint64_t rounds = scheduler->round - lane->round;
    if (!rounds)
        return;
    double turn = (double)turn_of(scheduler, lane);
    double credit = (double)lane->credit + (double)rounds * turn;
    lane->credit = (int64_t)MIN(credit, rounds == 1 ? 2 * turn : turn);
    lane->round = scheduler->round;
    scheduler->shares += lane->share;
    scheduler->lanes++;
}

/* The pause below which serving another costs more in positioning than it gains. */
static int64_t break_even(const struct scheduler *scheduler, const struct lane *lane)
{
    int64_t positioning = scheduler->rules.position * (lane->sequential ? 2 : 1);
    return MAX(positioning + positioning / 4 + scheduler->rules.brief, lane->patience);
}

/* Until when a tenant with an empty queue is waited for. */
static int64_t expected_by(const struct scheduler *scheduler, const struct lane *lane)
{
    if (lane->serving)
        return TIME_NEVER;
    if (!scheduler->rules.position)
        return lane->busy_until;
    int64_t worth = break_even(scheduler, lane);
    return lane->busy_until + (lane->long_pause >= worth ? scheduler->rules.brief : worth);
}

static bool is_present(const struct scheduler *scheduler, const struct lane *lane, int64_t now)
{
    return !TAILQ_EMPTY(&lane->queue) || now < expected_by(scheduler, lane);
}

void scheduler_add(struct scheduler *scheduler, struct lane *lane, struct scheduled *item,
                   int64_t now)
{
    bool was_empty = TAILQ_EMPTY(&lane->queue);
    bool in_time = now <= expected_by(scheduler, lane);
    item->lane = lane;
    TAILQ_INSERT_TAIL(&scheduler->all, item, in_all);
    TAILQ_INSERT_TAIL(&lane->queue, item, in_lane);
    if (!scheduler->rules.turns || !was_empty)
        return;

    int64_t pause = MIN(now - lane->busy_until, 3 * break_even(scheduler, lane));
    if (pause > scheduler->rules.brief)
        lane->long_pause += (pause - lane->long_pause) / 4;
    if (lane == scheduler->current || (lane->list && in_time))
        return;
    top_up(scheduler, lane);
    move(lane, lane->credit > 0 ? &scheduler->returned : &scheduler->spent);
}

/* Skips the rounds in which everyone would still be in debt. */
static void start_round(struct scheduler *scheduler, int64_t now)
{
    if (scheduler->lanes) {
        scheduler->mean_share = scheduler->shares / scheduler->lanes;
        scheduler->last_lanes = scheduler->lanes;
    }
    scheduler->shares = 0;
    scheduler->lanes = 0;

    int64_t rounds = INT64_MAX;
    for (struct lane *lane = TAILQ_FIRST(&scheduler->spent), *next; lane; lane = next) {
        next = TAILQ_NEXT(lane, link);
        if (is_present(scheduler, lane, now))
            rounds = MIN(rounds, MAX(-lane->credit, 0) / turn_of(scheduler, lane) + 1);
        else
            move(lane, NULL);
    }
    scheduler->round += (uint64_t)rounds;
    for (struct lane *lane = TAILQ_FIRST(&scheduler->spent), *next; lane; lane = next) {
        next = TAILQ_NEXT(lane, link);
        top_up(scheduler, lane);
        if (lane->credit > 0)
            move(lane, &scheduler->ready);
    }
}

static void make_current(struct scheduler *scheduler, struct lane *lane)
{
    move(lane, NULL);
    scheduler->current = lane;
}

static void displace(struct scheduler *scheduler, struct lane *by)
{
    struct lane *lane = scheduler->current;
    if (lane && lane->credit > 0) {
        lane->displacer = by;
        lane->list = &scheduler->ready;
        TAILQ_INSERT_HEAD(&scheduler->ready, lane, link);
    } else if (lane) {
        move(lane, &scheduler->spent);
    }
    make_current(scheduler, by);
}

/* Something is queued, so some tenant is present. */
static struct lane *whose_turn(struct scheduler *scheduler, int64_t now)
{
    if (!TAILQ_EMPTY(&scheduler->returned))
        displace(scheduler, TAILQ_FIRST(&scheduler->returned));
    for (;;) {
        struct lane *lane = scheduler->current;
        if (lane && is_present(scheduler, lane, now)) {
            if (lane->credit > 0)
                return lane;
            move(lane, &scheduler->spent);
        }
        scheduler->current = NULL;
        if (!TAILQ_EMPTY(&scheduler->returned))
            make_current(scheduler, TAILQ_FIRST(&scheduler->returned));
        else if (!TAILQ_EMPTY(&scheduler->ready))
            make_current(scheduler, TAILQ_FIRST(&scheduler->ready));
        else
            start_round(scheduler, now);
    }
}

struct scheduled *scheduler_next(struct scheduler *scheduler, int64_t now, int64_t *retry)
{
    *retry = TIME_NEVER;
    if (scheduler->idle_since != TIME_NEVER)
        scheduler->current->credit -= now - scheduler->idle_since;
    scheduler->idle_since = TIME_NEVER;
    if (!scheduler->rules.turns || TAILQ_EMPTY(&scheduler->all))
        return TAILQ_FIRST(&scheduler->all);

    struct lane *lane = whose_turn(scheduler, now);
    if (TAILQ_EMPTY(&lane->queue)) {
        scheduler->idle_since = lane->serving ? TIME_NEVER : now;
        *retry = MIN(expected_by(scheduler, lane), now + lane->credit);
    }
    return TAILQ_FIRST(&lane->queue);
}

void scheduler_remove(struct scheduler *scheduler, struct scheduled *item)
{
    TAILQ_REMOVE(&scheduler->all, item, in_all);
    TAILQ_REMOVE(&item->lane->queue, item, in_lane);
}

void scheduler_charge(struct scheduler *scheduler, struct lane *lane,
                      const struct scheduler_bill *bill)
{
    struct lane *displacer = TAKE(lane->displacer);
    lane->busy_until = bill->end;
    lane->sequential = bill->sequential;
    if (!scheduler->rules.turns)
        return;
    lane->credit -= bill->cost - bill->switching;
    if (displacer)
        displacer->credit -= bill->switching;
    else if (!scheduler->rules.round || lane->served_round == scheduler->round)
        lane->credit -= bill->switching;
    lane->served_round = scheduler->round;
}
