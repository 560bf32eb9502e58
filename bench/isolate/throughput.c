#include "bench/isolate/throughput.h"

#include <math.h>

#define BATCH_STEPS ((THROUGHPUT_READINGS - 1) / THROUGHPUT_BATCHES)
#define DRIFT 0.15

/* A tenant that is served in turns advances in steps. Its last count less its first is off by up
 * to a round over the time measured; the least-squares slope only by the square of that. */
static double slope(const double *seconds, const double *counts, size_t length)
{
    double mean = 0, products = 0, squares = 0;
    for (size_t i = 0; i < length; i++)
        mean += seconds[i] / (double)length;
    for (size_t i = 0; i < length; i++) {
        products += (seconds[i] - mean) * (counts[i] - counts[0]);
        squares += (seconds[i] - mean) * (seconds[i] - mean);
    }
    return squares > 0 ? MAX(products / squares, 0) : 0;
}

struct throughput throughput_estimate(const double seconds[THROUGHPUT_READINGS],
                                      const double counts[THROUGHPUT_READINGS], double confidence)
{
    struct moments moments = {0};
    double batches[THROUGHPUT_BATCHES];
    int rises = 0;
    for (size_t i = 0; i < THROUGHPUT_BATCHES; i++) {
        batches[i] = slope(seconds + i * BATCH_STEPS, counts + i * BATCH_STEPS, BATCH_STEPS + 1);
        moments_add(&moments, batches[i]);
        rises += i && batches[i] > batches[i - 1];
    }
    struct interval interval = stats_interval(&moments, confidence);
    double change = fabs(batches[THROUGHPUT_BATCHES - 1] - batches[0]);
    return (struct throughput){
        .rate = slope(seconds, counts, THROUGHPUT_READINGS),
        .margin = (interval.high - interval.low) / 2,
        .drifts = rises % (THROUGHPUT_BATCHES - 1) == 0 && change > DRIFT * moments.mean,
    };
}

double throughput_efficiency(const struct throughput *together, const struct throughput *alone,
                             double share, struct interval *interval)
{
    double due = share * alone->rate, efficiency = together->rate / due;
    /* The runs are independent, so to first order their relative errors add in squares. */
    double margin = hypot(together->margin / due, efficiency * alone->margin / alone->rate);
    *interval = (struct interval){MAX(efficiency - margin, 0), efficiency + margin};
    return efficiency;
}
