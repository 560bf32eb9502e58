/* What each tenant has been doing in the last five to ten seconds: its busiest processes and
 * files, and its slowest requests. The tables are small, so with many files the counts are lower
 * bounds; the trace has the exact ones. */
#pragma once

#include <jansson.h>

#include "trace/record.h"

void recent_add(const struct op_record *op);

/* Adds "seconds", "processes", "files" and "slowest". */
void recent_describe(json_t *object, uint32_t tenant, int64_t now);

void recent_free(void);
