/* A report from mean value analysis. */
#include <math.h>

#include "trace/whatif/forecast/forecast.h"

/* The laws assume random service times, and know nothing of streams and turns. */
#define LAWS_ERROR 1.25

static uint64_t scaled(uint64_t count, double factor)
{
    return (uint64_t)MIN((double)count * factor + 0.5, 1e18);
}

static int add_row(struct report *report, const struct figures *figures,
                   const struct laws_solution *solution)
{
    const struct report_tenant *mix = &figures->row;
    struct report_tenant *row = report_add(report, mix->name, &(struct usage){0}, report->seconds);
    if (!row)
        return -ENOMEM;
    double rate = MIN(solution->throughput, 1e12), requests = rate * report->seconds;
    double factor = requests / (double)mix->ops;
    row->ops = MAX(scaled(mix->ops, factor), 1);
    for (int op = 0; op < OP_COUNT; op++)
        row->ops_by_kind[op] = scaled(mix->ops_by_kind[op], factor);
    row->errors = scaled(mix->errors, factor);
    row->read_bytes = scaled(mix->read_bytes, factor);
    row->write_bytes = scaled(mix->write_bytes, factor);
    row->hit_blocks = scaled(mix->hit_blocks, factor);
    row->miss_blocks = scaled(mix->miss_blocks, factor);
    row->hit_ratio = mix->hit_ratio;
    row->ops_per_s = rate;
    row->bytes_per_s = rate * (double)(mix->read_bytes + mix->write_bytes) / (double)mix->ops;
    row->latency.mean = MAX(solution->response, 0);
    for (int resource = 0; resource < RESOURCE_COUNT; resource++) {
        double demand = figures->class.demand[resource];
        row->demand_s[resource] = requests * demand * report->resources[resource].capacity;
        row->wait_s[resource] = requests * (solution->residence[resource] - demand);
    }
    return 0;
}

enum guess {
    BEST_GUESS,
    LEAST_DEMAND,
    MOST_DEMAND,
    GUESSES
};

int forecast_solve(struct forecast *forecast, struct error *error)
{
    size_t count = forecast->count;
    AUTO_FREE struct laws_class *classes = calloc(count + 1, sizeof(*classes));
    AUTO_FREE struct laws_solution *solutions = calloc(GUESSES * count + 1, sizeof(*solutions));
    int status = classes && solutions ? 0 : -ENOMEM;
    for (enum guess guess = 0; status >= 0 && guess < GUESSES; guess++) {
        for (size_t i = 0; i < count; i++) {
            const struct figures *figures = &forecast->figures[i];
            classes[i] = figures->class;
            double factor = guess == LEAST_DEMAND  ? figures->disk.low
                            : guess == MOST_DEMAND ? figures->disk.high
                                                   : 1;
            classes[i].demand[RESOURCE_DISK] *= factor;
            classes[i].delay *= factor;
        }
        status = laws_mva(classes, count, solutions + guess * count);
    }
    for (size_t i = 0; status >= 0 && i < count; i++) {
        struct figures *figures = &forecast->figures[i];
        const struct laws_solution *best = &solutions[i];
        figures->throughput = figures->latency = (struct interval){1, 1};
        for (enum guess guess = LEAST_DEMAND; guess < GUESSES; guess++) {
            double throughput = solutions[guess * count + i].throughput / best->throughput;
            double latency = solutions[guess * count + i].response / best->response;
            figures->throughput.low = fmin(figures->throughput.low, throughput);
            figures->throughput.high = fmax(figures->throughput.high, throughput);
            figures->latency.low = fmin(figures->latency.low, MAX(latency, 0));
            figures->latency.high = fmax(figures->latency.high, latency);
        }
        figures->throughput.low /= LAWS_ERROR;
        figures->throughput.high *= LAWS_ERROR;
        figures->latency.low /= LAWS_ERROR;
        figures->latency.high *= LAWS_ERROR;
        status = add_row(&forecast->report, figures, best);
    }
    if (status < 0)
        return error_set(error, status, "cannot predict: out of memory");
    report_finish(&forecast->report);
    return 0;
}
