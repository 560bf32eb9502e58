#include "bench/study/grid.h"
#include "common/stats.h"
#include "tests/unit.h"

static void add(struct grid *grid, const char *factor)
{
    struct error error;
    if (grid_add_factor(grid, factor, &error) < 0)
        fail_msg("%s", error.text);
}

static void levels_are_coded_by_their_values(UNUSED_STATE)
{
    struct grid grid = {0};
    add(&grid, "cache=16M,64M,256M");
    add(&grid, "read-frac=0,0.25,1");
    add(&grid, "device.position=4ms,6ms,8ms");
    add(&grid, "cache.policy=lru,mru");
    assert_int_equal(grid_size(&grid), 54);
    assert_near(grid.factors[0].coded[1], 0, 1e-12);
    assert_near(grid.factors[1].coded[1], -0.5, 1e-12);
    assert_near(grid.factors[2].coded[1], 0, 1e-12);
    assert_false(grid.factors[3].numeric);
    assert_int_equal(grid_level(&grid, 53, 0), 2);
    assert_int_equal(grid_level(&grid, 1, 3), 1);
    grid_free(&grid);
}

/* For a quadratic in one factor, the D-optimal points are known: the ends and the middle. */
static void the_design_is_d_optimal(UNUSED_STATE)
{
    struct grid grid = {0};
    struct quadratic quadratic;
    struct error error;
    bool chosen[7];
    add(&grid, "x=10,11,12,13,14,15,16");
    assert_int_equal(quadratic_init(&quadratic, &grid, 2, &error), -EINVAL);
    assert_int_equal(quadratic_init(&quadratic, &grid, 3, &error), 0);
    assert_int_equal(quadratic_design(&quadratic, 3, 1, chosen), 0);
    for (size_t i = 0; i < ARRAY_SIZE(chosen); i++)
        assert_int_equal(chosen[i], i % 3 == 0);
    grid_free(&grid);
}

/* The peak of an M/D/1 queue at 40 ms, for a disk with that position time and request size. */
static double queue_peak(const struct grid *grid, size_t point)
{
    double position = 0.001 * (double)(1 + grid_level(grid, point, 0));
    double service = position + (double)(4096 << 2 * grid_level(grid, point, 1)) / 60e6;
    double odds = 2 * (0.040 - service) / service;
    return odds / (1 + odds) / service;
}

static void ten_of_32_points_give_the_surface_within_10_percent(UNUSED_STATE)
{
    struct grid grid = {0};
    struct quadratic quadratic;
    struct error error;
    struct moments errors = {0};
    bool chosen[32];
    double responses[32], count = 0;
    add(&grid, "device.position=1ms,2ms,3ms,4ms,5ms,6ms,7ms,8ms");
    add(&grid, "request-size=4K,16K,64K,256K");
    assert_int_equal(quadratic_init(&quadratic, &grid, 10, &error), 0);
    assert_int_equal(quadratic_design(&quadratic, 10, 1, chosen), 0);
    for (size_t point = 0; point < 32; point++) {
        responses[point] = chosen[point] ? queue_peak(&grid, point) : 0;
        count += chosen[point];
    }
    assert_near(count, 10, 0);
    assert_int_equal(quadratic_fit(&quadratic, responses), 0);
    for (size_t point = 0; point < 32; point++)
        moments_add(&errors,
                    fabs(quadratic_predict(&quadratic, point) / queue_peak(&grid, point) - 1));
    assert_true(errors.mean <= 0.10);
    assert_true(quadratic_cross_error(&quadratic, responses) >= errors.mean);
    grid_free(&grid);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(levels_are_coded_by_their_values),
        cmocka_unit_test(the_design_is_d_optimal),
        cmocka_unit_test(ten_of_32_points_give_the_surface_within_10_percent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
