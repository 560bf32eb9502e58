#include "trace/portrait/portrait.h"

#include <math.h>

#include "common/clock.h"
#include "trace/flow/journey.h"
#include "trace/map.h"

/* A thread that did less than this part of the busiest one's transfers is not one of the load's. */
#define LEAST_THREAD_PART 0.02

struct file {
    uint64_t number; /* among all tenants' files, from 1 */
    uint64_t cursor, end, size, blocks;
};

struct thread {
    struct extent life;
    uint64_t transfers;
    int64_t paused_ns;
};

/* What is needed only on the way. */
struct sitting {
    struct sample gaps[2]; /* of all requests, and of reads and writes */
    int64_t arrived_ns[2];
    bool any[2];
    struct extent period;
    int64_t replied_ns;
    double waiting_ns, busy_ns;
    struct map threads; /* of struct thread */
};

struct studio {
    struct portraits *portraits;
    struct sitting *sittings[TENANT_LIMIT];
    int64_t idle_ns;
    struct random random;
    struct map files;   /* of struct file, by tenant and inode */
    struct map cursors; /* by file and thread: the end of its last read, write, and either */
    struct map blocks;  /* of 64 bits, by file and place */
    uint64_t file_count;
};

static struct portrait *portrait_of(struct portraits *portraits, uint32_t tenant)
{
    if (!portraits->tenants[tenant])
        portraits->tenants[tenant] = calloc(1, sizeof(struct portrait));
    return portraits->tenants[tenant];
}

static void add_size(struct sizes *sizes, uint64_t size)
{
    sizes->counts[sizes_bucket(size)]++;
    sizes->sums[sizes_bucket(size)] += (double)size;
}

static void end_period(struct portrait *portrait, struct extent *period)
{
    if (portrait->period_count++ < PORTRAIT_PERIOD_LIMIT)
        buffer_put(&portrait->periods, period, sizeof(*period));
    portrait->active_ns += period->last_ns - period->first_ns;
    extent_merge(&portrait->span, period);
    period->used = false;
}

static void end_file(struct portrait *portrait, const struct file *file)
{
    portrait->files++;
    portrait->unique_bytes += MIN(file->blocks * BLOCK_BYTES, file->end);
    add_size(&portrait->file_sizes, MAX(file->size, file->end));
}

static void take_timing(struct studio *studio, struct portrait *portrait, struct sitting *sitting,
                        const struct op_record *op)
{
    int64_t end = op->start_ns + op->latency_ns;
    for (int i = 0; i <= record_is_transfer(op); i++) {
        if (TAKE_LEAVING(sitting->any[i], true))
            sample_add(&sitting->gaps[i], clock_seconds(op->start_ns - sitting->arrived_ns[i]),
                       &studio->random);
        sitting->arrived_ns[i] = op->start_ns;
    }
    if (sitting->period.used && op->start_ns - sitting->period.last_ns > studio->idle_ns)
        end_period(portrait, &sitting->period);
    extent_cover(&sitting->period, op->start_ns, end);
    if (record_is_awaited(op))
        portrait->waiting_s += clock_seconds(op->latency_ns);
    if (!record_is_transfer(op) && op->op != OP_FSYNC)
        return;
    sitting->waiting_ns += (double)op->latency_ns;
    sitting->busy_ns += (double)MAX(end - MAX(op->start_ns, sitting->replied_ns), 0);
    sitting->replied_ns = MAX(sitting->replied_ns, end);
}

static int take_thread(struct sitting *sitting, const struct op_record *op)
{
    struct thread *thread = record_bytes(op) ? map_put(&sitting->threads, op->tid, 0)
                                             : map_get(&sitting->threads, op->tid, 0);
    if (!thread)
        return record_bytes(op) ? -ENOMEM : 0;
    if (record_bytes(op) || op->op == OP_FSYNC) {
        thread->paused_ns += thread->life.used ? MAX(op->start_ns - thread->life.last_ns, 0) : 0;
        thread->transfers += op->op != OP_FSYNC;
        extent_cover(&thread->life, op->start_ns, op->start_ns + op->latency_ns);
    }
    return 0;
}

static int touch(struct studio *studio, struct file *file, uint64_t offset, uint64_t bytes)
{
    uint64_t block = offset / BLOCK_BYTES,
             end = block + howmany(offset % BLOCK_BYTES + bytes, BLOCK_BYTES);
    while (block < end) {
        uint64_t count = MIN(end - block, 64 - block % 64);
        uint64_t bits = UINT64_MAX >> (64 - count) << block % 64;
        uint64_t *word = map_put(&studio->blocks, file->number, block / 64);
        if (!word)
            return -ENOMEM;
        file->blocks += (uint64_t)__builtin_popcountll(bits & ~*word);
        *word |= bits;
        block += count;
    }
    return 0;
}

/* A transfer is sequential if it starts where the file's last one ended, or its thread's last
 * there, or that thread's last in the same direction. */
static int take_transfer(struct studio *studio, struct portrait *portrait,
                         const struct op_record *op)
{
    struct file *file = map_put(&studio->files, op->tenant, op->file);
    if (file && !file->number)
        file->number = ++studio->file_count;
    uint64_t *cursors = file ? map_put(&studio->cursors, file->number, op->tid) : NULL;
    if (!cursors)
        return -ENOMEM;
    uint64_t bytes = record_bytes(op);
    bool writes = op->op == OP_WRITE;
    portrait->transfers[writes]++;
    portrait->bytes[writes] += bytes;
    portrait->stable_writes += writes && op->flags & OP_FLAG_SYNC;
    portrait->sequential +=
        op->offset &&
        (op->offset == file->cursor || op->offset == cursors[writes] || op->offset == cursors[2]);
    add_size(&portrait->request_sizes[writes], bytes);
    cursors[writes] = cursors[2] = file->cursor = op->offset + bytes;
    file->end = MAX(file->end, file->cursor);
    file->size = op->file_size == UINT64_MAX ? 0 : op->file_size;
    return touch(studio, file, op->offset, bytes);
}

static int take_request(struct studio *studio, const struct op_record *op)
{
    struct portrait *portrait = portrait_of(studio->portraits, op->tenant);
    struct sitting **sitting = &studio->sittings[op->tenant];
    if (!*sitting && (*sitting = calloc(1, sizeof(**sitting))))
        (*sitting)->threads = MAP_OF(struct thread);
    if (!portrait || !*sitting)
        return -ENOMEM;
    portrait->ops[op->op]++;
    portrait->op_count++;
    take_timing(studio, portrait, *sitting, op);
    /* A new file may have the number of one that is gone. */
    struct file *old = op->op == OP_CREATE ? map_get(&studio->files, op->tenant, op->file) : NULL;
    if (old) {
        end_file(portrait, old);
        map_remove(&studio->files, old);
    }
    return take_thread(*sitting, op) ?: record_bytes(op) ? take_transfer(studio, portrait, op) : 0;
}

static int visit_request(void *context, const struct record *record, struct error *error)
{
    if (!(record->op.flags & OP_FLAG_SETUP) && take_request(context, &record->op) < 0)
        return error_set(error, -ENOMEM,
                         "the files and blocks do not fit in memory; select a part");
    return 0;
}

static int by_value(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

static void count_processes(struct portrait *portrait, const struct map *threads)
{
    AUTO_BUFFER struct buffer edges = {0}; /* twice a time, plus 1 where a life ends */
    uint64_t busiest = 0, gaps = 0;
    double paused = 0;
    for (const struct thread *thread = NULL; (thread = map_next(threads, thread));) {
        busiest = MAX(busiest, thread->transfers);
        gaps += thread->transfers - 1;
        paused += clock_seconds(thread->paused_ns);
    }
    portrait->think_s = gaps ? paused / (double)gaps : NAN;
    for (const struct thread *thread = NULL; (thread = map_next(threads, thread));)
        if ((double)thread->transfers >= LEAST_THREAD_PART * (double)busiest)
            buffer_put(&edges, (int64_t[]){2 * thread->life.first_ns, 2 * thread->life.last_ns + 1},
                       2 * sizeof(int64_t));
    if (edges.size)
        qsort(edges.data, BUFFER_COUNT(edges, int64_t), sizeof(int64_t), by_value);
    uint64_t alive = 0;
    for (size_t i = 0; i < BUFFER_COUNT(edges, int64_t); i++) {
        alive = BUFFER_ITEMS(edges, int64_t)[i] % 2 ? alive - 1 : alive + 1;
        portrait->processes = MAX(portrait->processes, alive);
    }
    /* Where the trace knows no threads, each request in flight stands for one. */
    if (threads->count == 1 && map_get(threads, 0, 0))
        portrait->processes = (uint64_t)llround(portrait->depth);
}

static void end_sitting(struct portrait *portrait, struct sitting *sitting)
{
    if (portrait) {
        end_period(portrait, &sitting->period);
        portrait->depth = sitting->busy_ns > 0 ? sitting->waiting_ns / sitting->busy_ns : 1;
        portrait->busy_frac =
            sitting->busy_ns / (double)MAX(portrait->span.last_ns - portrait->span.first_ns, 1);
        count_processes(portrait, &sitting->threads);
        portrait->times_transfers =
            4 * (portrait->ops[OP_READ] + portrait->ops[OP_WRITE]) >= portrait->op_count;
        portrait->gaps = TAKE_LEAVING(sitting->gaps[portrait->times_transfers], (struct sample){0});
    }
    sample_free(&sitting->gaps[0]);
    sample_free(&sitting->gaps[1]);
    map_free(&sitting->threads);
    free(sitting);
}

static int take_totals(void *context, const struct totals *totals, bool stands_in UNUSED,
                       struct error *error)
{
    struct portraits *portraits = context;
    const struct tally *tally = &totals->tally;
    const struct portrait *known = portraits->tenants[totals->tenant];
    if ((known && !known->from_totals) || !tally_ops(tally))
        return 0;
    struct portrait *portrait = portrait_of(portraits, totals->tenant);
    if (!portrait)
        return error_errno(error, "cannot read the totals");
    portrait->from_totals = true;
    for (size_t op = 0; op < OP_COUNT; op++)
        portrait->ops[op] += tally->ops[op];
    portrait->op_count += tally_ops(tally);
    portrait->transfers[0] += tally->ops[OP_READ];
    portrait->transfers[1] += tally->ops[OP_WRITE];
    portrait->bytes[0] += tally->counters[TALLY_READ_BYTES];
    portrait->bytes[1] += tally->counters[TALLY_WRITE_BYTES];
    extent_merge(&portrait->span, &tally->requests);
    portrait->active_ns = portrait->span.last_ns - portrait->span.first_ns;
    return 0;
}

int portraits_make(struct trace *trace, const struct trace_filter *filter, int64_t idle_ns,
                   struct portraits *portraits, struct error *error)
{
    *portraits = (struct portraits){0};
    struct studio studio = {.portraits = portraits,
                            .idle_ns = idle_ns,
                            .files = MAP_OF(struct file),
                            .cursors = MAP_OF(uint64_t[3]),
                            .blocks = MAP_OF(uint64_t)};
    random_seed(&studio.random, 1, 0);
    struct trace_filter requests = filter ? *filter : (struct trace_filter){0};
    requests.kinds = TRACE_KIND(RECORD_OP);
    int status = trace_walk(trace, &requests, TRACE_BY_ARRIVAL, visit_request, &studio, error);
    for (const struct file *file = NULL; (file = map_next(&studio.files, file));)
        end_file(portraits->tenants[map_key_of(file).key], file);
    for (size_t i = 0; i < TENANT_LIMIT; i++)
        if (studio.sittings[i])
            end_sitting(portraits->tenants[i], studio.sittings[i]);
    map_free(&studio.files);
    map_free(&studio.cursors);
    map_free(&studio.blocks);
    if (status < 0 || requests.glob_count)
        return status;
    return trace_walk_totals(trace, &requests, false, take_totals, portraits, error);
}

struct timing {
    struct portraits *portraits;
    struct random random;
};

static void take_journey(void *context, const struct journey *journey)
{
    struct timing *timing = context;
    struct portrait *portrait = timing->portraits->tenants[journey->tenant];
    if (!journey->is_request || !portrait ||
        (portrait->times_transfers && journey->op != OP_READ && journey->op != OP_WRITE))
        return;
    sample_add(&portrait->service, clock_seconds(journey_service_ns(journey)), &timing->random);
    sample_add(&portrait->latency, clock_seconds(journey->latency_ns), &timing->random);
}

int portraits_add_service(struct trace *trace, const struct trace_filter *filter,
                          struct portraits *portraits, struct error *error)
{
    struct timing timing = {.portraits = portraits};
    random_seed(&timing.random, 1, 1);
    return journeys_walk(trace, filter, take_journey, &timing, error);
}

void portraits_free(struct portraits *portraits)
{
    for (size_t i = 0; i < TENANT_LIMIT; i++) {
        AUTO_FREE struct portrait *portrait = TAKE(portraits->tenants[i]);
        if (!portrait)
            continue;
        buffer_free(&portrait->periods);
        sample_free(&portrait->gaps);
        sample_free(&portrait->service);
        sample_free(&portrait->latency);
    }
}

static double per_transfer(const struct portrait *portrait, uint64_t sum)
{
    return (double)sum / (double)MAX(portrait->transfers[0] + portrait->transfers[1], 1);
}

double portrait_size_mean(const struct portrait *portrait)
{
    return per_transfer(portrait, portrait->bytes[0] + portrait->bytes[1]);
}

double portrait_read_frac(const struct portrait *portrait)
{
    return per_transfer(portrait, portrait->transfers[0]);
}

double portrait_seq_frac(const struct portrait *portrait)
{
    return per_transfer(portrait, portrait->sequential);
}
