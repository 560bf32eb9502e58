#include "common/usage.h"

uint64_t usage_ops(const struct usage *usage)
{
    uint64_t total = 0;
    for (int op = 0; op < OP_COUNT; op++)
        total += usage->ops[op];
    return total;
}

void usage_subtract(struct usage *from, const struct usage *earlier)
{
    if (usage_ops(earlier))
        from->first_ns = MAX(from->first_ns, earlier->last_ns);
    for (int op = 0; op < OP_COUNT; op++)
        from->ops[op] -= earlier->ops[op];
    from->errors -= earlier->errors;
    from->read_bytes -= earlier->read_bytes;
    from->write_bytes -= earlier->write_bytes;
    from->hit_blocks -= earlier->hit_blocks;
    from->miss_blocks -= earlier->miss_blocks;
    from->overruns -= earlier->overruns;
    for (int resource = 0; resource < RESOURCE_COUNT; resource++) {
        from->demand_ns[resource] -= earlier->demand_ns[resource];
        from->wait_ns[resource] -= earlier->wait_ns[resource];
    }
    if (earlier->latency.count)
        histogram_subtract(&from->latency, &earlier->latency);
}
