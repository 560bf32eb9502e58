#include "trace/format/totals.h"

static void put_extent(struct buffer *buffer, const struct extent *extent, int64_t base)
{
    buffer_put_number(buffer, extent->used);
    if (!extent->used)
        return;
    buffer_put_number(buffer, (uint64_t)(extent->first_ns - base));
    buffer_put_number(buffer, (uint64_t)(extent->last_ns - extent->first_ns));
}

static struct extent take_extent(struct span *row, int64_t base)
{
    struct extent extent = {.used = span_number(row) != 0};
    if (extent.used) {
        extent.first_ns = segment_time((uint64_t)base + span_number(row));
        extent.last_ns = extent.first_ns + segment_duration(span_number(row));
    }
    return extent;
}

/* Each number that is not 0, after the count of zeros since `*next`. */
static void put_sparse(struct buffer *buffer, const uint64_t *numbers, size_t first, size_t count,
                       size_t *next)
{
    for (size_t i = 0; numbers && i < count; i++) {
        if (!numbers[i])
            continue;
        buffer_put_number(buffer, first + i - *next);
        buffer_put_number(buffer, numbers[i]);
        *next = first + i + 1;
    }
}

static void put_list(struct buffer *buffer, const uint64_t *numbers, size_t count)
{
    size_t start = buffer->size, next = 0;
    put_sparse(buffer, numbers, 0, count, &next);
    buffer_wrap(buffer, start);
}

/* *index starts as UINT64_MAX. */
static bool next_sparse(struct span *list, uint64_t *index, uint64_t *number)
{
    if (!list->size)
        return false;
    *index += span_number(list) + 1;
    *number = span_number(list);
    return true;
}

static void take_list(struct span *row, uint64_t *numbers, size_t count)
{
    struct span list = span_wrapped(row);
    for (uint64_t index = UINT64_MAX, number; next_sparse(&list, &index, &number);)
        if (index < count)
            numbers[index] = number;
    row->bad |= list.bad;
}

static void encode(struct buffer *buffer, const struct totals *totals)
{
    const struct tally *tally = &totals->tally;
    size_t start = buffer->size, next = 0;
    buffer_put_number(buffer, totals->tenant);
    buffer_put_number(buffer, (uint64_t)(totals->start_ns / NS_PER_S));
    buffer_put_number(buffer, (uint64_t)(totals->period_ns / NS_PER_S));
    put_extent(buffer, &tally->requests, totals->start_ns);
    put_extent(buffer, &tally->services, totals->start_ns);
    put_list(buffer, tally->counters, TALLY_COUNTER_COUNT);
    put_list(buffer, tally->ops, OP_COUNT);
    size_t latencies = buffer->size;
    for (size_t i = 0; i < ARRAY_SIZE(tally->octaves); i++)
        put_sparse(buffer, tally->octaves[i], i * TALLY_OCTAVE_SIZE, TALLY_OCTAVE_SIZE, &next);
    buffer_wrap(buffer, latencies);
    buffer_wrap(buffer, start);
}

int totals_decode(struct span *payload, struct totals *totals)
{
    struct tally *tally = &totals->tally;
    tally_free(tally);
    if (!payload->size)
        return 0;
    struct span row = span_wrapped(payload);
    uint64_t tenant = span_number(&row);
    totals->tenant = (uint32_t)tenant;
    totals->start_ns = segment_time(span_number(&row) * NS_PER_S);
    totals->period_ns = segment_duration(span_number(&row) * NS_PER_S);
    tally->requests = take_extent(&row, totals->start_ns);
    tally->services = take_extent(&row, totals->start_ns);
    take_list(&row, tally->counters, TALLY_COUNTER_COUNT);
    take_list(&row, tally->ops, OP_COUNT);
    struct span latencies = span_wrapped(&row);
    for (uint64_t bucket = UINT64_MAX, count; next_sparse(&latencies, &bucket, &count);)
        tally_add_latencies(tally, (unsigned)MIN(bucket, HISTOGRAM_BUCKETS - 1), count);
    return row.bad || latencies.bad || tenant >= TENANT_LIMIT ? -EBADMSG : 1;
}

static void close_row(struct ledger *ledger, struct totals **slot)
{
    AUTO_FREE struct totals *totals = TAKE(*slot);
    struct extent extent = tally_extent(&totals->tally);
    extent_merge(&ledger->extent, &extent);
    encode(&ledger->closed.bytes, totals);
    tally_free(&totals->tally);
}

void ledger_free(struct ledger *ledger)
{
    ledger_close(ledger, TIME_NEVER);
    payload_free(&ledger->closed);
}

static bool holds(const struct totals *totals, int64_t time_ns)
{
    return totals && (uint64_t)(time_ns - totals->start_ns) < (uint64_t)totals->period_ns;
}

struct tally *ledger_tally(struct ledger *ledger, uint32_t tenant, int64_t time_ns)
{
    struct totals **slots = &ledger->open[2 * tenant];
    time_ns = MAX(time_ns, 0);
    for (int i = 0; i < 2; i++)
        if (holds(slots[i], time_ns))
            return &slots[i]->tally;

    int64_t number = time_ns / ledger->period_ns;
    struct totals **slot = &slots[number % 2];
    if (*slot)
        close_row(ledger, slot);
    *slot = malloc(sizeof(**slot));
    if (!*slot) {
        ledger->closed.bytes.failed = true;
        return NULL;
    }
    **slot = (struct totals){
        .tenant = tenant, .start_ns = number * ledger->period_ns, .period_ns = ledger->period_ns};
    ledger->slot_count = MAX(ledger->slot_count, 2 * (size_t)tenant + 2);
    return &(*slot)->tally;
}

void ledger_close(struct ledger *ledger, int64_t time_ns)
{
    for (size_t i = 0; i < ledger->slot_count; i++)
        if (ledger->open[i] && ledger->open[i]->start_ns + ledger->period_ns <= time_ns)
            close_row(ledger, &ledger->open[i]);
}

struct segment ledger_segment(struct ledger *ledger, uint32_t volume)
{
    struct extent extent = TAKE_LEAVING(ledger->extent, (struct extent){0});
    return (struct segment){
        .type = SEGMENT_TOTALS,
        .flags = ledger->period_ns > NS_PER_S ? SEGMENT_COARSE : 0,
        .volume = volume,
        .first_ns = extent.first_ns,
        .last_ns = extent.last_ns,
    };
}
