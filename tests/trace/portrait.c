/* Fits, queues and classes, on samples whose distributions are known. */
#include "tests/unit.h"
#include "trace/portrait/classes.h"

#define AUTO_SAMPLE CLEANUP(sample_free)

/* A part `weight` of the values has the mean `first`, and the rest `second`. */
static struct sample draw(uint64_t seed, int count, double weight, double first, double second)
{
    struct sample sample = {0};
    struct random random;
    random_seed(&random, seed, 0);
    for (int i = 0; i < count; i++)
        sample_add(&sample,
                   random_exponential(&random, random_uniform(&random) < weight ? first : second),
                   &random);
    return sample;
}

/* The critical values of Smirnov's table. */
static void kolmogorov_matches_the_table(UNUSED_STATE)
{
    assert_near(fit_kolmogorov(1.3581 / 1000, 1000000), 0.05, 1e-3);
    assert_near(fit_kolmogorov(1.6276 / 1000, 1000000), 0.01, 1e-3);
    assert_near(fit_kolmogorov(0.294, 20), 0.05, 2e-3);
}

static void tells_poisson_from_bursty_at_any_size(UNUSED_STATE)
{
    for (uint64_t seed = 1; seed <= 12; seed++) {
        int count = seed % 3 == 0 ? 200 : seed % 3 == 1 ? 1000 : 10000;
        AUTO_SAMPLE struct sample poisson = draw(seed, count, 1, 0.01, 0);
        AUTO_SAMPLE struct sample bursty = draw(seed, count, 0.9, 0.001, 0.091);
        assert_int_equal(fit_times(&poisson).shape, FIT_EXPONENTIAL);
        assert_int_equal(fit_times(&bursty).shape, FIT_HYPEREXPONENTIAL);
    }
}

/* Requests can only leave at every second millisecond, as if the machine were short of cores. */
static void sees_poisson_through_late_timers(UNUSED_STATE)
{
    AUTO_SAMPLE struct sample late = {0};
    AUTO_SAMPLE struct sample bursty = draw(1, 4000, 0.6, 0.001, 0.01);
    struct random random;
    random_seed(&random, 1, 0);
    double due = 0, sent = 0;
    for (int i = 0; i < 4000; i++) {
        due += random_exponential(&random, 0.002);
        double now = ceil(due / 0.002) * 0.002;
        sample_add(&late, now - TAKE_LEAVING(sent, now), &random);
    }
    struct time_fit fits[] = {fit_times(&late), fit_times(&bursty)};
    assert_int_not_equal(fits[0].shape, FIT_EXPONENTIAL);
    assert_int_equal(fit_pattern(&late, &fits[0]), ARRIVALS_POISSON);
    assert_int_equal(fit_pattern(&bursty, &fits[1]), ARRIVALS_BURSTY);
}

static void recovers_the_phases_of_a_hyperexponential(UNUSED_STATE)
{
    AUTO_SAMPLE struct sample sample = draw(1, 50000, 0.8, 0.001, 0.05);
    struct time_fit fit = fit_times(&sample);
    assert_int_equal(fit.best.phases, 2);
    assert_near(fit.best.weights[0], 0.8, 0.03);
    assert_near(fit.best.means[0], 0.001, 0.0001);
    assert_near(fit.best.means[1], 0.05, 0.005);
    assert_true(fit.best.p > 0.05 && fit.exponential.p < 1e-6);
    double mean = 0.8 * 0.001 + 0.2 * 0.05, square = 2 * (0.8 * 1e-6 + 0.2 * 0.0025);
    assert_near(moments_variation(&fit.moments), sqrt(square / (mean * mean) - 1), 0.1);
}

static void one_long_pause_does_not_make_it_bursty(UNUSED_STATE)
{
    AUTO_SAMPLE struct sample sample = draw(1, 2000, 1, 0.01, 0);
    sample_add(&sample, 60, &(struct random){{1}});
    struct time_fit fit = fit_times(&sample);
    assert_int_equal(fit.shape, FIT_EXPONENTIAL);
    assert_int_equal(fit.discarded, 1);
    assert_near(fit.moments.mean, 0.01, 0.001);
}

/* With Poisson arrivals the root is the utilization. For D/M/1 at 0.5 it solves s = exp(2s - 2). */
static void solves_the_gm1_queue(UNUSED_STATE)
{
    AUTO_SAMPLE struct sample poisson = draw(1, 4000, 1, 0.01, 0);
    AUTO_SAMPLE struct sample fixed = {0};
    for (int i = 0; i < 100; i++)
        sample_add(&fixed, 0.01, NULL);
    assert_near(fit_busy_at_arrival(&poisson, 0.6), 0.6, 0.02);
    assert_near(fit_busy_at_arrival(&fixed, 0.5), 0.2031879, 1e-6);
    assert_true(isnan(fit_busy_at_arrival(&fixed, 1)));
    assert_int_equal(fit_times(&fixed).shape, FIT_NEITHER);
}

struct plant {
    double read_frac, seq_frac, size, ops_per_s;
};

static void assert_finds(const struct plant *plants, uint32_t classes, uint32_t tenants)
{
    AUTO_PORTRAITS struct portraits portraits = {0};
    uint32_t class_of[TENANT_LIMIT];
    struct random random;
    random_seed(&random, tenants, 0);
    for (uint32_t i = 0; i < tenants; i++) {
        const struct plant *plant = &plants[i % classes];
        struct portrait *portrait = portraits.tenants[i] = calloc(1, sizeof(*portrait));
        uint64_t ops = (uint64_t)(100 * plant->ops_per_s * (0.8 + 0.4 * random_uniform(&random)));
        uint64_t reads =
            (uint64_t)((double)ops * (plant->read_frac + 0.04 * (random_uniform(&random) - 0.5)));
        *portrait = (struct portrait){.ops = {reads, ops - reads},
                                      .op_count = ops,
                                      .transfers = {reads, ops - reads},
                                      .bytes = {(uint64_t)((double)ops * plant->size)},
                                      .unique_bytes = 64 * MIB,
                                      .sequential = (uint64_t)((double)ops * plant->seq_frac),
                                      .active_ns = 100 * NS_PER_S};
    }
    assert_int_equal(classes_cluster(&portraits, 0, class_of), classes);
    for (uint32_t i = 0; i < tenants; i++)
        assert_int_equal(class_of[i], i % classes + 1);
    assert_int_equal(class_of[tenants], 0);
    assert_int_equal(classes_cluster(&portraits, 2, class_of), 2);
}

static void finds_as_many_classes_as_were_planted(UNUSED_STATE)
{
    const struct plant unlike[] = {
        {0.95, 0, 4096, 100}, {0.05, 1, 262144, 100}, {0.5, 0.5, 32768, 100}};
    assert_finds(unlike, 1, 12);
    assert_finds(unlike, 3, 3);
    assert_finds(unlike, 3, 300);
    assert_finds((struct plant[]){{0.5, 0, 4096, 100}, {0.7, 0, 4096, 100}, {0.9, 0, 4096, 100}}, 3,
                 12);
    assert_finds((struct plant[]){{0.5, 0, 4096, 10}, {0.5, 0, 4096, 100}, {0.5, 0, 4096, 1000}}, 3,
                 12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(kolmogorov_matches_the_table),
        cmocka_unit_test(tells_poisson_from_bursty_at_any_size),
        cmocka_unit_test(sees_poisson_through_late_timers),
        cmocka_unit_test(recovers_the_phases_of_a_hyperexponential),
        cmocka_unit_test(one_long_pause_does_not_make_it_bursty),
        cmocka_unit_test(solves_the_gm1_queue),
        cmocka_unit_test(finds_as_many_classes_as_were_planted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
