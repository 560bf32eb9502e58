/* Reads ahead of streams into the real page cache, in their tenants' turns. */
#pragma once

#include "fs/gate/pages.h"
#include "model/node/control.h"
#include "trace/record.h"

/* For a read that is about to be answered: plans what this thread is to fetch afterwards. */
void prefetch_plan(const struct op_record *read, const struct page_range *range, int fd,
                   const struct node_terms *terms);

/* Does what was planned, if anything. */
void prefetch_run(void);
