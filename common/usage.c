#include "common/usage.h"

uint64_t usage_ops(const struct usage *usage)
{
    uint64_t total = 0;
    for (int op = 0; op < OP_COUNT; op++)
        total += usage->ops[op];
    return total;
}

/* `sign` is 1 or -1; unsigned arithmetic wraps to the right difference. */
static void add_counters(struct usage *into, const struct usage *other, int64_t sign)
{
    uint64_t factor = (uint64_t)sign;
    for (int op = 0; op < OP_COUNT; op++)
        into->ops[op] += factor * other->ops[op];
    into->errors += factor * other->errors;
    into->read_bytes += factor * other->read_bytes;
    into->write_bytes += factor * other->write_bytes;
    into->hit_blocks += factor * other->hit_blocks;
    into->miss_blocks += factor * other->miss_blocks;
    into->overruns += factor * other->overruns;
    for (int resource = 0; resource < RESOURCE_COUNT; resource++) {
        into->demand_ns[resource] += sign * other->demand_ns[resource];
        into->wait_ns[resource] += sign * other->wait_ns[resource];
    }
}

void usage_merge(struct usage *into, const struct usage *other)
{
    if (usage_ops(other)) {
        bool empty = usage_ops(into) == 0;
        into->first_ns = empty ? other->first_ns : MIN(into->first_ns, other->first_ns);
        into->last_ns = empty ? other->last_ns : MAX(into->last_ns, other->last_ns);
    }
    add_counters(into, other, 1);
    if (other->latency.count)
        histogram_merge(&into->latency, &other->latency);
}

void usage_subtract(struct usage *from, const struct usage *earlier)
{
    if (usage_ops(earlier))
        from->first_ns = MAX(from->first_ns, earlier->last_ns);
    add_counters(from, earlier, -1);
    if (earlier->latency.count)
        histogram_subtract(&from->latency, &earlier->latency);
}
