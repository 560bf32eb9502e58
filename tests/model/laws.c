#include "model/laws.h"

#include "common/random.h"
#include "tests/unit.h"

/* With demands of 1 and 2 and a think time of 3:
 *   N=1: R = 1 + 2 = 3,           X = 1/6,   queues 1/6 and 2/6
 *   N=2: R = 7/6 + 16/6 = 23/6,   X = 12/41, queues 14/41 and 32/41
 *   N=3: R = 55/41 + 146/41,      X = 123/324 */
static void one_class_by_hand(UNUSED_STATE)
{
    static const double responses[] = {3, 23.0 / 6, 201.0 / 41};
    static const double throughputs[] = {1.0 / 6, 12.0 / 41, 123.0 / 324};
    for (int n = 1; n <= 3; n++) {
        struct laws_class class = {.customers = n, .think = 3, .demand = {1, 2}};
        struct laws_solution solution;
        assert_int_equal(laws_mva(&class, 1, &solution), 1);
        assert_near(solution.response, responses[n - 1], 1e-12);
        assert_near(solution.throughput, throughputs[n - 1], 1e-12);
    }
}

/* One customer each, with demands (1, 3) and (2, 4). Alone they leave queues of (1/4, 3/4) and
 * (1/3, 2/3), which is what the other finds: R = 4/3 + 5 and R = 5/2 + 7. */
static void two_classes_by_hand(UNUSED_STATE)
{
    struct laws_class classes[] = {{1, 0, {1, 3}, 0}, {1, 0, {2, 4}, 0}};
    struct laws_solution solutions[2];
    assert_int_equal(laws_mva(classes, 2, solutions), 1);
    assert_near(solutions[0].residence[0], 4.0 / 3, 1e-12);
    assert_near(solutions[0].throughput, 3.0 / 19, 1e-12);
    assert_near(solutions[1].response, 9.5, 1e-12);
    assert_near(solutions[1].throughput, 2.0 / 19, 1e-12);
}

/* The machine-repair model has a closed form: the server is idle with probability
 * 1 / sum of N!/(N-k)! (D/Z)^k. */
static void classes_that_are_alike_are_one(UNUSED_STATE)
{
    double sum = 0, term = 1;
    for (int k = 0; k <= 30; k++) {
        sum += term;
        term *= (30 - k) * 0.04;
    }
    struct laws_class classes[] = {{7, 1, {0.04}, 0}, {0, 1, {9}, 0}, {23, 1, {0.04}, 0}};
    struct laws_solution solutions[3];
    assert_int_equal(laws_mva(classes, 3, solutions), 1);
    assert_near(solutions[0].throughput + solutions[2].throughput, (1 - 1 / sum) / 0.04, 1e-9);
    assert_near(solutions[1].throughput, 0, 0);
}

static void bounds_by_hand(UNUSED_STATE)
{
    struct laws_class class = {.customers = 2, .think = 3, .demand = {1, 2}, .delay = 1};
    struct laws_bounds bounds = laws_bounds(&class);
    assert_near(bounds.knee, 3.5, 1e-12);
    assert_near(bounds.throughput_high, 2.0 / 7, 1e-12);
    assert_near(bounds.throughput_low, 2.0 / 10, 1e-12);
    assert_near(bounds.response_low, 4, 1e-12);
    assert_int_equal(bounds.bottleneck, 1);
    class.customers = 10;
    bounds = laws_bounds(&class);
    assert_near(bounds.throughput_high, 0.5, 1e-12);
    assert_near(bounds.response_low, 17, 1e-12);
    assert_near(bounds.response_high, 31, 1e-12);
}

static struct laws_class random_class(struct random *random)
{
    struct laws_class class = {.customers = 1 + (double)random_below(random, 20)};
    class.think = 10 * random_uniform(random);
    class.delay = random_uniform(random);
    for (int k = 0; k < LAWS_STATIONS; k++)
        class.demand[k] = random_uniform(random);
    return class;
}

static void solutions_keep_within_bounds(UNUSED_STATE)
{
    struct random random;
    random_seed(&random, 1, 0);
    for (int i = 0; i < 500; i++) {
        struct laws_class class = random_class(&random);
        class.customers *= i % 2 ? 1 : 0.37;
        struct laws_solution solution;
        laws_mva(&class, 1, &solution);
        struct laws_bounds bounds = laws_bounds(&class);
        assert_true(solution.throughput >= bounds.throughput_low * (1 - 1e-9));
        assert_true(solution.throughput <= bounds.throughput_high * (1 + 1e-9));
    }
}

static void approximation_is_near_exact(UNUSED_STATE)
{
    struct random random;
    random_seed(&random, 2, 0);
    for (int i = 0; i < 50; i++) {
        struct laws_class classes[] = {random_class(&random), random_class(&random)};
        struct laws_solution exact[2], near[2];
        assert_int_equal(laws_mva(classes, 2, exact), 1);
        classes[0].customers += 1e-9;
        assert_int_equal(laws_mva(classes, 2, near), 0);
        for (int c = 0; c < 2; c++)
            assert_near(near[c].throughput / exact[c].throughput, 1, 0.15);
    }
}

static void a_crowd_fills_its_bottleneck(UNUSED_STATE)
{
    struct laws_class classes[] = {{1e5, 4, {0.001, 0.02}, 0}, {1e6, 1, {0.002, 0.01}, 0}};
    struct laws_solution solutions[2];
    assert_int_equal(laws_mva(classes, 2, solutions), 0);
    assert_near(solutions[0].throughput * 0.02 + solutions[1].throughput * 0.01, 1, 1e-4);
}

/* The server homer, in section 6 of Subramanian's "Workload Characterization of AFS File Servers".
 */
static void population_of_the_afs_paper(UNUSED_STATE)
{
    static const struct laws_users classes[] = {
        {10, 4, 0.001154, {0.7379, 3, 0.02}, {0.6486, 6, 0.02}},
        {3, 4, 0.002367, {0.5741, 3, 0.02}, {0.3659, 7, 0.02}},
        {100, 4, 0.005905, {0.5363, 2, 0.02}, {0.2667, 6, 0.02}},
        {30, 4, 0.002407, {0.5889, 2, 0.02}, {0.3717, 7, 0.02}},
    };
    static const double responses[] = {0.123260, 0.088039, 0.059361, 0.078001};
    for (size_t c = 0; c < ARRAY_SIZE(classes); c++)
        assert_near(laws_users_response(&classes[c]), responses[c], 5e-7);
    struct laws_forecast forecast = laws_population(classes, ARRAY_SIZE(classes));
    assert_near(forecast.response, 0.068341, 1e-6);    /* the paper cuts it off there */
    assert_near(forecast.throughput, 35.149463, 1e-5); /* and divides by what is left */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_class_by_hand),
        cmocka_unit_test(two_classes_by_hand),
        cmocka_unit_test(classes_that_are_alike_are_one),
        cmocka_unit_test(bounds_by_hand),
        cmocka_unit_test(solutions_keep_within_bounds),
        cmocka_unit_test(approximation_is_near_exact),
        cmocka_unit_test(a_crowd_fills_its_bottleneck),
        cmocka_unit_test(population_of_the_afs_paper),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
