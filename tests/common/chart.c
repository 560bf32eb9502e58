#include "common/chart/layout.h"
#include "common/html.h"
#include "common/text.h"
#include "tests/common/capture.h"

#define HOSTILE "<script>\033[2J\"日本"

static void put(void *out, const char *text, UNUSED int colour)
{
    fputs(text, out);
}

static char *drawn(const struct chart *chart, int columns, bool ascii)
{
    return CAPTURE(chart_draw(chart, &(struct chart_screen){columns, 9, ascii, put, out}));
}

static void a_diagonal_runs_corner_to_corner(UNUSED_STATE)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_LINES, "T", (struct chart_axis){.label = "x"},
                  (struct chart_axis){.label = "y", .unit = CHART_RATIO});
    chart_point(chart, 0, 0);
    chart_point(chart, 10, 1);
    const char *text = drawn(chart, 26, true);
    assert_holds(text, "T  y by x\n100% |");
    assert_holds(text, ".*\n     |");
    assert_holds(text, "\n  0% |*.");
    assert_holds(CAPTURE(chart_html(out, chart)), "d=\"M86.0 254.0L534.0 12.0\"");
}

static void bars_are_in_proportion(UNUSED_STATE)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_BARS, "T", (struct chart_axis){0}, (struct chart_axis){0});
    chart_point(chart, chart_category(chart, "a"), 100);
    chart_point(chart, chart_category(chart, "b"), 50);
    assert_holds(drawn(chart, 37, true), "a |########## 100\nb |##### 50\n");
}

static void ticks_are_round_in_their_unit(UNUSED_STATE)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_LINES, "", (struct chart_axis){.unit = CHART_BYTES, .log = true},
                  (struct chart_axis){.unit = CHART_SECONDS});
    chart_point(chart, 1 << 20, 0.001);
    chart_point(chart, 1 << 30, 0.037);
    struct scale scale;
    scale_of_x(&scale, chart, 5);
    assert_string_equal(scale.ticks[1].label.text, "4 MiB");
    assert_near(scale_place(&scale, 1 << 25), 0.5, 1e-12);
    scale_of_y(&scale, chart, 4);
    assert_string_equal(scale.ticks[scale.tick_count - 1].label.text, "40 ms");
}

static void check_harmless(const struct chart *chart)
{
    const char *page = CAPTURE(chart_html(out, chart));
    assert_holds(page, "&lt;script&gt;");
    static const char *const forbidden[] = {"<script", "\033", "nan ", "nan\"", "inf ", "inf\""};
    for (size_t i = 0; i < ARRAY_SIZE(forbidden); i++)
        assert_lacks(page, forbidden[i]);
    assert_lacks(drawn(chart, 80, true), "日");
    for (char *rest = drawn(chart, 80, false), *line; (line = strsep(&rest, "\n"));) {
        assert_true(text_is_printable(line));
        assert_in_range(text_columns(line), 0, 80);
    }
}

static void any_values_and_names_are_harmless(UNUSED_STATE)
{
    static const double values[] = {0, -3, 1, 1e-320, 1e300, NAN, INFINITY};
    const size_t count = ARRAY_SIZE(values);
    for (enum chart_kind kind = CHART_LINES; kind <= CHART_HEAT; kind++) {
        for (size_t i = 0; i < 2 * count * count; i++) {
            struct chart_axis axis = {.label = HOSTILE, .log = i % 2};
            AUTO_CHART struct chart *chart = chart_new(kind, HOSTILE, axis, axis);
            double a = values[i / 2 % count], b = values[i / 2 / count];
            chart_series(chart, HOSTILE);
            chart_point(chart, kind >= CHART_BARS ? chart_category(chart, HOSTILE) : a, b);
            chart_point(chart, b, a);
            chart_mark_y(chart, a, HOSTILE);
            check_harmless(chart);
        }
    }
}

static void pages_escape_everything(UNUSED_STATE)
{
    json_auto_t *facts = json_pack("{s{ss}}", HOSTILE, HOSTILE, HOSTILE);
    const char *page = CAPTURE({
        html_begin(out, HOSTILE, HOSTILE);
        html_section(out, "%s", HOSTILE);
        html_paragraph(out, "%s", HOSTILE);
        html_table(out, (const char *const[]){HOSTILE, NULL});
        html_row(out);
        html_cell(out, HOSTILE);
        html_table_end(out);
        html_facts(out, HOSTILE, facts);
        html_end(out);
    });
    assert_lacks(page, "<script");
    assert_holds(page, "<dd>&lt;script&gt;\\x1b[2J&quot;日本</dd>");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_diagonal_runs_corner_to_corner),
        cmocka_unit_test(bars_are_in_proportion),
        cmocka_unit_test(ticks_are_round_in_their_unit),
        cmocka_unit_test(any_values_and_names_are_harmless),
        cmocka_unit_test(pages_escape_everything),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
