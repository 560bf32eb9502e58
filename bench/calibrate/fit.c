#include "bench/calibrate/fit.h"

#include <math.h>

/* A request alone takes a little longer than the device does; this much is not another channel. */
#define CHANNEL_SLACK 0.2
/* Channels that explain all but this part of the crowded time leave nothing for a ceiling. */
#define CEILING_SLACK 0.03
/* A transfer that is less than this part of a request's time is lost in the noise. */
#define LEAST_TRANSFER 0.02

unsigned fit_channels(const struct timings *timings)
{
    double overlap = timings->single / timings->crowded;
    return (unsigned)fmax(fmin(ceil(overlap - CHANNEL_SLACK), FIT_DEPTH), 1);
}

struct fit fit_device(const struct timings *timings)
{
    struct fit fit = {.channels = fit_channels(timings)};
    /* A full queue hides the caller's delays, so where it can tell the same, it is believed. */
    double small = fit.channels * timings->crowded;
    if (timings->single < small * (1 - CEILING_SLACK)) {
        fit.iops = 1 / timings->crowded;
        small = timings->single;
    }

    /* Each of three rates is the bandwidth on some devices, and below it on the others: that of a
     * stream, that of large requests, and that of the time which large requests add. */
    double bytes = (double)timings->large_bytes, added = fit.channels * timings->large - small;
    fit.bandwidth = fmax(timings->sequential, bytes / timings->large);
    if (added > LEAST_TRANSFER * small)
        fit.bandwidth = fmax(fit.bandwidth, (bytes - (double)FIT_SMALL_BYTES) / added);
    fit.position = fmax(small - (double)FIT_SMALL_BYTES / fit.bandwidth, 0);
    return fit;
}

/* Flash may overlap more of its slow writes than of its reads. A ceiling then holds the reads to
 * their rate. A device that reads one at a time is a disk, and stays one. */
void fit_reconcile(struct fit *read, const struct fit *write)
{
    if (read->channels == 1 || write->channels <= read->channels)
        return;
    if (read->iops <= 0)
        read->iops = read->channels / (read->position + (double)FIT_SMALL_BYTES / read->bandwidth);
    read->channels = write->channels;
}
