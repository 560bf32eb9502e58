/* Queueing laws for closed networks. A customer thinks, sends one request, and waits for it. Times
 * are seconds, and rates are requests a second. */
#pragma once

#include "common/op.h"

#define LAWS_STATIONS RESOURCE_COUNT

/* A station of m channels counts as one server that is m times as fast, with the rest of its
 * service time as delay. */
struct laws_class {
    double customers;
    double think;
    double demand[LAWS_STATIONS]; /* for each request, at servers where requests queue */
    double delay;                 /* the part of a response for which nobody queues */
};

struct laws_bounds {
    double throughput_low, throughput_high;
    double response_low, response_high;
    double knee;    /* N*: from this many customers on, more of them only lengthen the queue */
    int bottleneck; /* the station with the largest demand */
};

/* The asymptotic bounds of a class that has the network to itself. What nothing limits is
 * INFINITY. */
struct laws_bounds laws_bounds(const struct laws_class *class);

struct laws_solution {
    double throughput, response;
    double residence[LAWS_STATIONS]; /* service and wait, for each request */
};

/* Mean value analysis of one class or several. It is exact, and returns 1, when the customers are
 * whole numbers with at most LAWS_EXACT_STATES combinations; otherwise it is the Bard-Schweitzer
 * approximation, typically within a few percent, and returns 0. -ENOMEM is the only failure. */
#define LAWS_EXACT_STATES (1 << 19)
int laws_mva(const struct laws_class *classes, size_t count, struct laws_solution *solutions);

/* A class of users, as in Subramanian's model of AFS servers. */
struct laws_users {
    double count, think;
    double service; /* without the disk */
    struct laws_disk_use {
        double chance, visits, time; /* that a request needs the disk; how often; for how long */
    } read, write;
};

double laws_users_response(const struct laws_users *users);

struct laws_forecast {
    double response, throughput;
};

/* The means over a population. Nobody queues in this model, so it holds at light load. */
struct laws_forecast laws_population(const struct laws_users *classes, size_t count);
