/* Evicts the block that was used last, which keeps most of a loop that is too large to fit. */
#include "model/cache/policy.h"

static uint32_t victim(struct partition *partition, UNUSED struct slot *slots)
{
    return partition->queues[QUEUE_MAIN].newest;
}

const struct policy policy_mru = {.hit = queue_renew, .victim = victim};
