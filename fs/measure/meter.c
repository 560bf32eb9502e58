#include "fs/measure/meter.h"

#include <stdalign.h>
#include <stdatomic.h>
#include <sys/mman.h>

#include "common/clock.h"

#define REPLIER_SLOTS 512
/* Above the number of workers and errands. That leaves the time months, and it wraps. */
#define CALL_BITS 10
#define CALL_MASK ((UINT64_C(1) << CALL_BITS) - 1)

#define ADD(counter, amount) __atomic_fetch_add(&(counter), amount, __ATOMIC_RELAXED)
#define LOAD(counter) __atomic_load_n(&(counter), __ATOMIC_RELAXED)
#define STORE(counter, value) __atomic_store_n(&(counter), value, __ATOMIC_RELAXED)

struct replier {
    alignas(64) _Atomic uint64_t brackets; /* odd while one is open */
    _Atomic bool taken;
};

static int64_t epoch;
static struct usage *usages; /* pages that no tenant touches cost nothing */
static _Atomic bool active[TENANT_LIMIT];
static struct replier repliers[REPLIER_SLOTS];
static _Thread_local struct replier *replier;

static struct {
    alignas(64) _Atomic uint64_t crumb;
    _Atomic uint64_t backing; /* the start of the busy period, then the calls in progress */
    _Atomic int64_t backing_busy_ns;
} shared;

int meter_start(void)
{
    usages = mmap(NULL, TENANT_LIMIT * sizeof(*usages), PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (usages == MAP_FAILED) {
        usages = NULL;
        return -errno;
    }
    madvise(usages, TENANT_LIMIT * sizeof(*usages), MADV_NOHUGEPAGE);
    epoch = clock_now();
    return 0;
}

void meter_stop(void)
{
    if (usages)
        munmap(TAKE(usages), TENANT_LIMIT * sizeof(*usages));
}

int64_t meter_now(void)
{
    return clock_now() - epoch;
}

int64_t meter_epoch(void)
{
    return epoch;
}

uint64_t meter_next_crumb(void)
{
    return atomic_fetch_add_explicit(&shared.crumb, 1, memory_order_relaxed) + 1;
}

void meter_count_cache(uint32_t tenant, uint32_t hit_blocks, uint32_t miss_blocks)
{
    if (hit_blocks)
        ADD(usages[tenant].hit_blocks, hit_blocks);
    if (miss_blocks)
        ADD(usages[tenant].miss_blocks, miss_blocks);
}

void meter_count(const struct op_record *op)
{
    struct usage *usage = &usages[op->tenant];
    ADD(usage->ops[op->op], 1);
    if (op->result < 0)
        ADD(usage->errors, 1);
    else if (op->op == OP_READ)
        ADD(usage->read_bytes, (uint64_t)op->result);
    else if (op->op == OP_WRITE)
        ADD(usage->write_bytes, (uint64_t)op->result);
    if (op->flags & OP_FLAG_OVERRUN)
        ADD(usage->overruns, 1);
    meter_count_cache(op->tenant, op->hit_blocks, op->miss_blocks);
    ADD(usage->demand_ns[RESOURCE_CPU], op->cpu_ns);
    ADD(usage->demand_ns[RESOURCE_BACKING], op->backing_ns);
    ADD(usage->latency.sum_ns, (uint64_t)op->latency_ns);
    ADD(usage->latency.buckets[histogram_bucket(op->latency_ns)], 1);
    STORE(usage->last_ns, op->start_ns + op->latency_ns);
    if (!atomic_load_explicit(&active[op->tenant], memory_order_relaxed)) {
        STORE(usage->first_ns, op->start_ns);
        active[op->tenant] = true;
    }
}

bool meter_read(uint32_t tenant, struct usage *usage)
{
    if (!active[tenant])
        return false;
    _Static_assert(sizeof(*usage) % sizeof(uint64_t) == 0, "a usage is 64-bit counters");
    const uint64_t *from = (const uint64_t *)&usages[tenant];
    uint64_t *to = (uint64_t *)usage;
    for (size_t i = 0; i < sizeof(*usage) / sizeof(uint64_t); i++)
        to[i] = LOAD(from[i]);
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++)
        usage->latency.count += usage->latency.buckets[i];
    return true;
}

void meter_enter_backing(int64_t now)
{
    uint64_t word = atomic_load_explicit(&shared.backing, memory_order_relaxed), next;
    do
        next = word & CALL_MASK ? word + 1 : (uint64_t)now << CALL_BITS | 1;
    while (!atomic_compare_exchange_weak(&shared.backing, &word, next));
}

static int64_t busy_since(uint64_t word, int64_t now)
{
    int64_t span = (int64_t)(((uint64_t)now << CALL_BITS) - (word & ~CALL_MASK)) >> CALL_BITS;
    return MAX(span, 0);
}

void meter_leave_backing(int64_t now)
{
    uint64_t word = atomic_fetch_sub(&shared.backing, 1);
    if ((word & CALL_MASK) == 1)
        shared.backing_busy_ns += busy_since(word, now);
}

unsigned meter_backing_calls(void)
{
    return shared.backing & CALL_MASK;
}

int64_t meter_backing_busy(int64_t now)
{
    int64_t ended = shared.backing_busy_ns;
    uint64_t word = shared.backing;
    return ended + (word & CALL_MASK ? busy_since(word, now) : 0);
}

static void bracket(void)
{
    for (size_t i = 0; !replier; i = (i + 1) % REPLIER_SLOTS) {
        if (!atomic_exchange(&repliers[i].taken, true))
            replier = &repliers[i];
    }
    /* Release: the counts come before the bracket's end. Its start is followed by a system call,
     * which orders it before anything that the caller does next. */
    uint64_t brackets = atomic_load_explicit(&replier->brackets, memory_order_relaxed);
    atomic_store_explicit(&replier->brackets, brackets + 1, memory_order_release);
}

void meter_begin_reply(void)
{
    bracket();
}

void meter_end_reply(void)
{
    bracket();
}

void meter_settle(void)
{
    /* A reply can stall, as when its caller's pages are being swapped in. */
    int64_t deadline = meter_now() + NS_PER_S;
    for (size_t i = 0; i < REPLIER_SLOTS; i++) {
        uint64_t seen = repliers[i].brackets;
        while (seen % 2 == 1 && repliers[i].brackets == seen && meter_now() < deadline)
            usleep(20);
    }
}

void meter_end_thread(void)
{
    if (replier)
        TAKE(replier)->taken = false;
}

/* The thread's own clock costs a system call, so it is read only now and then, and after a
 * request that took suspiciously long. Between two readings, what passed but was not used is time
 * off the processor; meter_note_sleep keeps sleep out of that. */
static _Thread_local struct {
    int64_t passed_ns, used_ns;
} reading;

void meter_note_sleep(int64_t slept_ns)
{
    reading.passed_ns += slept_ns;
}

int64_t meter_cpu_used(int64_t elapsed_ns, int64_t now)
{
    static _Thread_local int64_t usual_ns;
    bool suspicious = elapsed_ns > 2 * usual_ns + 10 * NS_PER_US;
    if (suspicious || now - reading.passed_ns > NS_PER_MS) {
        int64_t used = clock_read(CLOCK_THREAD_CPUTIME_ID);
        int64_t lost = (now - reading.passed_ns) - (used - reading.used_ns);
        reading.passed_ns = now;
        reading.used_ns = used;
        if (suspicious)
            elapsed_ns = MAX(elapsed_ns - MAX(lost, 0), usual_ns);
    }
    usual_ns += (MIN(elapsed_ns, 10 * NS_PER_US) - usual_ns) / 8;
    return elapsed_ns;
}
