#include "trace/tally.h"

#include <string.h>

void extent_merge(struct extent *into, const struct extent *other)
{
    if (other->used)
        extent_cover(into, other->first_ns, other->last_ns);
}

static double idle_fraction(const struct overlap *overlap)
{
    int64_t busy = 0, span = overlap->periods[overlap->count - 1].end - overlap->forgotten_ns;
    for (size_t i = 0; i < overlap->count; i++)
        busy += overlap->periods[i].end - overlap->periods[i].start;
    return 1 - (double)busy / (double)span;
}

static int64_t insert_period(struct overlap *overlap, int64_t start, int64_t end)
{
    struct period *periods = overlap->periods;
    size_t after = overlap->count;
    while (after > 0 && periods[after - 1].start > end)
        after--;
    size_t first = after;
    int64_t absorbed = 0;
    for (; first > 0 && periods[first - 1].end >= start; first--) {
        absorbed += periods[first - 1].end - periods[first - 1].start;
        start = MIN(start, periods[first - 1].start);
        end = MAX(end, periods[first - 1].end);
    }
    if (after < overlap->count)
        memmove(periods + first + 1, periods + after, (overlap->count - after) * sizeof(*periods));
    overlap->count = overlap->count - after + first + 1;
    periods[first] = (struct period){start, end};
    return end - start - absorbed;
}

int64_t overlap_add(struct overlap *overlap, int64_t start, int64_t end)
{
    if (overlap->count == ARRAY_SIZE(overlap->periods)) {
        overlap->forgotten_ns = overlap->periods[OVERLAP_WINDOW - 1].end;
        overlap->count = OVERLAP_WINDOW;
        memcpy(overlap->periods, overlap->periods + OVERLAP_WINDOW, sizeof(overlap->periods) / 2);
    }
    int64_t added = 0;
    if (start < overlap->forgotten_ns && overlap->count) {
        int64_t unseen = MIN(end, overlap->forgotten_ns) - start;
        added = (int64_t)((double)unseen * idle_fraction(overlap));
        start += unseen;
    }
    return end > start ? added + insert_period(overlap, start, end) : added;
}

void tally_free(struct tally *tally)
{
    for (size_t i = 0; i < ARRAY_SIZE(tally->octaves); i++)
        free(tally->octaves[i]);
    *tally = (struct tally){0};
}

/* Without memory the latency is left out of the quantiles; the counts and the mean stay exact. */
void tally_add_latencies(struct tally *tally, unsigned bucket, uint64_t count)
{
    uint64_t **octave = &tally->octaves[bucket / TALLY_OCTAVE_SIZE];
    if (!*octave)
        *octave = calloc(TALLY_OCTAVE_SIZE, sizeof(**octave));
    if (*octave)
        (*octave)[bucket % TALLY_OCTAVE_SIZE] += count;
}

void tally_add_op(struct tally *tally, const struct op_record *op, struct overlap *overlap)
{
    uint64_t *counters = tally->counters;
    tally->ops[op->op]++;
    counters[TALLY_ERRORS] += op->result < 0;
    counters[op->op == OP_READ ? TALLY_READ_BYTES : TALLY_WRITE_BYTES] += record_bytes(op);
    counters[TALLY_HIT_BLOCKS] += op->hit_blocks;
    counters[TALLY_MISS_BLOCKS] += op->miss_blocks;
    counters[TALLY_OVERRUNS] += (op->flags & OP_FLAG_OVERRUN) != 0;
    counters[TALLY_LATENCY_NS] += (uint64_t)op->latency_ns;
    counters[TALLY_CPU_NS] += (uint64_t)op->cpu_ns;
    counters[TALLY_BACKING_NS] += (uint64_t)op->backing_ns;
    counters[TALLY_BACKING_BUSY_NS] +=
        (uint64_t)overlap_add(overlap, op->start_ns, op->start_ns + op->backing_ns);
    tally_add_latencies(tally, histogram_bucket(op->latency_ns), 1);
    extent_cover(&tally->requests, op->start_ns, op->start_ns + op->latency_ns);
}

void tally_add_event(struct tally *tally, const struct event *event)
{
    bool disk = event->kind == EVENT_DISK;
    if (!disk && event->kind != EVENT_LINK)
        return;
    tally->counters[disk ? TALLY_DISK_NS : TALLY_LINK_NS] += (uint64_t)event->busy_ns;
    tally->counters[disk ? TALLY_DISK_WAIT_NS : TALLY_LINK_WAIT_NS] += (uint64_t)event->wait_ns;
    extent_cover(&tally->services, event->time_ns, event->time_ns + event->busy_ns);
}

void tally_merge(struct tally *into, const struct tally *other)
{
    extent_merge(&into->requests, &other->requests);
    extent_merge(&into->services, &other->services);
    for (size_t i = 0; i < TALLY_COUNTER_COUNT; i++)
        into->counters[i] += other->counters[i];
    for (size_t i = 0; i < OP_COUNT; i++)
        into->ops[i] += other->ops[i];
    for (unsigned octave = 0; octave < ARRAY_SIZE(other->octaves); octave++)
        for (unsigned i = 0; other->octaves[octave] && i < TALLY_OCTAVE_SIZE; i++)
            tally_add_latencies(into, octave * TALLY_OCTAVE_SIZE + i, other->octaves[octave][i]);
}

struct extent tally_extent(const struct tally *tally)
{
    struct extent extent = tally->requests;
    extent_merge(&extent, &tally->services);
    return extent;
}

void tally_usage(const struct tally *tally, struct usage *usage)
{
    const uint64_t *counters = tally->counters;
    *usage = (struct usage){
        .errors = counters[TALLY_ERRORS],
        .read_bytes = counters[TALLY_READ_BYTES],
        .write_bytes = counters[TALLY_WRITE_BYTES],
        .hit_blocks = counters[TALLY_HIT_BLOCKS],
        .miss_blocks = counters[TALLY_MISS_BLOCKS],
        .overruns = counters[TALLY_OVERRUNS],
        .demand_ns[RESOURCE_CPU] = (int64_t)counters[TALLY_CPU_NS],
        .demand_ns[RESOURCE_BACKING] = (int64_t)counters[TALLY_BACKING_NS],
        .demand_ns[RESOURCE_DISK] = (int64_t)counters[TALLY_DISK_NS],
        .demand_ns[RESOURCE_LINK] = (int64_t)counters[TALLY_LINK_NS],
        .wait_ns[RESOURCE_DISK] = (int64_t)counters[TALLY_DISK_WAIT_NS],
        .wait_ns[RESOURCE_LINK] = (int64_t)counters[TALLY_LINK_WAIT_NS],
        .first_ns = tally->requests.first_ns,
        .last_ns = tally->requests.last_ns,
        .latency.sum_ns = counters[TALLY_LATENCY_NS],
    };
    memcpy(usage->ops, tally->ops, sizeof(usage->ops));
    usage->latency.count = usage_ops(usage);
    for (size_t octave = 0; octave < ARRAY_SIZE(tally->octaves); octave++)
        if (tally->octaves[octave])
            memcpy(usage->latency.buckets + octave * TALLY_OCTAVE_SIZE, tally->octaves[octave],
                   TALLY_OCTAVE_SIZE * sizeof(uint64_t));
}

uint64_t tally_ops(const struct tally *tally)
{
    uint64_t ops = 0;
    for (size_t i = 0; i < OP_COUNT; i++)
        ops += tally->ops[i];
    return ops;
}

int64_t tally_longest(const struct tally *tally)
{
    for (unsigned octave = ARRAY_SIZE(tally->octaves); octave-- > 0;)
        for (unsigned i = TALLY_OCTAVE_SIZE; tally->octaves[octave] && i-- > 0;)
            if (tally->octaves[octave][i])
                return histogram_bucket_middle(octave * TALLY_OCTAVE_SIZE + i);
    return 0;
}
