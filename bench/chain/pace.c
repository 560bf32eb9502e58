#include "bench/chain/pace.h"

#include <math.h>
#include <string.h>

#include "bench/core/stop.h"
#include "common/clock.h"

#define CHECK_EVERY_NS (20 * NS_PER_MS)
#define CHECK_COST_RATIO 50 /* a slow check is made less often */
/* In a shorter pause the program was computing, and a sleep would cost more than it lasts. */
#define SHORTEST_SLEEP_NS (500 * NS_PER_US)

static struct pace_count ask_daemon(const struct site *site)
{
    struct pace_count count = {0};
    struct report report;
    struct error ignored;
    if (!site->control || control_status(site->control, CONTROL_SINCE_MOUNT, &report, &ignored) < 0)
        return count;
    for (size_t i = 0; i < report.tenant_count; i++) {
        const struct report_tenant *tenant = &report.tenants[i];
        if (strcmp(site->tenant ? tenant->name : tenant->phase, site->tenant ?: site->stage) == 0)
            count = (struct pace_count){
                true, tenant->ops_by_kind[OP_READ] + tenant->ops_by_kind[OP_WRITE],
                llround(tenant->latency.mean * (double)tenant->ops * 1e9)};
    }
    report_free(&report);
    return count;
}

static void check(struct pace *pace, int64_t now)
{
    const struct call_tally *tally = &pace->job->worker->tally;
    struct pace_count served = ask_daemon(pace->job->site);
    struct pace_count called = {true, tally->calls[CALL_READ] + tally->calls[CALL_WRITE],
                                (int64_t)tally->latency.sum_ns};
    /* If anybody else uses the tenant, its counters say nothing about these calls. */
    if (served.known && pace->served.known && pace->calls &&
        served.transfers - pace->served.transfers == called.transfers - pace->called.transfers) {
        int64_t on_the_way = MAX(called.latency_ns - pace->called.latency_ns -
                                     (served.latency_ns - pace->served.latency_ns),
                                 0);
        pace->owed_ns -= on_the_way - (int64_t)pace->calls * pace->round_trip_ns;
        pace->round_trip_ns = on_the_way / (int64_t)pace->calls;
    }
    pace->served = served;
    pace->called = called;
    pace->calls = 0;
    pace->next_check = served.known
                           ? now + MAX(CHECK_EVERY_NS, CHECK_COST_RATIO * (clock_now() - now))
                           : TIME_NEVER;
}

void pace_start(struct pace *pace, struct job *job)
{
    *pace = (struct pace){.job = job, .round_trip_ns = job->spec.chain->round_trip_ns};
}

int64_t pace_pause(struct pace *pace, int64_t pause_ns, uint64_t calls)
{
    const struct job *job = pace->job;
    int64_t start = clock_now();
    if (start >= pace->next_check)
        check(pace, start);
    pace->calls += calls;
    pace->owed_ns += pause_ns - (int64_t)calls * pace->round_trip_ns;
    int64_t end = MIN(start + pace->owed_ns, job->completed[0] ? TIME_NEVER : job->phase_deadline);
    if (end - start >= SHORTEST_SLEEP_NS && !stop_sleep_until(end))
        return start;
    int64_t now;
    while ((now = clock_now()) < end)
        continue;
    pace->owed_ns -= now - start;
    return now;
}
