/* The peak search against the simulated node on a virtual clock, where the truth is known. */
#include "bench/study/search.h"
#include "bench/study/curve.h"
#include "common/histogram.h"
#include "common/random.h"
#include "model/node.h"
#include "tests/unit.h"

#define DISK 0.008 /* the position times of two devices */
#define FLASH 0.001
#define THRESHOLD 0.040
#define TRIAL_SECONDS 5.0
#define SEARCHES 200

/* Solves S + rho S / (2 (1 - rho)) = threshold for the rate. */
static double true_peak(double position)
{
    double service = position + 4096 / 60e6, odds = 2 * (THRESHOLD - service) / service;
    return odds / (1 + odds) / service;
}

struct rig {
    struct node *node;
    struct random random;
    int64_t now, start;
    int64_t due[4096]; /* of the requests in flight, by crumb */
    uint64_t crumb;
    struct histogram latency;
};

static void count(void *context, void *cookie, const struct node_result *result)
{
    struct rig *rig = context;
    const int64_t *due = cookie;
    if (*due >= rig->start)
        histogram_add(&rig->latency, result->done_ns - *due);
}

static uint64_t next_crumb(void *context)
{
    return ++((struct rig *)context)->crumb;
}

static void read_at_random(struct rig *rig, int64_t due)
{
    struct node_result result;
    struct node_request request = {.crumb = next_crumb(rig),
                                   .op = OP_READ,
                                   .file = 1,
                                   .offset = random_below(&rig->random, 1 << 30) * BLOCK_BYTES,
                                   .size = BLOCK_BYTES,
                                   .file_size = UINT64_MAX};
    int64_t *slot = &rig->due[request.crumb % ARRAY_SIZE(rig->due)];
    *slot = due;
    assert_false(node_submit(rig->node, MAX(due, rig->start), &request, slot, &result));
}

static int run_trial(void *context, struct trial *trial, struct error *error UNUSED)
{
    struct rig *rig = context;
    rig->start = rig->now + NS_PER_S;
    rig->latency = (struct histogram){0};
    double at = -search_backlog(THRESHOLD, 0);
    while ((at += random_exponential(&rig->random, 1 / trial->rate)) < TRIAL_SECONDS)
        read_at_random(rig, rig->start + (int64_t)(at * NS_PER_S));
    rig->now = node_drain(rig->node);
    trial->offered = (double)rig->latency.count / TRIAL_SECONDS;
    trial->response = histogram_latency(&rig->latency).mean;
    return 0;
}

static struct peak search(double position, struct search_goal goal, uint64_t seed)
{
    struct rig rig = {0};
    struct node_observer observer = {&rig, count, NULL, next_crumb};
    struct settings settings;
    struct error error;
    struct peak peak;
    settings_init(&settings);
    assert_int_equal(
        settings_from_text(&settings, "device=custom\ndevice.bandwidth=60MB\ncache=0\nprefetch=0\n",
                           &error),
        0);
    settings.device_both.position = (int64_t)(position * NS_PER_S);
    assert_int_equal(node_create(&settings, &observer, &rig.node), 0);
    assert_int_equal(node_add_tenant(rig.node, 0, "a"), 0);
    random_seed(&rig.random, seed, 0);
    goal.threshold = THRESHOLD;
    goal.confidence = goal.confidence ?: 0.95;
    goal.accuracy = goal.accuracy ?: 0.95;
    goal.least_rate = 1;
    assert_int_equal(search_peak(&goal, run_trial, &rig, &peak, &error), 0);
    node_destroy(rig.node);
    settings_free(&settings);
    return peak;
}

struct outcome {
    double covered, within_5_percent, converged, trials; /* means over the searches */
};

/* A seeded search starts anywhere within a quarter of the peak, as from a neighbouring point. */
static struct outcome search_often(double position, struct search_goal goal, unsigned times)
{
    struct outcome outcome = {0};
    double truth = true_peak(position);
    for (unsigned i = 0; i < times; i++) {
        if (goal.seeded)
            goal.start = truth * (0.75 + 0.5 * (i + 0.5) / times);
        struct peak peak = search(position, goal, i);
        outcome.covered +=
            (peak.interval.low <= truth && truth <= peak.interval.high) / (double)times;
        outcome.within_5_percent += (fabs(peak.rate / truth - 1) <= 0.05) / (double)times;
        outcome.converged += peak.converged / (double)times;
        outcome.trials += (double)peak.trials / times;
    }
    print_message("# covered %.3f, within 5%% %.3f, converged %.3f, trials %.1f\n", outcome.covered,
                  outcome.within_5_percent, outcome.converged, outcome.trials);
    return outcome;
}

static void the_closed_form_is_110_a_second(UNUSED_STATE)
{
    assert_near(true_peak(DISK), 110, 0.1);
}

static void intervals_cover_the_truth_at_a_fifth_of_the_linear_cost(UNUSED_STATE)
{
    struct outcome binary = search_often(DISK, (struct search_goal){.seeded = true}, SEARCHES);
    assert_true(binary.covered >= 0.95);
    assert_true(binary.within_5_percent >= 0.98);
    assert_true(binary.converged >= 0.98);

    /* Ten trials at every rate, in steps that give the same accuracy. */
    struct outcome linear = search_often(
        DISK,
        (struct search_goal){.method = SEARCH_LINEAR, .start = 10, .step = 10, .fixed_trials = 10},
        2);
    assert_true(binary.trials < linear.trials / 5);
}

/* Its peak is at 99% utilization, where the response is more like a wall than a slope. */
static void intervals_cover_the_truth_on_a_quick_device(UNUSED_STATE)
{
    struct outcome outcome = search_often(FLASH, (struct search_goal){.seeded = true}, 20);
    assert_true(outcome.covered >= 0.95);
    assert_true(outcome.within_5_percent >= 0.98);
}

static void every_method_finds_the_peak_from_afar(UNUSED_STATE)
{
    const struct search_goal goals[] = {
        {.method = SEARCH_BINARY, .start = 5},
        {.method = SEARCH_BINARY, .start = 400},
        {.method = SEARCH_MODEL, .start = 20},
        {.method = SEARCH_LINEAR, .start = 15, .step = 15},
    };
    for (size_t i = 0; i < ARRAY_SIZE(goals); i++)
        assert_true(search_often(DISK, goals[i], 5).within_5_percent > 0.99);
}

/* Noiseless servers with their peak at 1000 a second. */
static int hyperbola(void *context UNUSED, struct trial *trial, struct error *error UNUSED)
{
    trial->response = 1 / fmax(1025 - trial->rate, 0.1);
    return 0;
}

static int wall(void *context UNUSED, struct trial *trial, struct error *error UNUSED)
{
    trial->overloaded = trial->rate > 1000;
    trial->response = trial->overloaded ? 2 : 0.001;
    return 0;
}

static const struct search_goal by_model = {THRESHOLD,    0.95,        0.95,
                                            SEARCH_MODEL, .start = 10, .least_rate = 1};

static void the_model_is_followed_where_it_fits_and_dropped_where_not(UNUSED_STATE)
{
    struct peak peak;
    struct error error;
    assert_int_equal(search_peak(&by_model, hyperbola, NULL, &peak, &error), 0);
    assert_near(peak.rate, 1000, 50);
    assert_true(peak.interval.low <= 1000 && 1000 <= peak.interval.high);
    assert_false(peak.fell_back);

    assert_int_equal(search_peak(&by_model, wall, NULL, &peak, &error), 0);
    assert_true(peak.fell_back && peak.converged);
    assert_true(peak.interval.low <= 1000 && 1000 <= peak.interval.high);
    assert_true(stats_accuracy(peak.interval) >= 0.95);
}

static void a_threshold_under_the_service_time_has_no_peak(UNUSED_STATE)
{
    struct search_goal goal = by_model;
    struct peak peak;
    struct error error;
    goal.threshold = 0.0005;
    assert_int_equal(search_peak(&goal, wall, NULL, &peak, &error), -ERANGE);
}

static void overall_response_is_the_area_over_the_peak(UNUSED_STATE)
{
    const struct load_point points[] = {
        {100, 0.002, false}, {200, 0.004, false}, {300, 0.020, false},
        {350, 0.041, false}, {400, 0.030, false},
    };
    struct curve_figures figures = curve_figures(points, ARRAY_SIZE(points), 0.040);
    assert_int_equal(figures.valid, 3);
    assert_near(figures.peak, 300, 0);
    assert_near(figures.overall_response, (0.1 + 0.3 + 1.2) / 300, 1e-12);
    assert_true(isnan(curve_figures(points, 1, 0.001).overall_response));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_closed_form_is_110_a_second),
        cmocka_unit_test(intervals_cover_the_truth_at_a_fifth_of_the_linear_cost),
        cmocka_unit_test(intervals_cover_the_truth_on_a_quick_device),
        cmocka_unit_test(every_method_finds_the_peak_from_afar),
        cmocka_unit_test(the_model_is_followed_where_it_fits_and_dropped_where_not),
        cmocka_unit_test(a_threshold_under_the_service_time_has_no_peak),
        cmocka_unit_test(overall_response_is_the_area_over_the_peak),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
