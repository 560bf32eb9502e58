#include <math.h>

#include "common/clock.h"
#include "common/table.h"
#include "trace/portrait/portrait.h"

static json_t *add_object(json_t *parent, const char *key)
{
    json_t *object = json_object();
    json_object_set_new(parent, key, object);
    return object;
}

static json_t *sizes_json(const struct sizes *sizes, size_t count)
{
    json_t *buckets = json_array();
    double all = 0, sum = 0;
    for (unsigned bucket = 0; bucket < ARRAY_SIZE(sizes->counts); bucket++) {
        uint64_t here = 0;
        for (size_t i = 0; i < count; i++) {
            here += sizes[i].counts[bucket];
            sum += sizes[i].sums[bucket];
        }
        all += (double)here;
        if (here)
            json_array_append_new(buckets,
                                  json_pack("{sI sI}", "up_to_bytes",
                                            (json_int_t)MIN(UINT64_C(1) << bucket, INT64_MAX),
                                            "count", (json_int_t)here));
    }
    return json_pack("{sf sI so}", "mean_bytes", sum / fmax(all, 1), "count", (json_int_t)all,
                     "buckets", buckets);
}

static json_t *test_json(const struct mixture *mixture)
{
    return mixture->phases ? json_pack("{sf sf}", "d", mixture->distance, "p", mixture->p)
                           : json_null();
}

static json_t *fit_json(const struct time_fit *fit)
{
    static const char *const shapes[] = {"exponential", "hyperexponential", "neither"};
    if (!fit->best.phases)
        return json_null();
    json_t *phases = json_array();
    for (unsigned k = 0; k < fit->best.phases && fit->shape != FIT_NEITHER; k++)
        json_array_append_new(phases, json_pack("{sf sf}", "weight", fit->best.weights[k], "mean_s",
                                                fit->best.means[k]));
    return json_pack("{ss sI sf sf so so so sI si}", "fit", shapes[fit->shape], "count",
                     (json_int_t)fit->moments.count, "mean_s", fit->moments.mean, "cv",
                     moments_variation(&fit->moments), "phases", phases, "ks",
                     test_json(&fit->best), "ks_exponential", test_json(&fit->exponential),
                     "tested", (json_int_t)fit->tested, "discarded", fit->discarded);
}

/* In both queues the response time is exponential, so nine in ten are below ln 10 times its mean.
 */
static void add_queue(json_t *parent, const char *key, double service, double utilization,
                      double busy)
{
    json_t *queue = add_object(parent, key);
    double response = busy < 1 ? service / (1 - busy) : NAN;
    output_set_number(queue, "utilization", utilization);
    output_set_number(queue, "mean_s", response);
    output_set_number(queue, "p90_s", response * M_LN10);
}

static void add_times(json_t *json, struct portrait *portrait)
{
    static const char *const patterns[] = {"poisson", "bursty", "regular"};
    struct time_fit gaps = fit_times(&portrait->gaps), service = fit_times(&portrait->service);
    json_object_set_new(
        json, "timed",
        json_string(portrait->times_transfers ? "reads and writes" : "all requests"));
    json_object_set_new(json, "arrivals",
                        gaps.best.phases
                            ? json_string(patterns[fit_pattern(&portrait->gaps, &gaps)])
                            : json_null());
    output_set_number(json, "dispersion", fit_dispersion(&portrait->gaps));
    json_object_set_new(json, "interarrival", fit_json(&gaps));
    json_object_set_new(json, "service", fit_json(&service));
    if (!gaps.best.phases || !service.best.phases)
        return;
    double mean = portrait->service.moments.mean, utilization = mean / gaps.moments.mean;
    json_t *queueing = add_object(json, "queueing");
    add_queue(queueing, "mm1", mean, utilization, utilization);
    add_queue(queueing, "gm1", mean, utilization,
              fit_busy_at_arrival(&portrait->gaps, utilization));
    json_t *measured = add_object(queueing, "measured");
    struct buffer *latencies = &portrait->latency.values;
    output_set_number(measured, "mean_s", portrait->latency.moments.mean);
    output_set_number(
        measured, "p90_s",
        stats_quantile(BUFFER_ITEMS(*latencies, double), BUFFER_COUNT(*latencies, double), 0.9));
}

static json_t *activity_json(const struct portrait *portrait)
{
    json_t *periods = json_array();
    for (size_t i = 0; i < BUFFER_COUNT(portrait->periods, struct extent); i++) {
        const struct extent *period = &BUFFER_ITEMS(portrait->periods, struct extent)[i];
        json_array_append_new(periods,
                              json_pack("{sf sf}", "from_s", clock_seconds(period->first_ns),
                                        "to_s", clock_seconds(period->last_ns)));
    }
    return json_pack("{sI sf so}", "count", (json_int_t)portrait->period_count, "seconds",
                     clock_seconds(portrait->active_ns), "periods", periods);
}

json_t *portrait_to_json(struct portrait *portrait)
{
    json_t *json = json_pack("{sb}", "from_totals", portrait->from_totals);
    double seconds = clock_seconds(portrait->span.last_ns - portrait->span.first_ns);
    output_set_number(json, "seconds", seconds);
    output_set_count(json, "ops", portrait->op_count);
    output_set_count(json, "reads", portrait->ops[OP_READ]);
    output_set_count(json, "writes", portrait->ops[OP_WRITE]);
    output_set_count(json, "read_bytes", portrait->bytes[0]);
    output_set_count(json, "write_bytes", portrait->bytes[1]);
    output_set_number(json, "ops_per_s", (double)portrait->op_count / seconds);
    output_set_number(json, "bytes_per_s",
                      (double)(portrait->bytes[0] + portrait->bytes[1]) / seconds);
    json_t *mix = add_object(json, "mix"), *willy = add_object(json, "willy");
    for (unsigned op = 0; op < OP_COUNT; op++)
        if (portrait->ops[op])
            output_set_number(mix, op_name(op),
                              (double)portrait->ops[op] / (double)portrait->op_count);
    double unknown = portrait->from_totals ? NAN : 0;
    json_object_set_new(willy, "unique_bytes",
                        portrait->from_totals ? json_null()
                                              : json_integer((json_int_t)portrait->unique_bytes));
    output_set_number(willy, "size_mean", portrait_size_mean(portrait));
    output_set_number(willy, "read_frac", portrait_read_frac(portrait));
    output_set_number(willy, "seq_frac", portrait_seq_frac(portrait) + unknown);
    json_object_set_new(willy, "processes",
                        portrait->from_totals ? json_null()
                                              : json_integer((json_int_t)portrait->processes));
    if (portrait->from_totals)
        return json;
    output_set_number(json, "depth", portrait->depth);
    output_set_number(json, "think_s", portrait->think_s);
    json_object_set_new(json, "request_sizes", sizes_json(portrait->request_sizes, 2));
    json_object_set_new(json, "read_sizes", sizes_json(&portrait->request_sizes[0], 1));
    json_object_set_new(json, "write_sizes", sizes_json(&portrait->request_sizes[1], 1));
    json_object_set_new(json, "file_sizes", sizes_json(&portrait->file_sizes, 1));
    json_object_set_new(json, "active", activity_json(portrait));
    add_times(json, portrait);
    return json;
}
