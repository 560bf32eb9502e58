/* The search for a peak rate: the highest at which a response time stays under a threshold. It
 * knows nothing of storage or clocks; trials come from a callback. */
#pragma once

#include "common/error.h"
#include "common/stats.h"

enum search_method {
    SEARCH_BINARY,
    SEARCH_LINEAR,
    SEARCH_MODEL,
};

struct search_goal {
    double threshold;            /* seconds */
    double confidence, accuracy; /* of the peak rate's interval */
    enum search_method method;
    bool seeded;         /* `start` is thought to be near the peak */
    double start;        /* the first rate */
    double step;         /* of a linear search */
    size_t fixed_trials; /* at every rate; 0 to add trials only near the peak */
    double least_rate;   /* under which a trial has too few requests to tell anything */
};

struct trial {
    double rate, response;
    double offered;  /* the rate that chance made of it; starts equal to `rate` */
    bool overloaded; /* requests were left unserved, so `response` is only a lower bound */
};

/* Fills in the trial at trial->rate. -ETIME ends the search with what is known. */
typedef int trial_runner(void *context, struct trial *trial, struct error *error);

struct peak {
    double rate;
    struct interval interval; /* its high end is infinite if no rate was too much */
    bool converged;           /* the interval is as accurate as asked */
    bool fell_back;           /* from the model to binary search */
    size_t trials;
};

/* -ERANGE if even the least rate is over the threshold. */
int search_peak(const struct search_goal *goal, trial_runner *run, void *context, struct peak *peak,
                struct error *error);

/* How long before a trial its arrivals should begin. A queue that starts empty makes a short trial
 * look too good; this one starts as long as it would be at the peak, where the bias matters.
 * `percentile` is a fraction, or 0 for the mean. */
double search_backlog(double threshold, double percentile);
