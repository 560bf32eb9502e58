#include "model/tree.h"

#include "common/random.h"
#include "tests/unit.h"

#define SAMPLES 400

typedef double truth(const double features[TREE_FEATURES]);

static struct tree_sample draw(struct random *random, truth *error)
{
    struct tree_sample sample;
    sample.features[TREE_SIZE] = 1 << (9 + random_below(random, 12));
    sample.features[TREE_READS] = random_uniform(random);
    sample.features[TREE_SEQUENTIAL] = random_uniform(random);
    sample.features[TREE_CONCURRENCY] = 1 + (double)random_below(random, 16);
    sample.error = error(sample.features) + 0.15 * random_normal(random);
    return sample;
}

static void learn(struct tree *tree, uint64_t seed, truth *error)
{
    struct tree_sample samples[SAMPLES];
    struct random random;
    random_seed(&random, seed, 0);
    for (size_t i = 0; i < SAMPLES; i++)
        samples[i] = draw(&random, error);
    tree_fit(tree, samples, SAMPLES);
}

static double small_requests_cost_triple(const double features[TREE_FEATURES])
{
    return features[TREE_SIZE] <= 8192 ? log(3) : 0;
}

static double crowded_writes_are_slow(const double features[TREE_FEATURES])
{
    return features[TREE_READS] < 0.5 && features[TREE_CONCURRENCY] > 8 ? 2 : 0;
}

static double always_double(const double features[TREE_FEATURES] UNUSED)
{
    return log(2);
}

static void untrained_it_corrects_nothing(UNUSED_STATE)
{
    struct tree tree;
    tree_fit(&tree, NULL, 0);
    const struct tree_node *leaf = tree_leaf(&tree, (double[TREE_FEATURES]){4096, 1, 0, 1});
    assert_int_equal(leaf->count, 0);
    assert_near(leaf->correction, 0, 0);
}

static void finds_a_dependence_on_size(UNUSED_STATE)
{
    struct tree tree;
    learn(&tree, 1, small_requests_cost_triple);
    assert_int_equal(tree.used, 3);
    assert_int_equal(tree.nodes[0].feature, TREE_SIZE);
    assert_in_range(tree.nodes[0].threshold, 8192, 16383);
    assert_near(tree.nodes[1].correction, log(3), 0.05);
    assert_near(tree.nodes[1].spread, 0.15, 0.04);
    assert_near(tree.nodes[1].most[TREE_SIZE], 8192, 0);

    struct random random;
    random_seed(&random, 1, 1);
    double before = 0, after = 0;
    for (int i = 0; i < 1000; i++) {
        struct tree_sample unseen = draw(&random, small_requests_cost_triple);
        before += fabs(unseen.error);
        after += fabs(unseen.error - tree_leaf(&tree, unseen.features)->correction);
    }
    assert_true(after < before / 2);
}

static void finds_two_features_together(UNUSED_STATE)
{
    struct tree tree;
    learn(&tree, 2, crowded_writes_are_slow);
    for (int corner = 0; corner < 4; corner++) {
        double features[TREE_FEATURES] = {4096, corner & 1 ? 0.9 : 0.1, 0.5, corner & 2 ? 12 : 3};
        assert_near(tree_leaf(&tree, features)->correction, crowded_writes_are_slow(features), 0.1);
    }
}

static void makes_no_rules_of_noise(UNUSED_STATE)
{
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct tree tree;
        learn(&tree, seed, always_double);
        assert_int_equal(tree.used, 1);
        assert_near(tree.nodes[0].correction, log(2), 0.04);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(untrained_it_corrects_nothing),
        cmocka_unit_test(finds_a_dependence_on_size),
        cmocka_unit_test(finds_two_features_together),
        cmocka_unit_test(makes_no_rules_of_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
