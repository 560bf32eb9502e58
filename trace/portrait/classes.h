/* Groups tenants that behave alike. */
#pragma once

#include "trace/portrait/portrait.h"

/* Numbers the classes from 1, in order of their first tenant; 0 is for a tenant with no requests.
 * With `wanted` at 0, the data decide how many there are. Returns their number, or -ENOMEM. */
int classes_cluster(const struct portraits *portraits, unsigned wanted,
                    uint32_t class_of[TENANT_LIMIT]);

/* The same from a trace, as insttrace characterize numbers them. */
int classes_assign(struct trace *trace, const struct trace_filter *filter,
                   uint32_t class_of[TENANT_LIMIT], struct error *error);

/* A class's tenants and, for each feature, its mean, interval, and the number of tenants that it
 * takes to know the mean within a relative `accuracy`. */
json_t *classes_to_json(struct trace *trace, const struct portraits *portraits,
                        const uint32_t class_of[TENANT_LIMIT], uint32_t number, double confidence,
                        double accuracy);
