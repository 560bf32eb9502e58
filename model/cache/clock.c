/* FIFO, in which a block that was hit since the hand last passed goes round once more. */
#include "model/cache/policy.h"

static void hit(UNUSED struct partition *partition, struct slot *slots, uint32_t at)
{
    slots[at].uses = 1;
}

static uint32_t victim(struct partition *partition, struct slot *slots)
{
    for (;;) {
        uint32_t at = queue_oldest(partition, slots);
        if (!slots[at].uses)
            return at;
        slots[at].uses = 0;
        queue_renew(partition, slots, at);
    }
}

const struct policy policy_clock = {.hit = hit, .victim = victim};
