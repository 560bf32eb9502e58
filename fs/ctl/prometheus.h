/* Reports in the text format of Prometheus. docs/metrics.md lists the names, which are for good. */
#pragma once

#include "common/report.h"

struct reading {
    const char *mount;
    bool up; /* its daemon answered, so the rest is valid */
    struct report report;
    json_t *histograms; /* for each tenant of the report, its [seconds, count] pairs in order */
};

void prometheus_print(FILE *out, const struct reading *readings, size_t count);
