#include "bench/spec/spec.h"

#include <string.h>

#include "tests/unit.h"

static struct spec parse(const char *text)
{
    struct spec spec;
    struct error error;
    if (spec_load_memory(&spec, text, strlen(text), "own.ini", &error) < 0 ||
        spec_check(&spec, &error) < 0)
        fail_msg("%s", error.text);
    return spec;
}

static void a_file_of_version_1_is_read(UNUSED_STATE)
{
    char path[4096];
    struct spec spec;
    struct error error;
    snprintf(path, sizeof path, "%s/tests/bench/fixtures/v1-file-set.ini", getenv("SOURCE_ROOT"));
    assert_int_equal(spec_load(&spec, path, &error), 0);
    assert_string_equal(spec.name, "spool");
    assert_int_equal(spec.files, 60);
    assert_int_equal(spec.processes, 2);
    assert_int_equal(spec.transfer, 8192);
    assert_int_equal(spec.sync, SYNC_SINGLE);
    assert_near(spec.zipf, 0.8, 0);
    assert_near(spec.working_set, 0.5, 0);
    assert_near(distribution_mean(&spec.file_size), 0.75 * 4096 + 0.25 * 24576, 1e-9);
    assert_near(spec_share(&spec, CALL_READ), 0.4, 1e-12);
    assert_near(spec_share(&spec, CALL_REMOVE), 0.05, 1e-12);
}

static void the_order_and_spelling_of_keys_do_not_matter(UNUSED_STATE)
{
    struct spec spec = parse("Read_Size = 8K\nrequest-size = 16K\n[Mix]\nREAD = 30%\nunlink: 10\n");
    assert_string_equal(spec.name, "own");
    assert_near(distribution_mean(&spec.read_size), 8192, 0);
    assert_near(distribution_mean(&spec.write_size), 16384, 0);
    assert_near(spec_share(&spec, CALL_READ), 0.75, 1e-12);
    assert_near(spec_share(&spec, CALL_WRITE), 0, 0);
}

static void nonsense_is_refused_with_its_line(UNUSED_STATE)
{
    static const char *const cases[][2] = {
        {"", "describes no workload"},
        {"version = 2\nfiles = 3", "own.ini:1: the file is of version 2"},
        {"version = one", "own.ini:1: 'one' is not a version"},
        {"files = 3\nfiles = 4", "own.ini:2: files is on line 1 too"},
        {"fiels = 3", "did you mean files"},
        {"read = 3", "put it in [mix]"},
        {"\nseq-frac = 1.5", "own.ini:2: seq-frac: 1.5 is out of range"},
        {"file-size = 4,096", "has no weight"},
        {"file-size = 8K..4K", "runs backwards"},
        {"file-size = whole", "too large"},
        {"[mix]\nread = -1", "not a weight"},
        {"[mix]\nread = 0", "the mix is empty"},
        {"[mix]\nraed = 1", "did you mean read"},
        {"[mix]\nremove = 1\nunlink = 1", "remove twice"},
        {"[files]\ncount = 1", "no section [files]"},
        {"unique-bytes = 1M\nfiles = 3", "own.ini:2: files means nothing beside"},
        {"unique-bytes = 64K\nsize-mean = 1M", "under a request"},
        {"rate = 10\nthink = 1ms", "no think time"},
        {"processes = 1000\ndepth = 1000\nfiles = 1000", "processes times depth"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct spec spec;
        struct error error = {""};
        int result = spec_load_memory(&spec, cases[i][0], strlen(cases[i][0]), "own.ini", &error)
                         ?: spec_check(&spec, &error);
        if (result >= 0 || !strstr(error.text, cases[i][1]))
            fail_msg("'%s' gave '%s'", cases[i][0], error.text);
    }
}

static void draws_have_the_stated_mean_and_spread(UNUSED_STATE)
{
    static const struct {
        const char *text;
        double mean, variation;
    } cases[] = {
        {"4K", 4096, 0},
        {"0..12K", 6144, 0.57735},
        {"1K:3, 5K:1", 2048, 0.86603},
        {"1K:75%, 5K:25", 2048, 0.86603},
        {"exponential 10 K", 10240, 1},
        {"lognormal 10K 0.5", 10240, 0.5},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct distribution distribution = {0};
        struct error error;
        double sum = 0, squares = 0;
        const int draws = 20000;
        assert_int_equal(distribution_parse(&distribution, cases[i].text, QUANTITY_SIZE, &error),
                         0);
        for (int draw = 0; draw < draws; draw++) {
            double value = distribution_draw(&distribution, (draw + 0.5) / draws) / cases[i].mean;
            sum += value;
            squares += (value - 1) * (value - 1);
        }
        assert_near(distribution_mean(&distribution), cases[i].mean, 1e-9);
        assert_near(sum / draws, 1, 1e-3);
        assert_near(sqrt(squares / draws), cases[i].variation, 2e-3);
    }
}

static void binomial_sizes_have_any_mean_exactly(UNUSED_STATE)
{
    const double means[] = {4096, 4505, 16384, 100 * 1024, 456 * 1024, 32 * MIB};
    for (size_t i = 0; i < ARRAY_SIZE(means); i++) {
        struct distribution sizes;
        distribution_binomial(&sizes, means[i], 4096);
        assert_near(distribution_mean(&sizes), means[i], 1e-6);
        for (size_t term = 0; term < sizes.count; term++)
            assert_near(fmod(sizes.terms[term].a, 4096), 0, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_of_version_1_is_read),
        cmocka_unit_test(the_order_and_spelling_of_keys_do_not_matter),
        cmocka_unit_test(nonsense_is_refused_with_its_line),
        cmocka_unit_test(draws_have_the_stated_mean_and_spread),
        cmocka_unit_test(binomial_sizes_have_any_mean_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
