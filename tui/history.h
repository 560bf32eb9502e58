/* Recent samples, divided by colour. A tenant keeps its colour slot until all are taken and one
 * that is far busier needs it; tenants without a slot share the last, so memory is fixed. */
#pragma once

#include "common/chart.h"
#include "common/report.h"

#define SLOT_OTHERS CHART_COLOURS
#define SLOT_COUNT (SLOT_OTHERS + 1)
#define HISTORY_LENGTH 256

/* The first are the utilizations, by enum resource. */
enum metric {
    METRIC_BYTES = RESOURCE_COUNT,
    METRIC_OPS,
    METRIC_COUNT,
};

struct stack {
    float parts[SLOT_COUNT];
};

/* Zeroed is empty. */
struct history {
    struct slot {
        char name[TENANT_NAME_SIZE];
        double weight; /* its recent part of the activity */
    } slots[SLOT_OTHERS];
    unsigned slot_count;
    struct stack samples[HISTORY_LENGTH][METRIC_COUNT];
    size_t count, next;
};

void history_add(struct history *history, const struct report *report);
void history_forget(struct history *history); /* the samples; colours stay */
unsigned history_slot(const struct history *history, const char *tenant);

/* `age` is 0 for the latest, and below `count`. */
const struct stack *history_at(const struct history *history, enum metric metric, size_t age);
double history_peak(const struct history *history, enum metric metric, size_t samples);
double stack_total(const struct stack *stack);
