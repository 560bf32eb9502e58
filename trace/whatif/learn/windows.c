#include "trace/whatif/learn/windows.h"

#include <string.h>

#include "common/random.h"

#define STREAM_SLOTS 64
#define CONCURRENCY_LIMIT 64

struct watch {
    size_t open[WORK_KINDS];             /* the latest window of each kind, from 1 */
    uint64_t streams[STREAM_SLOTS];      /* hashes of where recent transfers ended */
    uint32_t threads[CONCURRENCY_LIMIT]; /* the latest first */
    int64_t replies[CONCURRENCY_LIMIT];  /* of the requests in flight */
    unsigned thread_count, reply_count;
};

enum work_kind work_kind_of(enum op op, unsigned flags)
{
    if (op == OP_FSYNC || op == OP_FSYNCDIR || (op == OP_WRITE && flags & OP_FLAG_SYNC))
        return WORK_SYNC;
    if (op == OP_READ || op == OP_WRITE)
        return WORK_TRANSFER;
    return op_changes_metadata(op) || op == OP_FORGET || op == OP_FALLOCATE ? WORK_CHANGE
                                                                            : WORK_QUERY;
}

const char *work_kind_name(enum work_kind kind)
{
    static const char *const names[WORK_KINDS] = {"transfer", "sync", "change", "query"};
    return names[kind];
}

void windows_free(struct windows *windows)
{
    buffer_free(&windows->all);
    buffer_free(&windows->watches);
}

static bool continues_a_stream(struct watch *watch, const struct op_record *op)
{
    uint64_t file = random_mix(op->file), start = random_mix(file + op->offset);
    uint64_t end = random_mix(file + op->offset + record_bytes(op));
    bool continues = watch->streams[start % STREAM_SLOTS] == start;
    watch->streams[end % STREAM_SLOTS] = end;
    return continues;
}

/* How many threads have taken a turn since this one's last, itself included. That shows concurrency
 * even where requests are too quick to overlap. */
static unsigned threads_in_turn(struct watch *watch, uint32_t thread)
{
    unsigned place = 0;
    while (place < watch->thread_count && watch->threads[place] != thread)
        place++;
    bool is_new = place == watch->thread_count;
    watch->thread_count += is_new && place < CONCURRENCY_LIMIT;
    if (place)
        memmove(watch->threads + 1, watch->threads,
                MIN(place, CONCURRENCY_LIMIT - 1) * sizeof(thread));
    watch->threads[0] = thread;
    return is_new ? 1 : place + 1;
}

static unsigned requests_in_flight(struct watch *watch, const struct op_record *op)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < watch->reply_count; i++)
        if (watch->replies[i] > op->start_ns)
            watch->replies[kept++] = watch->replies[i];
    if (kept < CONCURRENCY_LIMIT)
        watch->replies[kept++] = op->start_ns + op->latency_ns;
    return watch->reply_count = kept;
}

static void absorb(struct window *into, const struct window *other)
{
    into->requests += other->requests;
    double weight = (double)other->requests / (double)into->requests;
    for (int feature = 0; feature < TREE_CONCURRENCY; feature++)
        into->features[feature] += weight * (other->features[feature] - into->features[feature]);
    into->features[TREE_CONCURRENCY] =
        MAX(into->features[TREE_CONCURRENCY], other->features[TREE_CONCURRENCY]);
    for (int resource = 0; resource < MEASURED_RESOURCES; resource++)
        into->demand_ns[resource] +=
            weight * (other->demand_ns[resource] - into->demand_ns[resource]);
}

/* Adds to the open window of its tenant and kind if it falls into that, and returns true. */
static bool join(struct windows *windows, const struct window *window)
{
    const struct watch *watch = &BUFFER_ITEMS(windows->watches, struct watch)[window->tenant];
    size_t open = watch->open[window->kind];
    struct window *latest = open ? windows_at(&windows->all, open - 1) : NULL;
    if (!latest || window->start_ns >= latest->start_ns + windows->length_ns)
        return false;
    absorb(latest, window);
    return true;
}

static void open_at(struct windows *windows, size_t index, struct window window)
{
    window.start_ns -= window.start_ns % windows->length_ns;
    window.length_ns = windows->length_ns;
    *windows_at(&windows->all, index) = window;
    BUFFER_ITEMS(windows->watches, struct watch)[window.tenant].open[window.kind] = index + 1;
}

static void lengthen(struct windows *windows)
{
    struct watch *watches = BUFFER_ITEMS(windows->watches, struct watch);
    for (size_t i = 0; i < BUFFER_COUNT(windows->watches, struct watch); i++)
        memset(watches[i].open, 0, sizeof(watches[i].open));
    windows->length_ns *= 2;
    size_t kept = 0;
    for (size_t i = 0; i < windows_count(&windows->all); i++)
        if (!join(windows, windows_at(&windows->all, i)))
            open_at(windows, kept++, *windows_at(&windows->all, i));
    windows->all.size = kept * sizeof(struct window);
}

int windows_add(struct windows *windows, const struct op_record *op, uint32_t tenant,
                struct error *error)
{
    if (op->flags & OP_FLAG_SETUP)
        return 0;
    while (BUFFER_COUNT(windows->watches, struct watch) <= tenant && !windows->watches.failed)
        buffer_put(&windows->watches, &(struct watch){0}, sizeof(struct watch));
    if (windows->watches.failed)
        return error_set(error, -ENOMEM, "cannot read the trace: out of memory");
    struct watch *watch = &BUFFER_ITEMS(windows->watches, struct watch)[tenant];
    unsigned turns = op->tid ? threads_in_turn(watch, op->tid) : 1;
    unsigned flying = requests_in_flight(watch, op);
    struct window window = {
        .start_ns = op->start_ns,
        .tenant = tenant,
        .kind = work_kind_of(op->op, op->flags),
        .requests = 1,
        .features = {[TREE_SIZE] = (double)record_bytes(op),
                     [TREE_READS] = op->op == OP_READ,
                     [TREE_SEQUENTIAL] = record_is_transfer(op) && continues_a_stream(watch, op),
                     [TREE_CONCURRENCY] = MAX(turns, flying)},
        .demand_ns = {(double)op->cpu_ns, (double)op->backing_ns},
    };
    if (join(windows, &window))
        return 0;
    if (!buffer_extend(&windows->all, sizeof(window)))
        return error_set(error, -ENOMEM, "cannot read the trace: out of memory");
    open_at(windows, windows_count(&windows->all) - 1, window);
    size_t unavoidable = 2 * WORK_KINDS * BUFFER_COUNT(windows->watches, struct watch);
    while (windows_count(&windows->all) > MAX(windows->limit, unavoidable))
        lengthen(windows);
    return 0;
}

static int take_request(void *context, const struct record *record, struct error *error)
{
    return windows_add(context, &record->op, record->op.tenant, error);
}

int windows_read(struct windows *windows, struct trace *trace, const struct trace_filter *filter,
                 struct error *error)
{
    struct trace_filter requests = *filter;
    requests.kinds = TRACE_KIND(RECORD_OP);
    return trace_walk(trace, &requests, TRACE_BY_ARRIVAL, take_request, windows, error);
}

/* They were opened in order of time. */
void windows_finish(struct windows *windows, int64_t origin_ns)
{
    for (size_t i = 0; i < windows_count(&windows->all); i++)
        windows_at(&windows->all, i)->origin_ns = origin_ns;
    buffer_free(&windows->watches);
}
