#include "model/laws.h"

#include <math.h>

#define ROUND_LIMIT 100000
#define SETTLED 1e-10

static double quotient(double amount, double time)
{
    return amount <= 0 ? 0 : time > 0 ? amount / time : INFINITY;
}

struct laws_bounds laws_bounds(const struct laws_class *class)
{
    double total = 0, n = class->customers;
    int busiest = 0;
    for (int k = 0; k < LAWS_STATIONS; k++) {
        total += class->demand[k];
        if (class->demand[k] > class->demand[busiest])
            busiest = k;
    }
    double largest = class->demand[busiest], alone = total + class->delay;
    double worst = MAX(n, 1) * total + class->delay; /* behind all the others, everywhere */
    return (struct laws_bounds){
        .throughput_low = quotient(n, worst + class->think),
        .throughput_high = MIN(quotient(n, alone + class->think), quotient(1, largest)),
        .response_low = MAX(alone, n * largest - class->think),
        .response_high = worst,
        .knee = quotient(alone + class->think, largest),
        .bottleneck = busiest,
    };
}

/* `found` is the queue that an arriving request finds at each station. */
static struct laws_solution arrive(const struct laws_class *class, double customers,
                                   const double found[LAWS_STATIONS])
{
    struct laws_solution solution = {.response = class->delay};
    for (int k = 0; k < LAWS_STATIONS; k++) {
        solution.residence[k] = class->demand[k] * (1 + found[k]);
        solution.response += solution.residence[k];
    }
    solution.throughput = quotient(customers, solution.response + class->think);
    return solution;
}

/* Little's law. */
static double queue_of(const struct laws_solution *solution, int station)
{
    double residence = solution->residence[station];
    return residence > 0 ? solution->throughput * residence : 0;
}

/* 0 when the exact method does not apply. */
static size_t count_states(const struct laws_class *classes, size_t count)
{
    double states = 1;
    for (size_t c = 0; c < count; c++) {
        if (classes[c].customers != floor(classes[c].customers))
            return 0;
        states *= classes[c].customers + 1;
    }
    return states <= LAWS_EXACT_STATES ? (size_t)states : 0;
}

/* A state is a population, numbered with a digit for each class. A request finds the queues of the
 * state that has one customer fewer in its class. */
static int solve_exactly(const struct laws_class *classes, size_t count, size_t states,
                         struct laws_solution *solutions)
{
    AUTO_FREE double *queues = calloc(states, LAWS_STATIONS * sizeof(double));
    if (!queues)
        return -ENOMEM;
    for (size_t state = 0; state < states; state++) {
        size_t stride = 1;
        for (size_t c = 0; c < count; c++) {
            size_t base = (size_t)classes[c].customers + 1, customers = state / stride % base;
            size_t before = customers ? state - stride : 0;
            solutions[c] = arrive(&classes[c], (double)customers, &queues[before * LAWS_STATIONS]);
            for (int k = 0; k < LAWS_STATIONS; k++)
                queues[state * LAWS_STATIONS + (size_t)k] += queue_of(&solutions[c], k);
            stride *= base;
        }
    }
    return 1;
}

/* A request is taken to find the mean queues, less its own customer's part of them. */
static void approximate(const struct laws_class *classes, size_t count,
                        struct laws_solution *solutions)
{
    double queues[LAWS_STATIONS] = {0}, change = 1;
    for (size_t c = 0; c < count; c++)
        solutions[c] = (struct laws_solution){0};
    for (int round = 0; round < ROUND_LIMIT && change > SETTLED; round++) {
        change = 0;
        for (size_t c = 0; c < count; c++) {
            double found[LAWS_STATIONS];
            for (int k = 0; k < LAWS_STATIONS; k++)
                found[k] = queues[k] - queue_of(&solutions[c], k) / MAX(classes[c].customers, 1);
            struct laws_solution next = arrive(&classes[c], classes[c].customers, found);
            for (int k = 0; k < LAWS_STATIONS; k++) {
                double growth = queue_of(&next, k) - queue_of(&solutions[c], k);
                queues[k] += growth;
                change = MAX(change, fabs(growth) / (1 + queues[k]));
            }
            solutions[c] = next;
        }
    }
}

int laws_mva(const struct laws_class *classes, size_t count, struct laws_solution *solutions)
{
    size_t states = count_states(classes, count);
    if (states)
        return solve_exactly(classes, count, states, solutions);
    approximate(classes, count, solutions);
    return 0;
}

double laws_users_response(const struct laws_users *users)
{
    return users->service + users->read.chance * users->read.visits * users->read.time +
           users->write.chance * users->write.visits * users->write.time;
}

struct laws_forecast laws_population(const struct laws_users *classes, size_t count)
{
    double users = 0, response = 0, think = 0;
    for (size_t c = 0; c < count; c++) {
        users += classes[c].count;
        response += classes[c].count * laws_users_response(&classes[c]);
        think += classes[c].count * classes[c].think;
    }
    if (users <= 0)
        return (struct laws_forecast){0};
    return (struct laws_forecast){response / users, quotient(users, (think + response) / users)};
}
