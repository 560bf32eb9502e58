#include "model/limit.h"

#include "model/device.h"

/* A bucket holds this much time's worth, or one request if that is more. It lets a client that
 * was held up catch up, and bounds the error over a run of T to BURST / T. */
#define BURST_NS (25 * NS_PER_MS)

static int64_t price(double amount, double rate)
{
    return rate > 0 ? device_round_ns(amount * 1e9 / rate) : 0;
}

void limit_set(struct limit *limit, int64_t now, double iops, double bandwidth)
{
    if (iops != limit->iops)
        limit->ops_paid_until = now;
    if (bandwidth != limit->bandwidth)
        limit->bytes_paid_until = now;
    limit->iops = iops;
    limit->bandwidth = bandwidth;
}

int64_t limit_due(const struct limit *limit, uint64_t bytes)
{
    return MAX(limit->ops_paid_until + price(1, limit->iops),
               limit->bytes_paid_until + price((double)bytes, limit->bandwidth));
}

static void pay(int64_t *paid_until, int64_t now, int64_t amount)
{
    *paid_until = MAX(*paid_until, now - MAX(BURST_NS, amount)) + amount;
}

void limit_pay(struct limit *limit, int64_t now, uint64_t bytes)
{
    pay(&limit->ops_paid_until, now, price(1, limit->iops));
    pay(&limit->bytes_paid_until, now, price((double)bytes, limit->bandwidth));
}
