/* S3-FIFO (Yang et al., SOSP 2023). A new block is tried in a tenth of the space, so a scan passes
 * through without disturbing the rest. */
#include "model/cache/policy.h"

#define TRIAL_PERCENT 10
#define HITS_TO_STAY 2
#define MOST_USES 3

static void hit(UNUSED struct partition *partition, struct slot *slots, uint32_t at)
{
    if (slots[at].uses < MOST_USES)
        slots[at].uses++;
}

static uint32_t victim(struct partition *partition, struct slot *slots)
{
    const struct queue *trial = &partition->queues[QUEUE_TRIAL];
    const struct queue *kept = &partition->queues[QUEUE_MAIN];
    uint64_t trial_room = MAX((uint64_t)partition->capacity * TRIAL_PERCENT / 100, 1);
    for (;;) {
        bool on_trial = trial->count >= trial_room || !kept->count;
        uint32_t at = on_trial ? trial->oldest : kept->oldest;
        if (slots[at].uses < (on_trial ? HITS_TO_STAY : 1))
            return at;
        slots[at].uses = on_trial ? 0 : (uint8_t)(slots[at].uses - 1);
        queue_renew(partition, slots, at);
    }
}

const struct policy policy_s3fifo = {
    .entrance = QUEUE_TRIAL,
    .ghost_percent = 100 - TRIAL_PERCENT,
    .hit = hit,
    .victim = victim,
};
