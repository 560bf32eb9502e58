#include "common/ini.h"
#include "common/textfile.h"
#include "tests/common/capture.h"

#include <iconv.h>

static int describe(void *out, const struct ini_entry *entry, struct error *error)
{
    if (entry->key && strcmp(entry->key, "bad") == 0)
        return error_set(error, -EDOM, "no good");
    if (entry->key)
        fprintf(out, "%s=%s|", entry->key, entry->value);
    else
        fprintf(out, "[%s/%s]", entry->section, entry->name);
    return 0;
}

/* The entries, or the message. */
static const char *read_bytes(const char *data, size_t size)
{
    static struct error error;
    int status;
    const char *entries = CAPTURE(status = ini_read_memory(data, size, "f", describe, out, &error));
    return status < 0 ? error.text : entries;
}

static const char *read_text(const char *text)
{
    return read_bytes(text, strlen(text));
}

static size_t encode(const char *encoding, const char *text, char *to, size_t room)
{
    iconv_t encoder = iconv_open(encoding, "UTF-8");
    char *from = (char *)text, *end = to;
    size_t left = strlen(text);
    assert_int_equal(iconv(encoder, &from, &left, &end, &room), 0);
    iconv_close(encoder);
    return (size_t)(end - to);
}

static void every_spelling_reads_the_same(UNUSED_STATE)
{
    static const char *const files[] = {
        "k=64 M\n[tenant Zoë]\nm=a:b\n",
        "\ufeffk=64 M\r\n[tenant Zoë]\r\nm=a:b",
        "k=64 M\r[tenant.Zoë]\rm=a:b\r\x1a",
        "# c\n\n  K\t= 64 M  ; c\n\t[ TENANT  \"Zoë\" ] # c\n    M : a:b # it's\n",
        "k = \"64 M\" # c\r\r\n[tenant:Zoë]\nm='a:b'\n",
        "k\u00a0=\u00a0\u201c64 M\u201d\u00a0\n[tenant Zoë]\n\"m\"=a:b\n",
    };
    static const char *const encodings[] = {"UTF-8",    "UTF-16", "UTF-16LE",
                                            "UTF-16BE", "UTF-32", "UTF-32BE"};
    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        for (size_t j = 0; j < ARRAY_SIZE(encodings); j++) {
            char data[1024];
            size_t size = encode(encodings[j], files[i], data, sizeof(data));
            assert_string_equal(read_bytes(data, size), "k=64 M|[tenant/Zoë]m=a:b|");
        }
    }
}

static void comment_signs_can_be_kept(UNUSED_STATE)
{
    assert_string_equal(read_text("a=\"x # y\"\nb=x#y;z\nc=sh -c 'p ; q' # r\nd= # e\n[s]"),
                        "a=x # y|b=x#y;z|c=sh -c 'p ; q'|d=|[s/]");
}

static void long_lines_are_whole_up_to_the_limit(UNUSED_STATE)
{
    static char text[3 * TEXTFILE_LINE_LIMIT], data[8 * TEXTFILE_LINE_LIMIT];
    snprintf(text, sizeof(text), "#%060000d\n[tenant %0120d]\nk=%060000d\U0001F600\n", 1, 2, 3);
    const char *entries = read_bytes(data, encode("UTF-16", text, data, sizeof(data)));
    assert_int_equal(strlen(entries), strlen("[tenant/]k=|") + 120 + 60000 + 4);
    snprintf(text, sizeof(text), "a=1\nk=%070000d\n", 3);
    assert_holds(read_text(text), "f:2: the line is longer than the limit");
}

static void errors_give_the_line(UNUSED_STATE)
{
    assert_string_equal(read_text("a=1\r\n\r\nbad=2\r\nworse"), "f:3: no good");
    assert_holds(read_text("a=1\ncache 64M\nb=2"), "f:2: expected KEY = VALUE");
    assert_holds(read_text("a=1\n=5"), "f:2: expected KEY = VALUE");
    assert_holds(read_text("[tenant a\n"), "f:1: a heading");
    assert_holds(read_text("# caf\xe9\na=caf\xe9\n"), "f:2: not UTF-8");
    assert_holds(read_bytes("a=1\nb\0=2\n", 9), "f:2: a NUL byte");
    assert_holds(read_bytes("\xff\xfe#\0\n\0\0\xd8x\0", 10), "f:2: damaged UTF-16");
    struct error error;
    assert_int_equal(ini_read("/", describe, NULL, &error), -EISDIR);
    assert_int_equal(ini_read("/dev/zero", describe, NULL, &error), -EINVAL);
}

static void endings_split_across_chunks_count_once(UNUSED_STATE)
{
    enum {
        LINES = 100000
    };
    static char data[3 * LINES + 1];
    for (char *end = data; end < data + sizeof(data) - 1;)
        end = stpcpy(end, "x\r\n");
    AUTO_FCLOSE FILE *in = fmemopen(data, sizeof(data) - 1, "r");
    AUTO_TEXTFILE struct textfile *file = NULL;
    struct error error;
    assert_int_equal(textfile_from_stream(in, "f", &file, &error), 0);
    for (char *line; textfile_next(file, &line, &error) > 0;)
        assert_string_equal(line, "x");
    assert_int_equal(textfile_line_number(file), LINES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_reads_the_same),
        cmocka_unit_test(comment_signs_can_be_kept),
        cmocka_unit_test(long_lines_are_whole_up_to_the_limit),
        cmocka_unit_test(errors_give_the_line),
        cmocka_unit_test(endings_split_across_chunks_count_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
