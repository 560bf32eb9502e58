/* A period of a trace in equal steps, for each of its busiest tenants and for the others together.
 */
#pragma once

#include "common/chart.h"
#include "common/report.h"
#include "trace/reader.h"

#define TIMELINE_STEPS 160
#define TIMELINE_LANES CHART_COLOURS

struct timeline {
    int64_t from_ns, step_ns, to_ns; /* the last step may be short */
    size_t step_count;
    /* A lane's number is its colour. All but the last are sure to be one tenant. */
    struct lane {
        const struct report_tenant *tenant; /* in the report; NULL for the others */
        struct step {
            struct tally tally;
            double busy_s[RESOURCE_COUNT]; /* service counts where it falls, not where it began */
        } steps[TIMELINE_STEPS];
        struct tally all;
    } lanes[TIMELINE_LANES];
    size_t lane_count;
    uint8_t lane_of[TENANT_LIMIT];
    struct overlap overlap;
};

/* `report` is the summary of the same filter, and must outlive the timeline. */
int timeline_make(struct trace *trace, const struct trace_filter *filter,
                  const struct report *report, struct timeline **result, struct error *error);
void timeline_free(struct timeline **timeline); /* takes a pointer to NULL */

const char *timeline_lane_name(const struct lane *lane);
double timeline_step_seconds(const struct timeline *timeline, size_t step);
