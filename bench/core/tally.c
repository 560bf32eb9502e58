#include "bench/core/tally.h"

void call_tally_merge(struct call_tally *into, const struct call_tally *other)
{
    into->ops += other->ops;
    for (size_t i = 0; i < CALL_COUNT; i++)
        into->calls[i] += other->calls[i];
    into->read_bytes += other->read_bytes;
    into->write_bytes += other->write_bytes;
    into->opens += other->opens;
    histogram_merge(&into->latency, &other->latency);
    into->unserved += other->unserved;
    into->late_s += other->late_s;
    into->late_unheld_s += other->late_unheld_s;
    into->sequential += other->sequential;
    into->unique_bytes += other->unique_bytes;
}

void measurement_merge(struct measurement *into, const struct measurement *later)
{
    call_tally_merge(&into->tally, &later->tally);
    into->seconds += later->seconds;
    into->cpu_seconds += later->cpu_seconds;
    into->cut_short |= later->cut_short;
    into->cpu_bound |= later->cpu_bound;
}

enum holdup measurement_holdup(const struct measurement *measurement)
{
    const struct call_tally *tally = &measurement->tally;
    double latency_s = (double)tally->latency.sum_ns * 1e-9;
    /* A millisecond is beyond a timer's ordinary lateness. */
    bool behind = tally->late_s > MAX(1e-3 * (double)tally->ops, latency_s / 10);
    if (!behind && !tally->unserved)
        return HOLDUP_NONE;
    return measurement->cpu_bound || tally->late_unheld_s > tally->late_s / 2 ? HOLDUP_GENERATOR
                                                                              : HOLDUP_STORAGE;
}
