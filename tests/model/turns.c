/* Turns at real storage, played against a disk that serves its queue in order, on a virtual clock.
 */
#include "tests/unit.h"

#include "fs/gate/turns.h"

#define MOST_CLIENTS 40
#define TURNAROUND_NS (40 * NS_PER_US)

struct client {
    struct turn turn; /* first, so that a turn leads to its client */
    size_t tenant;
    int64_t cost, think; /* with no cost, it is a sync that never ends */
    int64_t next, done;
    int64_t served, slowest;
};

struct play {
    struct turns turns;
    struct turns_tenant tenants[2];
    struct client clients[MOST_CLIENTS];
    size_t count;
    int64_t disk_free;
};

static void begin(struct play *play, bool take_turns)
{
    *play = (struct play){0};
    turns_init(&play->turns);
    turns_configure(&play->turns,
                    &(struct scheduler_rules){.turns = take_turns, .quantum = 50 * NS_PER_MS});
    turns_init_tenant(&play->tenants[0]);
    turns_init_tenant(&play->tenants[1]);
}

static void add(struct play *play, size_t tenant, int count, int64_t cost_us, int64_t think_us)
{
    while (count--)
        play->clients[play->count++] = (struct client){.tenant = tenant,
                                                       .cost = cost_us * NS_PER_US,
                                                       .think = think_us * NS_PER_US,
                                                       .done = TIME_NEVER};
}

static void move_on(struct play *play, struct client *client, int64_t now)
{
    if (client->done <= now) {
        turns_finish(&play->turns, &client->turn);
        client->served += client->cost;
        if (now > NS_PER_S)
            client->slowest = MAX(client->slowest, now - client->turn.arrival);
        client->next = now + TURNAROUND_NS + client->think;
        client->done = TIME_NEVER;
    }
    if (client->next <= now) {
        turns_add(&play->turns, &play->tenants[client->tenant], &client->turn,
                  client->cost ? 4096 : 0);
        client->next = TIME_NEVER;
    }
}

#define RUN_NS (5 * NS_PER_S)

static void run(struct play *play)
{
    for (int64_t now = 0, next; now < RUN_NS; now = next) {
        turns_advance(&play->turns, now);
        for (size_t i = 0; i < play->count; i++)
            move_on(play, &play->clients[i], now);
        for (struct turn *turn; (turn = turns_next(&play->turns, &next));) {
            struct client *client = (struct client *)turn;
            turns_start(&play->turns, turn);
            if (client->cost)
                client->done = play->disk_free = MAX(play->disk_free, now) + client->cost;
        }
        for (size_t i = 0; i < play->count; i++)
            next = MIN(next, MIN(play->clients[i].next, play->clients[i].done));
    }
}

static double part_of(const struct play *play, size_t tenant)
{
    int64_t served = 0;
    for (size_t i = 0; i < play->count; i++)
        served += play->clients[i].tenant == tenant ? play->clients[i].served : 0;
    return (double)served / RUN_NS;
}

static void shares_divide_the_time_whatever_the_depth_of_queue(UNUSED_STATE)
{
    struct play play;
    for (int share = 0; share <= 3; share++) {
        begin(&play, share > 0);
        play.tenants[0].lane.share = MAX(share, 1);
        add(&play, 0, 1, 1000, 0);
        add(&play, 1, 16, 2000, 0);
        run(&play);
        assert_near(part_of(&play, 0), share ? share / (share + 1.0) : 1 / 33.0, 0.04);
        assert_true(part_of(&play, 0) + part_of(&play, 1) > 0.95);
        assert_near((double)(play.tenants[0].demand_ns + play.tenants[1].demand_ns) / RUN_NS,
                    part_of(&play, 0) + part_of(&play, 1), 0.01);
    }
}

static void a_light_tenant_waits_behind_little(UNUSED_STATE)
{
    struct play play;
    begin(&play, true);
    add(&play, 0, 1, 100, 10000);
    add(&play, 1, 32, 2000, 0);
    run(&play);
    assert_in_range(play.clients[0].slowest, 1, 3 * 2000 * NS_PER_US);
    assert_true(part_of(&play, 1) > 0.9);
}

static void a_tenant_alone_is_never_held(UNUSED_STATE)
{
    struct play play;
    begin(&play, true);
    add(&play, 0, 32, 2000, 0);
    run(&play);
    assert_true(TAILQ_EMPTY(&play.turns.scheduler.all));
    assert_true(play.turns.flying >= 31);
}

static void an_endless_sync_costs_the_others_only_its_share(UNUSED_STATE)
{
    struct play play;
    begin(&play, true);
    add(&play, 0, 1, 0, 0);
    add(&play, 1, 1, 1000, 0);
    run(&play);
    assert_true(part_of(&play, 1) > 0.45);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shares_divide_the_time_whatever_the_depth_of_queue),
        cmocka_unit_test(a_light_tenant_waits_behind_little),
        cmocka_unit_test(a_tenant_alone_is_never_held),
        cmocka_unit_test(an_endless_sync_costs_the_others_only_its_share),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
