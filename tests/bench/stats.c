#include "common/stats.h"
#include "common/random.h"
#include "tests/unit.h"

static struct moments of(const double *values, size_t count)
{
    struct moments moments = {0};
    for (size_t i = 0; i < count; i++)
        moments_add(&moments, values[i]);
    return moments;
}

static void interval_matches_the_t_table(UNUSED_STATE)
{
    struct moments moments = of((double[]){2, 4, 4, 4, 5, 5, 7, 9}, 8);
    assert_near(moments.mean, 5, 1e-12);
    assert_near(moments_variance(&moments), 32.0 / 7, 1e-12);
    assert_near(stats_interval(&moments, 0.95).high, 5 + 2.365 * sqrt(32.0 / 7 / 8), 1e-3);
    assert_near(stats_accuracy((struct interval){21, 24}), 0.933, 5e-4);
    assert_near(stats_sample_size(20, 5, 0.05, 0.95), pow(1.96 * 5, 2), 0.01);
}

static void merged_moments_equal_the_whole(UNUSED_STATE)
{
    const double values[] = {1, 10, 100, 3, 7};
    struct moments first = of(values, 2), second = of(values + 2, 3);
    moments_merge(&first, &second);
    assert_near(first.mean, 24.2, 1e-12);
    assert_near(first.squares, 10159 - 5 * 24.2 * 24.2, 1e-9);
}

static void welch_gives_five_percent_at_the_critical_value(UNUSED_STATE)
{
    struct moments a = {.count = 6, .mean = 0, .squares = 15}, b = a;
    b.mean = 2.228;
    assert_near(stats_welch(&a, &b), 0.05, 1e-4);
}

static void quantiles_and_fairness(UNUSED_STATE)
{
    assert_near(stats_quantile((double[]){9, 1, 3, 5}, 4, 0.5), 4, 0);
    assert_near(stats_fairness((double[]){3, 0, 0, 0}, 4), 0.25, 0);
}

static void least_squares_finds_a_line_or_says_it_cannot(UNUSED_STATE)
{
    double line[2];
    const double observed[] = {1, 3, 5};
    assert_int_equal(stats_least_squares((double[]){1, 0, 1, 1, 1, 2}, observed, 3, 2, line), 0);
    assert_near(line[0], 1, 1e-9);
    assert_near(line[1], 2, 1e-9);
    assert_int_equal(stats_least_squares((double[]){1, 2, 1, 2, 1, 2}, observed, 3, 2, line),
                     -EDOM);
}

static void random_draws_have_their_moments(UNUSED_STATE)
{
    struct random random;
    struct moments exponential = {0}, normal = {0};
    random_seed(&random, 1, 0);
    for (int i = 0; i < 100000; i++) {
        moments_add(&exponential, random_exponential(&random, 3));
        moments_add(&normal, random_normal(&random));
    }
    assert_near(exponential.mean, 3, 0.05);
    assert_near(moments_variation(&exponential), 1, 0.02);
    assert_near(normal.mean, 0, 0.02);
    assert_near(moments_variance(&normal), 1, 0.02);
}

static void a_shuffle_puts_an_item_anywhere(UNUSED_STATE)
{
    struct random random;
    int places[4] = {0};
    random_seed(&random, 2, 0);
    for (int round = 0; round < 8000; round++) {
        int items[4] = {1000, 0, 0, 0};
        random_shuffle(&random, items, 4, sizeof items[0]);
        for (int i = 0; i < 4; i++)
            places[i] += items[i] == 1000;
    }
    for (int i = 0; i < 4; i++)
        assert_near(places[i], 2000, 160);
}

static void a_deck_keeps_a_small_share_exact(UNUSED_STATE)
{
    struct random random;
    struct random_deck deck = {0};
    int below = 0;
    random_seed(&random, 3, 0);
    for (int i = 0; i < 100000; i++)
        below += random_deal(&deck, &random) < 0.01;
    assert_near(below, 1000, 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(interval_matches_the_t_table),
        cmocka_unit_test(merged_moments_equal_the_whole),
        cmocka_unit_test(welch_gives_five_percent_at_the_critical_value),
        cmocka_unit_test(quantiles_and_fairness),
        cmocka_unit_test(least_squares_finds_a_line_or_says_it_cannot),
        cmocka_unit_test(random_draws_have_their_moments),
        cmocka_unit_test(a_shuffle_puts_an_item_anywhere),
        cmocka_unit_test(a_deck_keeps_a_small_share_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
