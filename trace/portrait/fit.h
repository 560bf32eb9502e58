/* Fits exponential and hyperexponential distributions to times. */
#pragma once

#include "common/random.h"
#include "common/stats.h"
#include "trace/format/bytes.h"

/* The moments of all the values, and a uniform sample of them. Zeroed is empty. */
struct sample {
    struct moments moments;
    struct buffer values; /* of double */
    double largest[2];    /* in falling order */
    struct moments runs;  /* of the sums of consecutive values */
    double run;
};

void sample_add(struct sample *sample, double value, struct random *random);
void sample_free(struct sample *sample);

#define FIT_PHASE_LIMIT 3

struct mixture {
    unsigned phases;
    double weights[FIT_PHASE_LIMIT], means[FIT_PHASE_LIMIT];
    double distance, p; /* Kolmogorov and Smirnov's */
};

enum fit_shape {
    FIT_EXPONENTIAL,
    FIT_HYPEREXPONENTIAL, /* more variable */
    FIT_NEITHER,          /* less variable */
};

struct time_fit {
    enum fit_shape shape;
    struct moments moments;
    unsigned discarded; /* long pauses in what is otherwise exponential */
    size_t tested;
    struct mixture exponential, best;
};

/* Sorts the sample, and takes what it discards out of it. */
struct time_fit fit_times(struct sample *sample);

enum arrival_pattern {
    ARRIVALS_POISSON,
    ARRIVALS_BURSTY,
    ARRIVALS_REGULAR,
};

/* The index of dispersion for intervals: 1 for a Poisson process. NAN in a short sample. */
double fit_dispersion(const struct sample *gaps);
enum arrival_pattern fit_pattern(const struct sample *gaps, const struct time_fit *fit);

/* The chance that so many values of a distribution are at least that far from it. */
double fit_kolmogorov(double distance, size_t count);

/* The chance that an arrival finds a G/M/1 server busy, with gaps like those of the sample. */
double fit_busy_at_arrival(const struct sample *gaps, double utilization);
