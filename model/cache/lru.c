/* Evicts the block that was used longest ago. */
#include "model/cache/policy.h"

const struct policy policy_lru = {.hit = queue_renew, .victim = queue_oldest};
