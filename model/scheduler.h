/* Chooses whose request a device serves next: in order of arrival, or in turns.
 *
 * With turns, each round gives every tenant credit in proportion to its share, and service spends
 * it; a debt is carried over. A tenant whose queue runs empty keeps its turn, and pays for the
 * idle device, through a pause too short to be worth two changes of tenant. After a longer pause
 * the turn passes on. A tenant that then comes back with credit goes first, and pays for the
 * positioning that this costs the one it displaced. */
#pragma once

#include <sys/queue.h>

#include "common/base.h"

struct lane;
TAILQ_HEAD(lane_list, lane);

/* A place in the queue, inside whatever waits. */
struct scheduled {
    TAILQ_ENTRY(scheduled) in_all, in_lane;
    struct lane *lane;
};
TAILQ_HEAD(scheduled_list, scheduled);

/* One tenant's queue. The first four fields are its owner's to change at any time. */
struct lane {
    double share;
    int64_t quantum;  /* ns; 0 for the scheduler's */
    int64_t patience; /* ns of pause to wait through at least */
    bool serving;     /* it has work in service that is charged as it goes, so it is not pausing */

    struct scheduled_list queue;
    TAILQ_ENTRY(lane) link;
    struct lane_list *list; /* the one that it is in, or NULL */
    int64_t credit;         /* ns */
    uint64_t round;         /* in which it last got credit */
    uint64_t served_round;  /* in which it was last served */
    int64_t busy_until;     /* the end of its last service */
    int64_t long_pause;     /* a running mean of its pauses, the brief ones aside */
    bool sequential;        /* its last request went on from the one before */
    struct lane *displacer;
};

struct scheduler_rules {
    bool turns;
    int64_t quantum;  /* the turn of a tenant with the mean share */
    int64_t position; /* what a change of tenant can cost; with 0 nobody is waited for */
    int64_t brief;    /* a client that does nothing between requests is back within this */
    /* A plan's: if `round` is not 0, it is divided among `round_shares`, and tenants that start
     * their turns share the cost of positioning. */
    int64_t round;
    double round_shares;
};

struct scheduler {
    struct scheduler_rules rules;
    struct scheduled_list all;
    struct lane_list returned, ready, spent;
    struct lane *current;
    int64_t idle_since; /* for the current tenant's sake, while others wait; or TIME_NEVER */
    uint64_t round;
    double shares, mean_share; /* the sum over this round's tenants; the mean over the last's */
    uint32_t lanes, last_lanes;
};

/* What a request that was served cost. */
struct scheduler_bill {
    int64_t cost;
    int64_t switching; /* the part that it would not have cost without the other tenants */
    int64_t end;       /* of its service */
    bool sequential;
};

void scheduler_init(struct scheduler *scheduler);
void scheduler_init_lane(struct lane *lane);
void scheduler_configure(struct scheduler *scheduler, const struct scheduler_rules *rules);

void scheduler_add(struct scheduler *scheduler, struct lane *lane, struct scheduled *item,
                   int64_t now);
/* The item to serve, which stays queued until it is removed. NULL if there is none yet: ask again
 * after the next add, or at *retry, which may be TIME_NEVER. */
struct scheduled *scheduler_next(struct scheduler *scheduler, int64_t now, int64_t *retry);
void scheduler_remove(struct scheduler *scheduler, struct scheduled *item);
void scheduler_charge(struct scheduler *scheduler, struct lane *lane,
                      const struct scheduler_bill *bill);
