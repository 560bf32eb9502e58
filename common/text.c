#include "common/text.h"

#include <ctype.h>
#include <locale.h>
#include <string.h>
#include <wchar.h>

size_t text_decode(const char *text, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return 0;
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    uint32_t value = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3f);
    }
    if (value < least[length] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *code = value;
    return length;
}

/* Characters that move the cursor, start a command, end a line or reorder what is around them. */
static bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7f && code <= 0x9f) || code == 0x61c || code == 0x200e ||
           code == 0x200f || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069) || code == 0xfeff || code == 0xfffe || code == 0xffff;
}

static bool all_characters(const char *text, bool allow_controls)
{
    while (*text) {
        uint32_t code;
        size_t length = text_decode(text, &code);
        if (!length || (!allow_controls && is_control(code)))
            return false;
        text += length;
    }
    return true;
}

bool text_is_utf8(const char *text)
{
    return all_characters(text, true);
}

bool text_is_printable(const char *text)
{
    return all_characters(text, false);
}

/* Programs stay in the C locale, where wcwidth knows only ASCII. */
static int columns_of(uint32_t code)
{
    static _Thread_local locale_t utf8;
    if (code < 0x300)
        return 1;
    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    locale_t before = uselocale(utf8);
    int columns = wcwidth((wchar_t)code);
    uselocale(before);
    return columns < 0 ? 1 : columns;
}

struct text_glyph text_next_glyph(const char **text, bool ascii)
{
    struct text_glyph glyph = {0};
    uint32_t code;
    size_t length = text_decode(*text, &code);
    if (length && !is_control(code) && (length == 1 || !ascii)) {
        memcpy(glyph.text, *text, length);
        glyph.columns = columns_of(code);
    } else if (code == '\n' || code == '\r' || code == '\t') {
        glyph.columns = sprintf(glyph.text, "\\%c", code == '\n' ? 'n' : code == '\r' ? 'r' : 't');
    } else if (length <= 1) {
        glyph.columns = sprintf(glyph.text, "\\x%02x", code);
    } else {
        glyph.columns = sprintf(glyph.text, code > 0xffff ? "\\U%08x" : "\\u%04x", code);
    }
    *text += MAX(length, 1);
    return glyph;
}

const char *text_printable(char *buffer, size_t size, const char *text)
{
    size_t used = 0;
    while (*text) {
        struct text_glyph glyph = text_next_glyph(&text, false);
        size_t length = strlen(glyph.text);
        if (used + length >= size)
            break;
        memcpy(buffer + used, glyph.text, length);
        used += length;
    }
    if (size)
        buffer[used] = '\0';
    return buffer;
}

void text_print(FILE *out, const char *text)
{
    if (text_is_printable(text)) {
        fputs(text, out);
        return;
    }
    while (*text)
        fputs(text_next_glyph(&text, false).text, out);
}

int text_measure(const char *text, bool ascii)
{
    int columns = 0;
    while (*text)
        columns += text_next_glyph(&text, ascii).columns;
    return columns;
}

int text_columns(const char *text)
{
    return text_measure(text, false);
}

void text_print_cell(FILE *out, const char *text, int columns)
{
    bool cut = columns > 0 && text_columns(text) > columns;
    int left = columns - cut;
    while (*text) {
        struct text_glyph glyph = text_next_glyph(&text, false);
        if (glyph.columns > left)
            break;
        fputs(glyph.text, out);
        left -= glyph.columns;
    }
    fprintf(out, "%s%*s", cut ? "~" : "", MAX(left, 0), "");
}

void text_print_wrapped(FILE *out, const char *text, int column, int indent, int width)
{
    for (bool first = true; *(text += strspn(text, " ")); first = false) {
        const char *end = text + strcspn(text, " ");
        int columns = 0;
        for (const char *at = text; at < end;)
            columns += text_next_glyph(&at, false).columns;
        if (!first && column + 1 + columns > width)
            column = fprintf(out, "\n%*s", indent, "") - 1;
        else if (!first)
            column += fprintf(out, " ");
        while (text < end)
            fputs(text_next_glyph(&text, false).text, out);
        column += columns;
    }
    fputc('\n', out);
}

json_t *text_json(const char *text)
{
    if (text_is_utf8(text))
        return json_string_nocheck(text);
    AUTO_FREE char *valid = malloc(4 * strlen(text) + 1);
    if (!valid)
        return NULL;
    char *end = valid;
    while (*text) {
        uint32_t code;
        size_t length = text_decode(text, &code);
        end = length ? mempcpy(end, text, length) : end + sprintf(end, "\\x%02x", code);
        text += MAX(length, 1);
    }
    return json_stringn_nocheck(valid, (size_t)(end - valid));
}

int text_print_json(FILE *out, const json_t *value)
{
    size_t style = JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15);
    if (!value)
        return -ENOMEM;
    return json_dumpf(value, out, style) < 0 || fputc('\n', out) == EOF ? -EIO : 0;
}

/* Spreadsheets skip leading space before they look for a formula. A signed number is not one. */
static bool is_formula(const char *text)
{
    text = text_skip_space(text);
    if (!*text || !strchr("=+-@", *text))
        return false;
    return !strchr("+-", *text) || !text[1] || text[1 + strspn(text + 1, "0123456789.")];
}

void text_print_csv(FILE *out, const char *text)
{
    bool formula = is_formula(text);
    if (!formula && !strpbrk(text, ",;\"") && *text != ' ') {
        text_print(out, text);
        return;
    }
    fputs(formula ? "\"'" : "\"", out);
    while (*text) {
        if (*text == '"')
            fputc('"', out);
        fputs(text_next_glyph(&text, false).text, out);
    }
    fputc('"', out);
}

void text_print_html(FILE *out, const char *text)
{
    static const char markup[] = "&<>\"'";
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"};
    while (*text) {
        const char *special = strchr(markup, *text);
        struct text_glyph glyph = text_next_glyph(&text, false);
        fputs(special ? entities[special - markup] : glyph.text, out);
    }
}

static size_t space_length(const char *text)
{
    uint32_t code;
    size_t length = text_decode(text, &code);
    bool space = code == ' ' || (code >= '\t' && code <= '\r') || code == 0xa0 ||
                 (code >= 0x2000 && code <= 0x200b) || code == 0x202f || code == 0x3000 ||
                 code == 0xfeff;
    return space ? length : 0;
}

const char *text_skip_space(const char *text)
{
    for (size_t length; (length = space_length(text));)
        text += length;
    return text;
}

char *text_trim(char *text)
{
    text += text_skip_space(text) - text;
    char *end = text;
    for (char *at = text; *at;) {
        size_t length = space_length(at);
        at += MAX(length, 1);
        if (!length)
            end = at;
    }
    *end = '\0';
    return text;
}

#define WORD_LIMIT 64

/* Insertions, deletions, changes and swaps of neighbours, ignoring case. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t rows = strnlen(a, WORD_LIMIT), columns = strnlen(b, WORD_LIMIT);
    unsigned char cost[WORD_LIMIT + 1][WORD_LIMIT + 1] = {0};
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (!i || !j) {
                cost[i][j] = (unsigned char)(i + j);
                continue;
            }
            bool differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            int best = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + differ);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (unsigned char)best;
        }
    }
    return cost[rows][columns];
}

const char *text_nearest(const char *word, const char *const *candidates)
{
    const char *nearest = NULL;
    size_t length = strlen(word), best = SIZE_MAX;
    for (; *candidates; candidates++) {
        size_t distance = edit_distance(word, *candidates);
        bool part = length >= 3 && strlen(*candidates) >= 3 &&
                    (strcasestr(*candidates, word) || strcasestr(word, *candidates));
        if (distance < best && (part || distance <= MIN(length, WORD_LIMIT) / 3 + (length > 1))) {
            best = distance;
            nearest = *candidates;
        }
    }
    return nearest;
}
