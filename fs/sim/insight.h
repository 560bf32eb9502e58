/* The daemon's insulator: live miss-ratio curves, and the plan while `insulate` is on. The
 * collector feeds it, and the control thread reads it. */
#pragma once

#include "common/report.h"
#include "common/settings.h"
#include "trace/record.h"

int insight_start(const struct settings *settings);
void insight_stop(void);

void insight_observe(const struct op_record *op);
void insight_step(void);

void insight_report(uint32_t tenant, struct report *report, struct report_tenant *row);
json_t *insight_curve(uint32_t tenant); /* NULL until the tenant has read enough */
