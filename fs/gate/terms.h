/* What the settings and the plan give each tenant. The node knows; these are recent copies. */
#pragma once

#include "model/node/control.h"

#define TERMS_PERIOD_NS (100 * NS_PER_MS)

struct node_terms terms_of(uint32_t tenant, int64_t now);

/* After a change of settings. */
void terms_expire(void);
