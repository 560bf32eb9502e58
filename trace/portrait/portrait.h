/* What each tenant asked of the storage, apart from a benchmark's set-up. */
#pragma once

#include "trace/portrait/fit.h"
#include "trace/reader.h"

#define PORTRAIT_IDLE_NS NS_PER_S
#define PORTRAIT_PERIOD_LIMIT 100

/* Bucket n holds sizes up to 2^n. */
struct sizes {
    uint64_t counts[64];
    double sums[64];
};

static inline unsigned sizes_bucket(uint64_t size)
{
    return size <= 1 ? 0 : MIN(64 - (unsigned)__builtin_clzll(size - 1), 63);
}

/* Reads and writes that moved no data are no transfers. */
struct portrait {
    uint64_t ops[OP_COUNT], op_count;
    uint64_t transfers[2], bytes[2]; /* of reads, and of writes */
    uint64_t sequential, stable_writes;
    struct sizes request_sizes[2], file_sizes;
    uint64_t files, unique_bytes;
    uint64_t processes; /* threads that moved data in the same stretch of time */
    double depth;       /* requests in flight, on average, while any was */
    double busy_frac;   /* the part of its span in which any was */
    double waiting_s;   /* the sum of all latencies that a thread waited for */
    double think_s;     /* a thread's pause for each transfer; NAN if unknown */
    bool from_totals;   /* no detail is left: only the counts and bytes are known */

    struct extent span;
    uint64_t period_count;
    int64_t active_ns;
    struct buffer periods; /* of struct extent: the first PORTRAIT_PERIOD_LIMIT */

    bool times_transfers; /* they are most of its requests, so the samples are of them alone */
    struct sample gaps, service, latency;
};

struct portraits {
    struct portrait *tenants[TENANT_LIMIT]; /* NULL for one with no requests */
};

/* Activity ends at a pause of `idle_ns`. Free the portraits even after a failure. */
int portraits_make(struct trace *trace, const struct trace_filter *filter, int64_t idle_ns,
                   struct portraits *portraits, struct error *error);
/* Fills in `service` and `latency`, in a second pass. */
int portraits_add_service(struct trace *trace, const struct trace_filter *filter,
                          struct portraits *portraits, struct error *error);
void portraits_free(struct portraits *portraits);
#define AUTO_PORTRAITS CLEANUP(portraits_free)

/* Willy's parameters; 0 without transfers. */
double portrait_size_mean(const struct portrait *portrait);
double portrait_read_frac(const struct portrait *portrait);
double portrait_seq_frac(const struct portrait *portrait);

/* "willy", "mix", "interarrival", "queueing" and so on. Sorts the samples. */
json_t *portrait_to_json(struct portrait *portrait);

/* Takes the whole result of insttrace characterize. */
void portraits_print(FILE *out, const json_t *result);
