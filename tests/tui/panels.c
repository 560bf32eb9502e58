#include "common/text.h"
#include "tests/common/capture.h"
#include "tests/tui/fixture.h"
#include "tui/advice.h"
#include "tui/input.h"

static char *screen(struct fixture *fixture)
{
    return fixture_screen(fixture, 80, 24, true);
}

static json_t *tenant_json(const struct fixture *fixture, size_t index)
{
    return json_array_get(json_object_get(fixture->report, "tenants"), index);
}

/* The line that starts so, with its runs of spaces as one. */
static const char *line_of(const char *text, const char *start)
{
    static char line[1024];
    size_t used = 0;
    assert_holds(text, start);
    for (const char *at = strstr(text, start) + 1; *at != '\n'; at++)
        if (*at != ' ' || (at[1] != ' ' && at[1] != '\n'))
            line[used++] = *at;
    line[used] = '\0';
    return line;
}

static int occurrences(const char *text, char sign)
{
    int count = 0;
    while (*text)
        count += *text++ == sign;
    return count;
}

static void assert_advice(struct fixture *fixture, const char *expected)
{
    char text[512];
    fixture_sample(fixture);
    assert_string_equal(advice_sentence(session_view(&fixture->session), text, sizeof(text)),
                        expected);
}

static void the_smallest_screen_shows_every_figure(void **state)
{
    const char *text = screen(*state);
    assert_holds(text, "Bottleneck: disk");
    assert_holds(line_of(text, " insttop"), "0 dropped 0 overruns");
    assert_string_equal(line_of(text, "\n# a"),
                        "# a 50 160K 40.0K 20.0ms 45.0ms 40% 64.0M 19% 25% willy");
    assert_string_equal(line_of(text, "\n= b"), "= b 900 56.2M 0 1.00ms 12.0ms 0% 0 81% 75%");
    assert_holds(line_of(text, "\ncpu"), "measured");
    const char *bar = line_of(text, "\ndisk");
    assert_holds(bar, "simulated #######================================ 100%");
}

static void advice_names_what_would_help(void **state)
{
    struct fixture *fixture = *state;
    json_t *settings = json_object_get(fixture->report, "settings");
    assert_advice(fixture, "disk is 100% busy, 81% of it b; a would hit 92% with 64.0 MiB more "
                           "cache, or try insulate=0.9");
    /* It has the room already, and is only warming up. */
    json_object_set_new(tenant_json(fixture, 0), "cache_bytes", json_integer(128 * MIB));
    assert_advice(
        fixture,
        "disk is 100% busy, 81% of it b; insulate=0.9 would keep them out of each other's way");
    json_object_set_new(settings, "insulate", json_string("0.9"));
    assert_advice(fixture,
                  "disk is 100% busy, 81% of it b; a faster device or larger requests would help");
    json_object_set_new(fixture->report, "bottleneck", json_string("client"));
    json_object_set_new(settings, "tenant.b.limit.iops", json_string("900"));
    assert_advice(
        fixture,
        "no resource holds requests back: the client sets the pace; b is at its limit.iops=900");
    /* The rest of its 900 requests are of kinds that the limit lets through. */
    json_object_set_new(tenant_json(fixture, 1), "reads", json_integer(100));
    assert_advice(fixture, "no resource holds requests back: the client sets the pace");
}

static void assert_order(struct fixture *fixture, const char *expected)
{
    char order[64] = "";
    for (size_t i = 0; i < fixture->session.roster.count; i++)
        order[i] = fixture->session.roster.rows[i]->name[0];
    assert_string_equal(order, expected);
}

static void click_on(struct fixture *fixture, const char *word)
{
    const char *text = screen(fixture);
    assert_holds(text, word);
    int offset = (int)(strstr(text, word) - text);
    input_click(&fixture->session, offset % 81 + 1, offset / 81);
}

static void rows_sort_and_filter(void **state)
{
    assert_order(*state, "abi");
    fixture_type(*state, "s");
    assert_order(*state, "bai");
    fixture_type(*state, "r");
    assert_order(*state, "iab");
    click_on(*state, "P99");
    assert_order(*state, "abi");
    click_on(*state, "P99");
    assert_order(*state, "bai");
    fixture_type(*state, "/WILx\x7f\n");
    assert_order(*state, "a");
    fixture_type(*state, "\033z");
    assert_order(*state, "ba");
}

static void keys_change_the_selected_tenant(void **state)
{
    struct fixture *fixture = *state;
    fixture_type(fixture, "jsc64M\nw2\np1M\nl100\nb5M\nii:device=nvme\nc9\033c\n");
    assert_string_equal(
        fixture->assignments,
        "tenant.b.cache=64M;tenant.b.share=2;tenant.b.prefetch=1M;tenant.b.limit.iops=100;"
        "tenant.b.limit.bandwidth=5M;insulate=0.9;insulate=off;device=nvme;");
    fixture_type(fixture, "cbad\n");
    assert_holds(screen(fixture), "that is no size");
}

static void a_tenant_opens_on_one_screen(void **state)
{
    click_on(*state, "# a ");
    const char *text = screen(*state);
    static const char *const parts[] = {"4242",        "postgres",      "/db/table",
                                        "p99 45.0 ms", "its cache now", "9007199254740993"};
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        assert_holds(text, parts[i]);
    assert_holds(line_of(text, "\nread "), "80% 40 disk wait*");
    assert_holds(line_of(text, "\nread "), "80% 15.2 ms");
    fixture_type(*state, "\t");
    assert_lacks(screen(*state), "Hottest files");
    fixture_type(*state, "\033\033");
    assert_holds(screen(*state), "TENANT");
}

static void losses_and_a_lost_daemon_are_in_sight(void **state)
{
    struct fixture *fixture = *state;
    fixture->source.dropped = 12;
    json_object_set_new(fixture->report, "warnings", json_pack("[s]", "tracing has stopped"));
    fixture_sample(fixture);
    fixture->gone = true;
    fixture_sample(fixture);
    assert_holds(screen(fixture), "12 dropped");
    assert_holds(screen(fixture), "tracing has stopped");
    assert_holds(screen(fixture), "DISCONNECTED");
    fixture->gone = false;
    fixture_sample(fixture);
    assert_lacks(screen(fixture), "DISCONNECTED");
}

static void add_tenant(struct fixture *fixture, const char *name, double ops_per_s)
{
    json_array_append_new(json_object_get(fixture->report, "tenants"),
                          json_pack("{ss sf}", "name", name, "ops_per_s", ops_per_s));
}

static void colours_stay_until_a_busier_tenant_needs_one(void **state)
{
    const struct history *history = &session_view(&((struct fixture *)*state)->session)->history;
    for (char name[] = "c"; name[0] <= 'z'; name[0]++)
        add_tenant(*state, name, 1);
    fixture_sample(*state);
    assert_int_equal(history_slot(history, "z"), SLOT_OTHERS);
    add_tenant(*state, "late", 5000);
    fixture_sample(*state);
    unsigned slot = history_slot(history, "late");
    assert_in_range(slot, 2, SLOT_OTHERS - 1);
    assert_int_equal(history_slot(history, "a"), 0);
    assert_int_equal(history_slot(history, "b"), 1);
    assert_near(history_at(history, METRIC_OPS, 1)->parts[slot], 0, 0);
    assert_near(stack_total(history_at(history, METRIC_OPS, 1)), 50 + 900 + 24, 0);
    input_key(&((struct fixture *)*state)->session, INPUT_END);
    assert_holds(screen(*state), "\n: z ");
}

static void check_screen(struct fixture *fixture, int width, int height, bool ascii)
{
    char *text = fixture_screen(fixture, width, height, ascii);
    assert_int_equal(occurrences(text, '\n'), height);
    for (char *line; *text && (line = strsep(&text, "\n"));) {
        assert_true(text_is_printable(line));
        assert_int_equal(ascii ? (int)strlen(line) : text_columns(line), width);
    }
}

static void every_page_fits_every_size_with_any_name(void **state)
{
    struct fixture *fixture = *state;
    json_t *name = json_string("\033]0;x\a日本語の長い名前e\u0301\n日本語の長い名前");
    json_object_set(tenant_json(fixture, 0), "phase", name);
    json_object_set(json_array_get(json_object_get(fixture->detail, "files"), 0), "path", name);
    json_object_set_new(tenant_json(fixture, 0), "name", name);
    fixture_sample(fixture);
    for (const char *key = "r\n\t\t\t\t\t\t\t?\033mm\nc"; *key; key++) {
        for (int width = 1; width < 260; width += 13)
            check_screen(fixture, width, 3 + width * 7 % 60, width % 2);
        input_key(&fixture->session, *key);
    }
}

static void help_lists_every_key(void **state)
{
    fixture_type(*state, "?");
    const char *text = fixture_screen(*state, 80, 50, true);
    for (const struct binding *binding = input_bindings; binding->run; binding++)
        assert_holds(text, binding->help ? binding->help : "");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, fixture_setup, fixture_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_smallest_screen_shows_every_figure),
        TEST(advice_names_what_would_help),
        TEST(rows_sort_and_filter),
        TEST(keys_change_the_selected_tenant),
        TEST(a_tenant_opens_on_one_screen),
        TEST(losses_and_a_lost_daemon_are_in_sight),
        TEST(colours_stay_until_a_busier_tenant_needs_one),
        TEST(every_page_fits_every_size_with_any_name),
        TEST(help_lists_every_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
