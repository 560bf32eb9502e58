/* A steady workload that is set up in a site's folder, and can then be run at any pace, any number
 * of times: Willy, and every workload file. */
#pragma once

#include "bench/core/site.h"
#include "bench/core/tally.h"
#include "bench/spec/spec.h"

/* One run. It ends at the first of `duration` and `ops`; 0 is no limit. */
struct pace {
    double rate;    /* operations a second; 0 for a closed loop */
    uint64_t depth; /* 0 for the spec's */
    int64_t duration;
    uint64_t ops;
    bool until_covered; /* past `ops` if need be, until 99% of Willy's bytes were touched */
    bool hurried;       /* without think times */
    int64_t backlog;    /* open loop: arrivals began this long before the start, unmeasured */
    int64_t patience;   /* open loop: give up once a request starts this late; 0 for never */
};

struct load;

/* What its files hold when they are made, and the room that they may come to take. */
uint64_t load_bytes(const struct spec *spec);
struct need load_need(const struct spec *spec);

/* Makes the files and warms the caches, in untimed stages. The spec must have passed spec_check.
 * Willy's data files are reused if an earlier load left them; any other files must be gone. */
int load_new(struct site *site, const struct spec *spec, struct load **load, struct error *error);
void load_free(struct load *load); /* takes NULL, and leaves the files */

static inline void auto_load(struct load **load)
{
    load_free(*load);
}
#define AUTO_LOAD CLEANUP(auto_load)

/* Runs in the site's current stage. On -EINTR, `measurement` holds what was done until then. */
int load_run(struct load *load, const struct pace *pace, struct measurement *measurement,
             struct error *error);
/* An unmeasured run, in a timed stage of its own. A duration of 0 does nothing. */
int load_warm_up(struct load *load, double rate, int64_t duration, struct error *error);
const char *load_engine(const struct load *load); /* of the last run */

/* Flushes what the runs wrote, and under --verify reads all of it back. */
int load_settle(struct load *load, struct error *error);
