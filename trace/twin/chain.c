/* Counts how often each kind of step followed each other, and what lay between them. */
#include <inttypes.h>
#include <math.h>

#include "common/histogram.h"
#include "common/units.h"
#include "trace/twin/sets.h"
#include "trace/twin/twin.h"

#define START 0
#define END CHAIN_STEP_LIMIT
/* The shortest pauses are the kernel's round trip and little else. */
#define ROUND_TRIP_QUANTILE 0.1
#define ROUND_TRIP_LIMIT_S 100e-6
/* A file that is read in only a few places need not be made in full. */
#define SPARSEST_USE 16.0
#define ALWAYS_AFFORDABLE (256.0 * MIB)

struct state {
    struct step step;
    uint64_t count, bytes, departures;
};

struct passage {
    uint32_t from, to;
    uint64_t first, last; /* of the departures from `from`, those that went this way */
    uint64_t times, lookups, changes;
    int64_t pause_ns;
};

struct learner {
    struct file_sets sets;
    struct map numbers;  /* of uint32_t: each state's */
    struct map passages; /* by from and to */
    struct state states[CHAIN_STEP_LIMIT];
    uint32_t state_count;
    struct passage under_way;
    bool started;
    int64_t replied_ns;
    struct histogram pauses;
};

static int arrive(struct learner *learner, uint32_t state)
{
    struct passage *way = &learner->under_way;
    struct passage *passage = map_put(&learner->passages, way->from, state);
    if (!passage)
        return -ENOMEM;
    uint64_t departure = ++learner->states[way->from].departures;
    if (!passage->times++)
        *passage = (struct passage){.from = way->from, .to = state, .first = departure, .times = 1};
    passage->last = departure;
    passage->lookups += way->lookups;
    passage->changes += way->changes;
    passage->pause_ns += way->pause_ns;
    *way = (struct passage){.from = state};
    return 0;
}

/* What follows a sync depends on what was synced, so that is part of its state. */
static int take_step(struct learner *learner, const struct step *step, uint64_t bytes)
{
    uint64_t key = step->set;
    key = ((key * 8 + step->action) * 4 + step->file) * 8 + step->place;
    key = (key * 2 + step->sync) * 64 + sizes_bucket(bytes);
    bool after_transfer = learner->states[learner->under_way.from].bytes > 0;
    uint32_t *number =
        map_put(&learner->numbers, key,
                step->action == STEP_SYNC && after_transfer ? learner->under_way.from : 0);
    if (!number || (!*number && learner->state_count == CHAIN_STEP_LIMIT))
        return number ? -E2BIG : -ENOMEM;
    *number = *number ?: learner->state_count++;
    struct state *state = &learner->states[*number];
    state->step = *step;
    state->count++;
    state->bytes += MIN(bytes, CHAIN_SIZE_LIMIT);
    /* The twin's own create looks its name up too. */
    learner->under_way.lookups -= step->action == STEP_CREATE && learner->under_way.lookups;
    return arrive(learner, *number);
}

static int take_request(struct learner *learner, const struct op_record *op)
{
    struct step step;
    int status = file_sets_follow(&learner->sets, op, &step);
    if (status < 0 || (status == 0 && !record_is_awaited(op)))
        return status;
    int64_t pause =
        TAKE_LEAVING(learner->started, true) ? MAX(op->start_ns - learner->replied_ns, 0) : 0;
    learner->under_way.pause_ns += pause;
    if (pause)
        histogram_add(&learner->pauses, pause);
    learner->replied_ns = MAX(learner->replied_ns, op->start_ns + op->latency_ns);
    if (status > 0)
        return take_step(learner, &step, record_bytes(op));
    ++*(op_changes_metadata(op->op) ? &learner->under_way.changes : &learner->under_way.lookups);
    return 0;
}

static int take_record(void *context, const struct record *record, struct error *error)
{
    struct learner *learner = context;
    if (record->kind == RECORD_EVENT && record->event.kind == EVENT_PREFETCH)
        file_sets_prefetched(&learner->sets, &record->event);
    int status = record->kind != RECORD_OP || record->op.flags & OP_FLAG_SETUP
                     ? 0
                     : take_request(learner, &record->op);
    if (status == -E2BIG)
        return error_set(
            error, status,
            "the tenant takes over %d kinds of step; select a part, or give --twin steady",
            CHAIN_STEP_LIMIT);
    return status < 0 ? error_set(error, status, "the twin does not fit in memory; select a part")
                      : 0;
}

static void put_set(FILE *out, unsigned number, const struct file_set *set)
{
    fprintf(out, "\n[files %u]\ncount = %" PRIu64 "\n", number + 1, set->count);
    if (!set->count)
        return;
    double size =
        fmin(set->size_sum, fmax(SPARSEST_USE * (double)set->read_bytes, ALWAYS_AFFORDABLE));
    fprintf(out, "size = %s\ncached = %s\n",
            units_exact_size((uint64_t)ceil(size / (double)set->count)).text,
            2 * set->fetched_blocks < set->fresh_blocks ? "yes" : "no");
}

static void put_state(FILE *out, uint32_t number, const struct state *state)
{
    const struct step *step = &state->step;
    fprintf(out, "\n[step %" PRIu32 "]\n", number);
    if (number == START)
        return;
    fprintf(out, "do = %s\non = %u\n", step_actions[step->action], step->set + 1);
    if (step->file != STEP_FILE_SAME)
        fprintf(out, "file = %s\n", step_files[step->file]);
    if (state->bytes)
        fprintf(out, "at = %s\nsize = %s\n", step_places[step->place],
                units_exact_size((state->bytes + state->count / 2) / state->count).text);
    if (step->sync)
        fputs("sync = yes\n", out);
}

static void put_passage(FILE *out, const struct passage *passage)
{
    double times = (double)passage->times, lookups = (double)passage->lookups / times;
    double changes = (double)passage->changes / times;
    double pause = (double)passage->pause_ns / times;
    if (passage->to == END)
        fputs("then = end", out);
    else
        fprintf(out, "then = %" PRIu32, passage->to);
    fprintf(out, ", times %" PRIu64 ", first %" PRIu64 ", last %" PRIu64, passage->times,
            passage->first, passage->last);
    if (pause >= 100)
        fprintf(out, ", pause %.1fus", pause / 1000);
    if (passage->lookups)
        fprintf(out, ", lookups %.4g", lookups);
    if (passage->changes)
        fprintf(out, ", changes %.4g", changes);
    fputc('\n', out);
}

static int by_origin(const void *a, const void *b)
{
    const struct passage *x = a, *y = b;
    return x->from != y->from ? (x->from < y->from ? -1 : 1) : x->first < y->first ? -1 : 1;
}

static int put_chain(FILE *out, const struct learner *learner)
{
    AUTO_BUFFER struct buffer sorted = {0};
    for (const struct passage *passage = NULL; (passage = map_next(&learner->passages, passage));)
        buffer_put(&sorted, passage, sizeof(*passage));
    if (sorted.failed || !sorted.size)
        return -ENOMEM;
    struct passage *passages = BUFFER_ITEMS(sorted, struct passage);
    qsort(passages, learner->passages.count, sizeof(*passages), by_origin);
    double round_trip =
        fmin(histogram_quantile(&learner->pauses, ROUND_TRIP_QUANTILE), ROUND_TRIP_LIMIT_S);
    twin_write_header(out, "chain of steps");
    fprintf(out, "round-trip = %.1fus\n", round_trip * 1e6);
    for (unsigned i = 0; i < learner->sets.count; i++)
        put_set(out, i, &learner->sets.sets[i]);
    for (size_t i = 0; i < learner->passages.count; i++) {
        if (i == 0 || passages[i].from != passages[i - 1].from)
            put_state(out, passages[i].from, &learner->states[passages[i].from]);
        put_passage(out, &passages[i]);
    }
    return 0;
}

int twin_write_chain(FILE *out, const struct twin *twin, struct error *error)
{
    AUTO_FREE struct learner *learner = calloc(1, sizeof(*learner));
    if (!learner)
        return error_errno(error, "cannot make the twin");
    learner->numbers = MAP_OF(uint32_t);
    learner->passages = MAP_OF(struct passage);
    learner->state_count = START + 1;
    int status = file_sets_make(&learner->sets, twin->trace, &twin->filter, error)
                     ?: trace_walk(twin->trace, &twin->filter, TRACE_BY_ARRIVAL, take_record,
                                   learner, error);
    if (status == 0 && (arrive(learner, END) ?: put_chain(out, learner)) < 0)
        status = error_set(error, -ENOMEM, "cannot make the twin: out of memory");
    file_sets_free(&learner->sets);
    map_free(&learner->numbers);
    map_free(&learner->passages);
    return status;
}
