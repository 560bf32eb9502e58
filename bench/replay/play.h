/* Plays a playbook in a folder that has its scenery: a process for each tenant, so that a mount can
 * tell them apart, and a thread for each lane. */
#pragma once

#include "bench/core/tally.h"
#include "bench/replay/playbook.h"

struct play_options {
    double speed;   /* 1 is as recorded, and 0 flat out */
    bool direct;    /* O_DIRECT for every file */
    const char *as; /* the one tenant to play everything as, or NULL */
};

/* How one tenant's part went. */
struct performance {
    struct call_tally tally; /* all but reads and writes count as CALL_GETATTR */
    struct histogram lag;    /* of each start, behind its time */
    int64_t last_lag;        /* of the step that was due last */
    int64_t last_due;        /* from the replay's start, as are the next two */
    int64_t first, last;     /* its first start and last end */
    uint64_t failures;       /* of steps that worked when they were recorded */
    struct error failure;    /* one of those */
    bool lost_direct;
};

void performance_merge(struct performance *into, const struct performance *other);

/* Fills in one performance for each of the playbook's tenants, also on -EINTR. */
int play_playbook(struct site *site, const struct playbook *playbook,
                  const struct play_options *options, struct performance *performances,
                  struct error *error);
