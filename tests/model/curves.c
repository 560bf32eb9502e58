/* Miss-ratio curves, exact, sampled and live. */
#include "tests/model/rig.h"

#include <malloc.h>
#include <string.h>

#include "model/cache/cache.h"
#include "model/curve/curve.h"
#include "model/insulate/profile.h"

/* Popularity falls with the block's number. */
static uint64_t skewed(struct random *random, uint64_t blocks)
{
    return random_below(random, 1 + random_below(random, 1 + random_below(random, blocks)));
}

static void exact_lru_agrees_with_a_cache_of_each_size(UNUSED_STATE)
{
    static const uint64_t sizes[] = {0, 1, 2, 17, 100, 999, 5000};
    struct curve *curve = curve_create(POLICY_LRU, true, sizes, ARRAY_SIZE(sizes));
    struct random random;
    for (size_t i = 0; i <= ARRAY_SIZE(sizes); i++) {
        struct cache *cache = cache_create(1, POLICY_LRU, i ? (uint32_t)sizes[i - 1] : 0, NULL);
        double misses = 0;
        random_seed(&random, 1, 0);
        for (int n = 0; n < 30000; n++) {
            uint64_t file = random_below(&random, 2), block = skewed(&random, 3000);
            misses += !cache_use(cache, 0, file, block).found;
            if (!i)
                assert_int_equal(curve_add(curve, file, block * 4096 + 5, 100, true), 0);
        }
        if (i)
            assert_near(curve_miss_ratio(curve, i - 1), misses / 30000, 1e-12);
        cache_destroy(cache);
    }
    curve_destroy(curve);
}

static void sampled_curves_are_close_under_every_policy(UNUSED_STATE)
{
    static const uint64_t sizes[] = {4000, 20000, 60000};
    for (enum cache_policy policy = POLICY_LRU; policy <= POLICY_S3FIFO; policy++) {
        struct curve *exact = curve_create(policy, true, sizes, ARRAY_SIZE(sizes));
        struct curve *sampled = curve_create(policy, false, sizes, ARRAY_SIZE(sizes));
        struct random random;
        random_seed(&random, 2, policy);
        for (int n = 0; n < 60000; n++) {
            uint64_t offset = skewed(&random, 300000) * 4096;
            curve_add(exact, 1, offset, 16384, true);
            curve_add(sampled, 1, offset, 16384, true);
        }
        for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
            assert_near(curve_miss_ratio(sampled, i), curve_miss_ratio(exact, i), 0.01);
        assert_near((double)curve_footprint(sampled) / (double)curve_footprint(exact), 1, 0.02);
        curve_destroy(exact);
        curve_destroy(sampled);
    }
}

static void scan(struct profile *profile, uint64_t file, uint64_t bytes)
{
    for (uint64_t offset = 0; offset < bytes; offset += MIB)
        profile_add(profile, &(struct node_request){.file = file, .offset = offset, .size = MIB});
}

static void steps_and_sizes_agree(UNUSED_STATE)
{
    for (size_t step = 0; step < PROFILE_STEPS - 1; step++) {
        assert_int_equal(profile_first_missed(profile_step_bytes(step)), step + 1);
        assert_int_equal(profile_first_missed(profile_step_bytes(step) - 1), step);
    }
    assert_true(profile_step_bytes(PROFILE_STEPS - 2) > 2 * SETTINGS_CACHE_LIMIT);
}

static void a_live_curve_follows_a_change_of_phase_in_bounded_memory(UNUSED_STATE)
{
    static struct profile profile;
    profile_init(&profile, 256 * MIB);
    for (int pass = 0; pass < 20; pass++) {
        scan(&profile, 1, 100 * MIB);
        profile_fade(&profile, NS_PER_S);
    }
    assert_near(profile_miss_ratio(&profile, 96 * MIB), 1, 0.01);
    assert_near(profile_miss_ratio(&profile, 104 * MIB), 0, 0.01);

    scan(&profile, 2, 20 * GIB);
    const struct reuse *reuse = &profile.reuse;
    size_t bytes = sizeof(profile) + malloc_usable_size(reuse->times.cells) +
                   malloc_usable_size(reuse->keys) + malloc_usable_size(reuse->latest) +
                   malloc_usable_size(reuse->sums);
    assert_true(bytes <= MIB);

    for (int pass = 0; pass < 100; pass++) {
        scan(&profile, 3, 10 * MIB);
        profile_fade(&profile, NS_PER_S / 4);
    }
    assert_near(profile_miss_ratio(&profile, 9 * MIB), 1, 0.01);
    assert_near(profile_miss_ratio(&profile, 11 * MIB), 0, 0.01);
    profile_free(&profile);
}

static void a_live_curve_of_uniform_reads_is_a_straight_line(UNUSED_STATE)
{
    AUTO_RIG struct rig *rig = rig_create("insulate=0.9");
    rig_add(rig, random_reader(0, 64 * MIB))->think = 100 * NS_PER_US;
    rig_run(rig, 20);
    assert_null(insulator_curve(rig->insulator, 1));
    json_t *points = insulator_curve(rig->insulator, 0), *point;
    assert_true(json_array_size(points) > 20);
    size_t i;
    json_array_foreach(points, i, point) {
        double bytes = json_number_value(json_object_get(point, "cache_bytes"));
        assert_near(json_number_value(json_object_get(point, "miss_ratio")),
                    MAX(1 - bytes / (64 * MIB), 0), 0.02);
    }
    json_decref(points);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exact_lru_agrees_with_a_cache_of_each_size),
        cmocka_unit_test(sampled_curves_are_close_under_every_policy),
        cmocka_unit_test(steps_and_sizes_agree),
        cmocka_unit_test(a_live_curve_follows_a_change_of_phase_in_bounded_memory),
        cmocka_unit_test(a_live_curve_of_uniform_reads_is_a_straight_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
