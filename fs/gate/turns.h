/* Turns at real storage, where a request's cost is known only as it goes, and many can be in
 * flight. No clock, threads or I/O.
 *
 * Each moment is billed in equal parts to the requests then in flight. While tenants compete, each
 * may have only so many transfers in flight as the storage serves promptly: nothing can be taken
 * back from its queue, so that is what the next tenant waits behind. */
#pragma once

#include "model/scheduler.h"

struct turns_tenant {
    struct lane lane;
    uint32_t flying, transfers; /* requests in flight, and those of them that move data */
    double depth;               /* transfers that it may have in flight */
    int64_t demand_ns, wait_ns;
};

struct turn {
    struct scheduled place;
    LIST_ENTRY(turn) in_flight;
    struct turns_tenant *tenant;
    uint64_t bytes; /* 0 for a sync */
    int64_t arrival, start, busy_ns;
};

struct turns {
    struct scheduler scheduler;
    int64_t depth; /* for every tenant; 0 to find it by latency. Its owner's to change */
    LIST_HEAD(, turn) flights;
    uint32_t flying;
    int64_t now;
    int64_t small_ns, quickest_ns; /* what a small transfer takes lately, and the least of any */
    struct {
        const struct turns_tenant *tenant;
        int64_t time;
    } latest[2]; /* different tenants */
};

void turns_init(struct turns *turns);
void turns_init_tenant(struct turns_tenant *tenant);
void turns_configure(struct turns *turns, const struct scheduler_rules *rules);

/* Bills the time up to `now`, which the other calls then go by. */
void turns_advance(struct turns *turns, int64_t now);

/* Notes that a tenant is causing work for the storage. */
void turns_note(struct turns *turns, const struct turns_tenant *tenant);
/* Whether turns are taken, and another tenant has lately done so. */
bool turns_contended(const struct turns *turns, const struct turns_tenant *tenant);

void turns_add(struct turns *turns, struct turns_tenant *tenant, struct turn *turn, uint64_t bytes);
/* The request to start. NULL if there is none yet: ask again after any change, or at *retry. */
struct turn *turns_next(struct turns *turns, int64_t *retry);
void turns_start(struct turns *turns, struct turn *turn); /* any that waits, even out of turn */
void turns_finish(struct turns *turns, struct turn *turn);
