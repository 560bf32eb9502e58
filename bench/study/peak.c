#include "bench/study/peak.h"

#include <math.h>
#include <string.h>

#include "bench/core/output.h"
#include "common/clock.h"
#include "common/units.h"

#define PROBE_NS NS_PER_S
#define PROBE_DEPTH 8
/* The peak is taken to be about this part of what a closed loop reaches. */
#define SEED_LOAD 0.87
#define LINEAR_STEPS 20
#define FEWEST_REQUESTS 5
/* A trial is given up once its requests start this many thresholds late. */
#define PATIENCE 15
/* In a trial of fewer thresholds than this, an overload hardly has time to show. */
#define SHORT_TRIAL 20

static const char *const method_names[] = {"binary", "linear", "model"};

struct trials {
    struct site *site;
    struct load *load;
    const struct peak_options *options;
    int64_t deadline;
    json_t *rows;
    double generator_limit; /* the lowest rate that failed for the generator's sake */
};

int peak_options_check(struct peak_options *options, struct error *error)
{
    const char *text = options->percentile_text;
    if (text) {
        double *value = &options->percentile;
        int result = units_parse_number(text + (*text == 'p' || *text == 'P'), value, error);
        if (*value >= 1 && !strchr(text, '%'))
            *value /= 100;
        if (result < 0 || *value <= 0 || *value >= 1)
            return error_set(error, -EINVAL, "--percentile: '%s' is not one; give 95 or 99.9",
                             text);
    }
    text = options->method_text ?: method_names[SEARCH_BINARY];
    for (size_t i = 0; i < ARRAY_SIZE(method_names); i++) {
        options->method = (enum search_method)i;
        if (!strcasecmp(text, method_names[i]))
            return 0;
    }
    return error_set(error, -EINVAL, "--search: '%s' is none of binary, linear and model", text);
}

int peak_adapt(struct spec *spec, struct error *error)
{
    spec->think = (struct distribution){0};
    spec->rate = 1;
    int result = spec_check(spec, error);
    spec->rate = 0;
    return result;
}

void peak_describe(const struct peak_options *options, json_t *result)
{
    output_set_number(result, "threshold_s", clock_seconds(options->threshold));
    output_set_number(result, "percentile", options->percentile > 0 ? options->percentile : NAN);
    output_set_number(result, "trial_s", clock_seconds(options->trial));
    output_set_number(result, "confidence", options->confidence);
    output_set_number(result, "target_accuracy", options->accuracy);
    json_object_set_new(result, "search", json_string(method_names[options->method]));
    if (options->trial < SHORT_TRIAL * options->threshold)
        output_note(result,
                    "A queue has little time to grow in trials of %s, so a peak may be too high. "
                    "For this threshold, raise --trial to %s or more.",
                    units_exact_time(options->trial).text,
                    units_exact_time(SHORT_TRIAL * options->threshold).text);
}

static int run_trial(void *context, struct trial *trial, struct error *error)
{
    struct trials *trials = context;
    const struct peak_options *options = trials->options;
    double threshold = clock_seconds(options->threshold);
    if (clock_now() + options->trial > trials->deadline)
        return -ETIME;
    struct pace pace = {
        .rate = trial->rate,
        .duration = options->trial,
        .backlog = (int64_t)(search_backlog(threshold, options->percentile) * NS_PER_S),
        .patience = MAX(PATIENCE * options->threshold, 200 * NS_PER_MS),
    };
    char name[64];
    snprintf(name, sizeof name, "trial %zu at %s/s", json_array_size(trials->rows) + 1,
             units_count(trial->rate).text);
    site_stage(trials->site, STAGE_TIMED, "peak", name);
    struct measurement measured;
    int result = load_run(trials->load, &pace, &measured, error);
    if (result < 0)
        return result;
    const struct histogram *latency = &measured.tally.latency;
    trial->offered = (double)MAX(measured.tally.ops, 1) / clock_seconds(options->trial);
    trial->overloaded = measured.tally.unserved > 0;
    if (trial->overloaded)
        trial->offered = trial->rate; /* it was given up before all had arrived */
    trial->response = options->percentile > 0 ? histogram_quantile(latency, options->percentile)
                                              : histogram_latency(latency).mean;
    /* Nothing arrived: a trial can only be this short of requests at a low rate. */
    trial->response = fmax(trial->response, 1e-9);
    bool over = trial->overloaded || trial->response > threshold;
    if (over && measurement_holdup(&measured) == HOLDUP_GENERATOR)
        trials->generator_limit = fmin(trials->generator_limit, trial->rate);
    json_t *row = json_object();
    output_set_measurement(row, &measured, trial->rate);
    output_set_number(row, "response_s", trial->response);
    json_object_set_new(row, "saturated", json_boolean(over));
    return json_array_append_new(trials->rows, row) < 0 ? error_set(error, -ENOMEM, "out of memory")
                                                        : 0;
}

static int probe_capacity(struct trials *trials, double *capacity, struct error *error)
{
    struct pace pace = {
        .depth = PROBE_DEPTH, .duration = MIN(trials->options->trial, PROBE_NS), .hurried = true};
    struct measurement measured;
    site_stage(trials->site, STAGE_TIMED, "peak", "probe");
    int result = load_run(trials->load, &pace, &measured, error);
    *capacity = measurement_rate(&measured, measured.tally.ops);
    return result;
}

static int choose_goal(struct trials *trials, double seed, struct search_goal *goal,
                       struct error *error)
{
    const struct peak_options *options = trials->options;
    *goal = (struct search_goal){
        .threshold = clock_seconds(options->threshold),
        .confidence = options->confidence,
        .accuracy = options->accuracy,
        .method = options->method,
        .start = seed > 0 ? seed : options->start,
        .seeded = true,
        .fixed_trials = options->fixed_trials,
        .least_rate = FEWEST_REQUESTS / clock_seconds(options->trial),
    };
    bool probes = goal->start <= 0;
    int result = probes ? probe_capacity(trials, &goal->start, error) : 0;
    goal->step = options->step > 0 ? options->step : goal->start / LINEAR_STEPS;
    if (probes)
        goal->start = goal->method == SEARCH_LINEAR ? goal->step : SEED_LOAD * goal->start;
    goal->start = fmax(goal->start, goal->least_rate);
    goal->step = goal->step > 0 ? goal->step : goal->least_rate;
    return result;
}

int peak_find(struct site *site, struct load *load, const struct peak_options *options, double seed,
              json_t *result, struct error *error)
{
    int64_t began = clock_now();
    struct trials trials = {site,         load,
                            options,      options->budget ? began + options->budget : TIME_NEVER,
                            json_array(), INFINITY};
    struct search_goal goal;
    struct peak peak = {.interval = {0, INFINITY}};
    int status = choose_goal(&trials, seed, &goal, error)
                     ?: search_peak(&goal, run_trial, &trials, &peak, error);
    site_end_stage(site);
    if (status == 0 && peak.rate <= 0)
        status =
            error_set(error, -ETIME, "no trial was under the threshold in time; raise --budget");
    output_set_number(result, "peak_ops_per_s", peak.rate);
    output_set_interval(result, "interval", peak.interval);
    output_set_number(result, "accuracy", stats_accuracy(peak.interval));
    json_object_set_new(result, "converged", json_boolean(peak.converged));
    json_object_set_new(result, "fell_back", json_boolean(peak.fell_back));
    json_object_set_new(result, "generator_limited",
                        json_boolean(trials.generator_limit < 1.25 * peak.rate));
    output_set_number(result, "cost_s", clock_seconds(clock_now() - began));
    json_object_set_new(result, "trials", trials.rows);
    return status;
}
