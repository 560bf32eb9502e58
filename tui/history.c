#include "tui/history.h"

#include <string.h>

#define WEIGHT_DECAY 0.9
#define TAKEOVER_FACTOR 4
/* The parts of a resource that is less busy than this are too noisy to move colours. */
#define LEAST_BUSY 0.3

unsigned history_slot(const struct history *history, const char *tenant)
{
    for (unsigned slot = 0; slot < history->slot_count; slot++)
        if (strcmp(history->slots[slot].name, tenant) == 0)
            return slot;
    return SLOT_OTHERS;
}

double stack_total(const struct stack *stack)
{
    double total = 0;
    for (unsigned slot = 0; slot < SLOT_COUNT; slot++)
        total += stack->parts[slot];
    return total;
}

static double value_of(const struct report_tenant *tenant, int metric)
{
    return metric == METRIC_BYTES ? tenant->bytes_per_s
           : metric == METRIC_OPS ? tenant->ops_per_s
                                  : tenant->utilization[metric];
}

static double weight_of(const struct report_tenant *tenant, const double totals[METRIC_COUNT])
{
    double weight = 0;
    for (int metric = 0; metric < METRIC_COUNT; metric++)
        if (totals[metric] > (metric < RESOURCE_COUNT ? LEAST_BUSY : 0))
            weight = MAX(weight, value_of(tenant, metric) / totals[metric]);
    return weight;
}

/* The past of a slot's former tenant moves to the others, so that no colour lies. */
static void vacate(struct history *history, unsigned slot)
{
    for (size_t sample = 0; sample < HISTORY_LENGTH; sample++) {
        for (int metric = 0; metric < METRIC_COUNT; metric++) {
            float *parts = history->samples[sample][metric].parts;
            parts[SLOT_OTHERS] += TAKE_LEAVING(parts[slot], 0);
        }
    }
}

static void claim_slot(struct history *history, const char *name, double weight)
{
    unsigned slot = history_slot(history, name);
    if (slot != SLOT_OTHERS) {
        history->slots[slot].weight = MAX(history->slots[slot].weight, weight);
        return;
    }
    if (history->slot_count < SLOT_OTHERS) {
        slot = history->slot_count++;
    } else {
        slot = 0;
        for (unsigned i = 1; i < SLOT_OTHERS; i++)
            if (history->slots[i].weight < history->slots[slot].weight)
                slot = i;
        if (weight <= TAKEOVER_FACTOR * history->slots[slot].weight)
            return;
        vacate(history, slot);
    }
    snprintf(history->slots[slot].name, TENANT_NAME_SIZE, "%s", name);
    history->slots[slot].weight = weight;
}

void history_add(struct history *history, const struct report *report)
{
    double totals[METRIC_COUNT] = {0};
    for (size_t i = 0; i < report->tenant_count; i++)
        for (int metric = 0; metric < METRIC_COUNT; metric++)
            totals[metric] += value_of(&report->tenants[i], metric);
    for (unsigned slot = 0; slot < history->slot_count; slot++)
        history->slots[slot].weight *= WEIGHT_DECAY;
    for (size_t i = 0; i < report->tenant_count; i++) {
        double weight = weight_of(&report->tenants[i], totals);
        if (weight > 0)
            claim_slot(history, report->tenants[i].name, weight);
    }
    struct stack *sample = history->samples[history->next];
    memset(sample, 0, sizeof(history->samples[0]));
    for (size_t i = 0; i < report->tenant_count; i++) {
        unsigned slot = history_slot(history, report->tenants[i].name);
        for (int metric = 0; metric < METRIC_COUNT; metric++)
            sample[metric].parts[slot] += (float)value_of(&report->tenants[i], metric);
    }
    history->next = (history->next + 1) % HISTORY_LENGTH;
    history->count = MIN(history->count + 1, HISTORY_LENGTH);
}

void history_forget(struct history *history)
{
    history->count = 0;
}

const struct stack *history_at(const struct history *history, enum metric metric, size_t age)
{
    return &history->samples[(history->next + HISTORY_LENGTH - 1 - age) % HISTORY_LENGTH][metric];
}

double history_peak(const struct history *history, enum metric metric, size_t samples)
{
    double peak = 0;
    for (size_t age = 0; age < MIN(samples, history->count); age++)
        peak = MAX(peak, stack_total(history_at(history, metric, age)));
    return peak;
}
