/* The payload of a totals segment: a tally for each tenant and period. One period may have
 * several rows, which add up. */
#pragma once

#include "trace/format/segment.h"
#include "trace/tally.h"

struct totals {
    uint32_t tenant;
    int64_t start_ns, period_ns; /* it sums the records that began in this period */
    struct tally tally;
};

/* The part of its period in which the tenant was active. */
static inline struct extent totals_extent(const struct totals *totals)
{
    struct extent extent = tally_extent(&totals->tally);
    extent.last_ns = MIN(extent.last_ns, totals->start_ns + totals->period_ns - 1);
    return extent;
}

/* Replaces *totals, which starts zeroed and whose tally the caller frees at the end. Returns 1, 0
 * at the end of the payload, or -EBADMSG. */
int totals_decode(struct span *payload, struct totals *totals);

/* Gathers rows. Each tenant has two periods open, because records come only roughly in order. */
struct ledger {
    int64_t period_ns;
    struct totals *open[2 * TENANT_LIMIT];
    size_t slot_count;     /* those from here on have never been used */
    struct payload closed; /* encoded rows */
    struct extent extent;  /* of those */
};

void ledger_free(struct ledger *ledger);

/* The tally to add a record to. NULL if memory ran out, which `closed` then remembers. */
struct tally *ledger_tally(struct ledger *ledger, uint32_t tenant, int64_t time_ns);

/* Closes the rows of the periods that are over by then. */
void ledger_close(struct ledger *ledger, int64_t time_ns);

/* The header for the closed rows, which the caller goes on to pack. */
struct segment ledger_segment(struct ledger *ledger, uint32_t volume);
