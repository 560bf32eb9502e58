#include "trace/whatif/script/pacing.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* Shorter pauses than these are the way through the kernel, whose jitter can look like anything. */
#define LEAST_CLOCKED_PAUSE_NS 40e3
#define LEAST_RANDOM_PAUSE_NS 250e3
#define ROUND_TRIP_NS 20e3

/* The foreground steps of a stretch. */
struct stretch {
    size_t count;
    double starts[PACING_STRETCH], ends[PACING_STRETCH], pauses[PACING_STRETCH];
    bool overlaps;
};

struct quartiles {
    double median, range;
};

/* Reorders the values. */
static double median_of(double *values, size_t count)
{
    return gsl_stats_select(values, 1, count, count / 2);
}

static struct quartiles quartiles_of(double *values, size_t count)
{
    double median = median_of(values, count);
    double upper = median_of(values + count / 2, count - count / 2);
    return (struct quartiles){median, upper - median_of(values, count / 2)};
}

static size_t count_below(const double *values, size_t count, double limit)
{
    size_t below = 0;
    for (size_t i = 0; i < count; i++)
        below += values[i] < limit;
    return below;
}

static struct quartiles differences(const double *times, size_t count, size_t lag)
{
    double values[PACING_STRETCH];
    for (size_t i = lag; i < count; i++)
        values[i - lag] = times[i] - times[i - lag];
    return quartiles_of(values, count - lag);
}

/* A thread that sleeps for a think time drifts: the error after k requests is the square root of k
 * times that of one pause. One that keeps to a clock does not. Replies from a full device come like
 * clockwork too, but then they are steadier than the requests that follow them. */
static bool follows_a_clock(struct stretch *stretch)
{
    size_t count = stretch->count, lag = MIN(count / 3, 24);
    double least = MAX(LEAST_CLOCKED_PAUSE_NS, 0.05 * stretch->starts[count - 1] / (double)count);
    if (count_below(stretch->pauses + 1, count - 1, least) > count / 2)
        return false;
    struct quartiles period = differences(stretch->starts, count, 1);
    if (period.range > 0.5 * period.median)
        return false;
    struct quartiles pause = quartiles_of(stretch->pauses + 1, count - 1);
    double drift = differences(stretch->starts, count, lag).range;
    return drift < 1.8 * pause.range && drift <= 2 * differences(stretch->ends, count, lag).range;
}

static double mean_of(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return sum / (double)count;
}

/* A Kolmogorov-Smirnov test, with some slack for timers. It is tried at the mean first, which
 * spares most stretches the sorting. */
static bool is_exponential(double *values, size_t count)
{
    if (count < 2 * PACING_LEAST)
        return false;
    double mean = mean_of(values, count), n = (double)count, limit = 1.3 / sqrt(n) + 0.03;
    double distance = fabs(1 - exp(-1) - (double)count_below(values, count, mean) / n);
    if (mean < LEAST_RANDOM_PAUSE_NS || distance >= limit)
        return false;
    gsl_sort(values, 1, count);
    for (size_t i = 0; i < count; i++)
        distance = MAX(distance, fabs(1 - exp(-values[i] / mean) - ((double)i + 0.5) / n));
    return distance < limit;
}

static bool arrives_at_random(const struct stretch *stretch)
{
    double gaps[PACING_STRETCH];
    for (size_t i = 1; i < stretch->count; i++)
        gaps[i - 1] = stretch->starts[i] - stretch->starts[i - 1];
    return is_exponential(gaps, stretch->count - 1);
}

/* A thread that serves Poisson arrivals in turn finds the next one waiting as often as it is busy,
 * and otherwise pauses for an exponential time. */
static bool catches_up_at_random(struct stretch *stretch, double busy)
{
    double *pauses = stretch->pauses + 1;
    size_t count = stretch->count - 1, late = (size_t)(busy * (double)count);
    if (count - late < 2 * PACING_LEAST)
        return false;
    gsl_stats_select(pauses, 1, count, late);
    double soon = 0.05 * mean_of(pauses + late, count - late);
    return count_below(pauses, late, soon) >= late * 3 / 4 &&
           is_exponential(pauses + late, count - late);
}

enum loop pacing_judge(const struct step *steps, const struct timing *timings, size_t count)
{
    struct stretch stretch;
    double waited = 0, paused = 0;
    stretch.count = 0;
    stretch.overlaps = false;
    for (size_t i = 0; i < count; i++) {
        if (step_is_background(&steps[i]))
            continue;
        size_t at = stretch.count++;
        stretch.starts[at] = (double)(steps[i].start_ns - steps[0].start_ns);
        stretch.ends[at] = stretch.starts[at] + (double)timings[i].latency_ns;
        stretch.pauses[at] = (double)steps[i].think_ns;
        stretch.overlaps |= steps[i].beside > 0;
        waited += (double)timings[i].latency_ns;
        paused += at ? stretch.pauses[at] : 0;
    }
    if (stretch.count < PACING_LEAST || paused < LEAST_CLOCKED_PAUSE_NS * (double)stretch.count)
        return LOOP_CLOSED;
    if (follows_a_clock(&stretch))
        return stretch.overlaps ? LOOP_OPEN : LOOP_PACED;
    if (stretch.overlaps)
        return !pacing_depth(steps, count) && arrives_at_random(&stretch) ? LOOP_OPEN : LOOP_CLOSED;
    double busy = waited / (waited + paused);
    if (busy < 0.08)
        return arrives_at_random(&stretch) ? LOOP_OPEN : LOOP_CLOSED;
    return catches_up_at_random(&stretch, busy) ? LOOP_PACED : LOOP_CLOSED;
}

unsigned pacing_depth(const struct step *steps, size_t count)
{
    size_t sum = 0, alone = 0;
    unsigned most = 0;
    for (size_t i = 0; i < count; i++) {
        sum += steps[i].beside;
        alone += !steps[i].beside;
        most = MAX(most, steps[i].beside);
    }
    return most && alone * 16 <= count && 2 * sum >= count * most ? most + 1 : 0;
}

static bool follows_a_wake(const struct step *step, const struct timing *timing)
{
    return timing->wake_ns && step->think_ns < STEP_WORK_NS && !step_is_background(step);
}

/* Single wakes vary too much to subtract, so short pauses shrink together. The median wake is about
 * half of the mean. */
void pacing_remove_wakes(struct step *steps, const struct timing *timings, size_t count)
{
    double pauses[PACING_STRETCH], wake = 0, kept = 1;
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        if (follows_a_wake(&steps[i], &timings[i])) {
            pauses[found++] = (double)steps[i].think_ns;
            wake += (double)timings[i].wake_ns;
        }
    }
    double mean = found ? mean_of(pauses, found) : 0;
    if (mean > ROUND_TRIP_NS) {
        wake /= (double)found;
        double typical = MIN(median_of(pauses, found), mean) - wake / 2;
        kept = MAX(MAX(typical, mean - 2 * wake), ROUND_TRIP_NS) / mean;
    }
    for (size_t i = 0; i < count; i++) {
        if (follows_a_wake(&steps[i], &timings[i]))
            steps[i].think_ns = (int64_t)((double)steps[i].think_ns * kept);
        else if (!step_is_background(&steps[i]))
            steps[i].think_ns -= timings[i].wake_ns;
    }
}
