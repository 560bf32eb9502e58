/* Evicts the block that came first, however it was used since. */
#include "model/cache/policy.h"

const struct policy policy_fifo = {.victim = queue_oldest};
