#include "common/text.h"
#include "tests/common/capture.h"

static void terminals_get_no_commands(UNUSED_STATE)
{
    assert_string_equal(CAPTURE(text_print(out, "a\n\033[2J\x7f")), "a\\n\\x1b[2J\\x7f");
    assert_string_equal(CAPTURE(text_print(out, "\xc2\x9b|\x9b")), "\\u009b|\\x9b");
    char override[] = {'\xe2', '\x80', '\xae', 0};
    assert_string_equal(CAPTURE(text_print(out, override)), "\\u202e");
    assert_string_equal(CAPTURE(text_print(out, "é日本")), "é日本");
}

static void malformed_utf8_is_seen(UNUSED_STATE)
{
    static const char *const bad[] = {"\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xe6\x97",
                                      "\xff"};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        assert_false(text_is_utf8(bad[i]));
    json_t *json = text_json("a\xff\n\"é");
    assert_string_equal(json_string_value(json), "a\\xff\n\"é");
    assert_string_equal(CAPTURE(text_print_json(out, json)), "\"a\\\\xff\\n\\\"\\u00E9\"\n");
    json_decref(json);
}

static void cuts_fall_between_characters(UNUSED_STATE)
{
    char buffer[6];
    assert_string_equal(text_printable(buffer, sizeof(buffer), "日本"), "日");
    assert_int_equal(text_columns("日本e\u0301"), 5);
    assert_string_equal(CAPTURE(text_print_cell(out, "日本語", 4)), "日~ ");
    assert_string_equal(CAPTURE(text_print_cell(out, "日本", 5)), "日本 ");
    assert_string_equal(CAPTURE(text_print_wrapped(out, "aa bb cc", 0, 1, 5)), "aa bb\n cc\n");
}

static void spreadsheets_get_no_formulas(UNUSED_STATE)
{
    static const char *const cases[][2] = {
        {"plain", "plain"},    {"a,b", "\"a,b\""},     {"a\"b", "\"a\"\"b\""},
        {"=1+1", "\"'=1+1\""}, {" @x", "\"' @x\""},    {"-2+3", "\"'-2+3\""},
        {"-2", "-2"},          {"a\r\nb", "a\\r\\nb"}, {"", ""},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_string_equal(CAPTURE(text_print_csv(out, cases[i][0])), cases[i][1]);
}

static void pages_get_no_markup(UNUSED_STATE)
{
    assert_string_equal(CAPTURE(text_print_html(out, "<a b=\"&'\">\xff")),
                        "&lt;a b=&quot;&amp;&#39;&quot;&gt;\\xff");
}

static void nearest_word(UNUSED_STATE)
{
    static const char *const words[] = {"cache", "cache.policy", "device", "link", NULL};
    assert_string_equal(text_nearest("cahce", words), "cache");
    assert_string_equal(text_nearest("policy", words), "cache.policy");
    assert_string_equal(text_nearest("DEVISE", words), "device");
    assert_null(text_nearest("zebra", words));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(terminals_get_no_commands),
        cmocka_unit_test(malformed_utf8_is_seen),
        cmocka_unit_test(cuts_fall_between_characters),
        cmocka_unit_test(spreadsheets_get_no_formulas),
        cmocka_unit_test(pages_get_no_markup),
        cmocka_unit_test(nearest_word),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
