/* Merges segments by time. Each is sorted when its earliest record is due, so only those that
 * overlap in time are in memory. Past a limit on those, the one that is due last is put down and
 * decoded again later: the order is exact, and the memory bounded, whatever the trace. */
#include "trace/store/source.h"

#define LOADED_LIMIT 32

/* Insertion sort is linear on the usual, nearly ordered segment. This many moves a record show
 * that a segment is not one. */
#define MOVES_LIMIT 16

struct turn {
    int64_t time_ns;
    size_t record;
};

struct run {
    struct buffer text, records, turns;
    struct pending *owner;
};

struct pending {
    int64_t due_ns;
    struct trace_entry *entry;
    size_t taken;
    struct run *run; /* or NULL */
};

struct arrivals {
    struct source *source;
    struct pending *pendings;
    struct pending **heap;
    size_t count;
    struct run runs[LOADED_LIMIT];
};

static bool is_before(const struct pending *a, const struct pending *b)
{
    return a->due_ns != b->due_ns ? a->due_ns < b->due_ns : a < b;
}

static void sift_down(struct arrivals *arrivals, size_t at)
{
    struct pending **heap = arrivals->heap;
    for (size_t child; (child = 2 * at + 1) < arrivals->count; at = child) {
        child += child + 1 < arrivals->count && is_before(heap[child + 1], heap[child]);
        if (!is_before(heap[child], heap[at]))
            return;
        heap[at] = TAKE_LEAVING(heap[child], heap[at]);
    }
}

struct arrivals *arrivals_create(struct source *source)
{
    struct trace_entry *entries = BUFFER_ITEMS(source->trace->detail, struct trace_entry);
    size_t count = BUFFER_COUNT(source->trace->detail, struct trace_entry);
    struct arrivals *arrivals = calloc(1, sizeof(*arrivals));
    if (!arrivals || !(arrivals->pendings = calloc(count + 1, sizeof(struct pending))) ||
        !(arrivals->heap = calloc(count + 1, sizeof(struct pending *)))) {
        arrivals_destroy(arrivals);
        return NULL;
    }
    arrivals->source = source;
    for (size_t i = 0; i < count; i++) {
        arrivals->pendings[i] = (struct pending){entries[i].segment.first_ns, .entry = &entries[i]};
        if (source_wants(source, &entries[i]))
            arrivals->heap[arrivals->count++] = &arrivals->pendings[i];
    }
    for (size_t i = arrivals->count / 2; i-- > 0;)
        sift_down(arrivals, i);
    return arrivals;
}

void arrivals_destroy(struct arrivals *arrivals)
{
    if (!arrivals)
        return;
    for (size_t i = 0; i < LOADED_LIMIT; i++) {
        buffer_free(&arrivals->runs[i].text);
        buffer_free(&arrivals->runs[i].records);
        buffer_free(&arrivals->runs[i].turns);
    }
    free(arrivals->pendings);
    free(arrivals->heap);
    free(arrivals);
}

static int by_turn(const void *a, const void *b)
{
    const struct turn *x = a, *y = b;
    if (x->time_ns != y->time_ns)
        return x->time_ns < y->time_ns ? -1 : 1;
    return (x->record > y->record) - (x->record < y->record);
}

static void sort_turns(struct turn *turns, size_t count)
{
    size_t moves = 0;
    for (size_t i = 1; i < count; i++) {
        struct turn turn = turns[i];
        size_t at = i;
        for (; at > 0 && turns[at - 1].time_ns > turn.time_ns; at--)
            turns[at] = turns[at - 1];
        turns[at] = turn;
        moves += i - at;
        if (moves > MOVES_LIMIT * count) {
            qsort(turns, count, sizeof(*turns), by_turn);
            return;
        }
    }
}

static struct run *take_run(struct arrivals *arrivals)
{
    struct run *latest = arrivals->runs;
    for (struct run *run = arrivals->runs; run < arrivals->runs + LOADED_LIMIT; run++) {
        if (!run->owner)
            return run;
        if (is_before(latest->owner, run->owner))
            latest = run;
    }
    latest->owner->run = NULL;
    return latest;
}

static int load(struct arrivals *arrivals, struct pending *pending)
{
    struct source *source = arrivals->source;
    struct run *run = pending->run = take_run(arrivals);
    run->owner = pending;
    run->records.size = run->turns.size = 0;
    int status = source_load(source, pending->entry);
    struct turn turn = {0};
    for (struct record record; status > 0 && detail_next(source->decoder, &record);) {
        if (!source_selects(source, &record))
            continue;
        struct record *kept = buffer_extend(&run->records, sizeof(record));
        struct turn *its_turn = buffer_extend(&run->turns, sizeof(turn));
        if (!kept || !its_turn)
            return -ENOMEM;
        *kept = record;
        turn.time_ns = record_time(&record);
        *its_turn = turn;
        turn.record++;
    }
    /* The records' strings are in the payload. */
    run->text = TAKE_LEAVING(source->unpacker.bytes, run->text);
    sort_turns(BUFFER_ITEMS(run->turns, struct turn), turn.record);
    return status;
}

/* Gives the first of the heap its place, or takes it out when it is used up. */
static void settle(struct arrivals *arrivals)
{
    struct pending *pending = arrivals->heap[0];
    const struct buffer *turns = &pending->run->turns;
    if (pending->taken < BUFFER_COUNT(*turns, struct turn)) {
        pending->due_ns = BUFFER_ITEMS(*turns, struct turn)[pending->taken].time_ns;
    } else {
        TAKE(pending->run)->owner = NULL;
        arrivals->heap[0] = arrivals->heap[--arrivals->count];
    }
    sift_down(arrivals, 0);
}

int arrivals_next(struct arrivals *arrivals, const struct record **record)
{
    while (arrivals->count && !arrivals->heap[0]->run) {
        int status = load(arrivals, arrivals->heap[0]);
        if (status < 0)
            return status;
        settle(arrivals);
    }
    if (!arrivals->count)
        return 0;
    struct pending *pending = arrivals->heap[0];
    const struct turn *turn = &BUFFER_ITEMS(pending->run->turns, struct turn)[pending->taken++];
    *record = &BUFFER_ITEMS(pending->run->records, struct record)[turn->record];
    settle(arrivals);
    return 1;
}
