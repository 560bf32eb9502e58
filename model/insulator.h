/* Keeps each tenant's live miss-ratio curve, and while `insulate` is on, keeps a node to a plan.
 *
 *     insulator_observe(insulator, &request);        for each request, at any time after it
 *     insulator_step(insulator, node, now, NULL);    as often as is convenient
 *     insulator_report(insulator, ...)               for display
 *
 * One thread at a time may use an insulator. That need not be the node's thread: only a step
 * touches the node, and only inside the lock that it is given. */
#pragma once

#include "common/report.h"
#include "model/node.h"

/* Call insulator_step at least this often while requests flow. */
#define INSULATOR_PERIOD_NS (250 * NS_PER_MS)

struct insulator;

struct insulator *insulator_create(const struct settings *settings); /* NULL if out of memory */
void insulator_destroy(struct insulator *insulator);                 /* takes NULL */

/* Takes requests of any kind. Without the memory for it, a tenant has no curve. */
void insulator_observe(struct insulator *insulator, const struct node_request *request);

struct insulator_lock {
    void *context;
    void (*lock)(void *context);
    void (*unlock)(void *context);
};

/* Returns at once unless a period has passed or a tenant has become active. It finds new settings
 * and tenants in the node by itself. `now` is on the node's clock; `lock` may be NULL. */
void insulator_step(struct insulator *insulator, struct node *node, int64_t now,
                    const struct insulator_lock *lock);

/* Sets row->plan if there is a plan, and warns if the promise to this tenant cannot be kept. */
void insulator_report(const struct insulator *insulator, uint32_t tenant, struct report *report,
                      struct report_tenant *row);

/* The miss ratios of its recent reads under LRU, without prefetch, as a new array of
 * {"cache_bytes", "miss_ratio"} in rising size. NULL if it has not read enough. */
json_t *insulator_curve(const struct insulator *insulator, uint32_t tenant);
