#include "common/units.h"
#include "tests/unit.h"

#include <string.h>

struct example {
    const char *text;
    uint64_t value;
};

typedef int parser(const char *text, uint64_t *value, struct error *error);

static int parse_time(const char *text, uint64_t *value, struct error *error)
{
    return units_parse_time(text, (int64_t *)value, error);
}

static void check(parser *parse, const struct example *good, const char *const *bad)
{
    struct error error;
    for (; good->text; good++) {
        uint64_t value = 7;
        if (parse(good->text, &value, &error) < 0)
            fail_msg("%s", error.text);
        assert_int_equal(value, good->value);
    }
    for (; *bad; bad++) {
        uint64_t value = 7;
        if (parse(*bad, &value, &error) == 0)
            fail_msg("'%s' was accepted", *bad);
        assert_int_equal(value, 7);
        assert_non_null(strstr(error.text, *bad));
    }
}

static void sizes(UNUSED_STATE)
{
    check(units_parse_size,
          (const struct example[]){{"0", 0},
                                   {"4096", 4096},
                                   {"64M", 67108864},
                                   {"64m", 67108864},
                                   {" 64 MiB ", 67108864},
                                   {"64\u00a0mib", 67108864},
                                   {"64MB", 64000000},
                                   {"1kB", 1000},
                                   {"1.5G", 1610612736},
                                   {".5k", 512},
                                   {"1e3", 1000},
                                   {"010", 10},
                                   {0}},
          (const char *const[]){"", "M", "-1", "1,5G", "1 000", "64X", "1.5", "0x10", "nan", "inf",
                                "9999999P", "1e9999", "64M/s", NULL});
}

static void rates(UNUSED_STATE)
{
    check(units_parse_rate,
          (const struct example[]){{"60MB/s", 60000000},
                                   {"60 mb/S", 60000000},
                                   {"125M", 131072000},
                                   {"1Gbit", 125000000},
                                   {"100 Mbit/s", 12500000},
                                   {"10gbps", 1250000000},
                                   {0}},
          (const char *const[]){"1Gb", "100Mb/s", "10MBps", "5MB/min", "fast", NULL});
}

static void durations(UNUSED_STATE)
{
    check(parse_time,
          (const struct example[]){{"8ms", 8000000},
                                   {"7.7 MS", 7700000},
                                   {"20us", 20000},
                                   {"20\u00b5s", 20000},
                                   {"2", 2000000000},
                                   {"2m", 120000000000},
                                   {"1h", 3600000000000},
                                   {0}},
          (const char *const[]){"-1s", "8 mss", "1e12h", "0.1ns", "1m30s", NULL});
}

static void counts_and_numbers(UNUSED_STATE)
{
    check(units_parse_count,
          (const struct example[]){{"8", 8}, {"10k", 10000}, {"1.1k", 1100}, {0}},
          (const char *const[]){"1.5", "-2", "100%", "1e30", "3x", NULL});
    double number;
    struct error error;
    assert_int_equal(units_parse_number("90 %", &number, &error), 0);
    assert_true(number == 0.9);
    assert_int_equal(units_parse_number("0,9", &number, &error), -EINVAL);
    assert_non_null(strstr(error.text, "comma"));
    assert_int_equal(units_parse_number("1e999", &number, &error), -ERANGE);
}

static void rounding_for_people(UNUSED_STATE)
{
    assert_string_equal(units_size(4096).text, "4.00 KiB");
    assert_string_equal(units_size(1048575).text, "1.00 MiB");
    assert_string_equal(units_rate(60e6).text, "57.2 MiB/s");
    assert_string_equal(units_time(0.008068).text, "8.07 ms");
    assert_string_equal(units_time(0.99999).text, "1.00 s");
    assert_string_equal(units_count(124).text, "124");
    assert_string_equal(units_count(12400).text, "12.4k");
    assert_string_equal(units_percent(0.99999).text, "99.9%");
    assert_string_equal(units_percent(1).text, "100%");
    assert_string_equal(units_percent(0.004).text, "0.4%");
    for (int power = -30; power < 200; power++) {
        assert_in_range(strlen(units_size(pow(1.9, power)).text), 1, 10);
        assert_in_range(strlen(units_time(pow(1.9, power)).text), 1, 10);
    }
}

static void exact_forms_come_back(UNUSED_STATE)
{
    struct error error;
    uint64_t back = 0;
    for (uint64_t odd = 1; odd < UINT64_C(1) << 32; odd = odd * 5) {
        for (int shift = 0; shift < 20; shift++) {
            uint64_t value = odd << shift;
            assert_int_equal(units_parse_size(units_exact_size(value).text, &back, &error), 0);
            assert_int_equal(back, value);
            assert_int_equal(parse_time(units_exact_time((int64_t)value).text, &back, &error), 0);
            assert_int_equal(back, value);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes),
        cmocka_unit_test(rates),
        cmocka_unit_test(durations),
        cmocka_unit_test(counts_and_numbers),
        cmocka_unit_test(rounding_for_people),
        cmocka_unit_test(exact_forms_come_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
