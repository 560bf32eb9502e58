#include "common/html.h"

#include <stdarg.h>
#include <string.h>

#include "common/text.h"

static const char style[] =
    ":root{color-scheme:light dark;--ink:#1d2530;--faint:#5f6b7a;--rule:#dfe4ea;--page:#f5f7f9;"
    "--card:#fff}\n"
    "@media(prefers-color-scheme:dark){:root{--ink:#e2e8ef;--faint:#98a5b3;--rule:#323b46;"
    "--page:#14181d;--card:#1c222a}}\n"
    "body{font:15px/1.45 system-ui,sans-serif;color:var(--ink);background:var(--page);"
    "max-width:1220px;margin:0 auto;padding:24px}\n"
    "h1{margin:0;font-size:26px}h2{margin:26px 0 0;font-size:19px}\n"
    "h1,h2,p,dd,figcaption,.legend{overflow-wrap:anywhere}\n"
    "section{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(460px,100%),1fr));"
    "gap:12px;align-items:start}\n"
    "section>:not(figure){grid-column:1/-1}p{margin:0}.faint,footer,dt{color:var(--faint)}\n"
    "figure,.table{margin:0;padding:12px 14px;background:var(--card);"
    "border:1px solid var(--rule);border-radius:6px;overflow-x:auto;break-inside:avoid}\n"
    "@media screen{.table{max-height:900px;overflow-y:auto}}\n"
    "figcaption{font-weight:600}footer{margin-top:28px;font-size:13px}\n"
    ".lead{font-size:18px;font-weight:600}\n"
    ".warning{padding:8px 12px;border-left:4px solid #f0922b;background:#f0922b22}\n"
    "table{border-collapse:collapse;width:100%;font-size:14px;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:4px 8px;text-align:right;white-space:nowrap}td{border-top:1px solid "
    "var(--rule)}\n"
    "th{color:var(--faint);font-weight:500}th.text,td.text{text-align:left}"
    "td:not(.text)+.text,th:not(.text)+.text{padding-left:24px}\n"
    "td.text{white-space:normal;overflow-wrap:break-word;max-width:40em}\n"
    "dl{display:grid;grid-template-columns:auto 1fr;gap:1px 18px;margin:6px 0 0;font-size:14px}"
    "dd{margin:0}\n"
    ".legend{font-size:13px;margin:2px 0 4px}.legend span{display:inline-block;margin-right:12px}\n"
    ".legend i{display:inline-block;width:16px;border-top:4px solid;margin-right:5px;"
    "vertical-align:middle}\n"
    "svg{display:block;width:100%}svg text{font-size:11px;fill:var(--faint)}\n"
    "svg .label,svg .note{fill:var(--ink)}.middle{text-anchor:middle}.end{text-anchor:end}\n"
    ".grid{stroke:var(--rule)}.mark{stroke:var(--faint);stroke-dasharray:3 3}\n"
    ".line{fill:none;stroke-width:1.8;stroke-linejoin:round}.dashed{stroke-dasharray:5 4}\n"
    ".area{opacity:.85}.whisker{stroke:var(--ink);fill:none}\n";

static void put_element(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    text_print_html(out, text);
    fputs(after, out);
}

#define PUT_FORMATTED(out, before, format, after)                                                  \
    do {                                                                                           \
        char text_[4096];                                                                          \
        va_list arguments_;                                                                        \
        va_start(arguments_, format);                                                              \
        vsnprintf(text_, sizeof(text_), format, arguments_);                                       \
        va_end(arguments_);                                                                        \
        put_element(out, before, text_, after);                                                    \
    } while (0)

void html_begin(FILE *out, const char *title, const char *subtitle)
{
    fputs("<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
          "<meta http-equiv=\"Content-Security-Policy\" "
          "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n"
          "<link rel=\"icon\" href=\"data:,\">\n",
          out);
    put_element(out, "<title>", title, "</title>\n");
    fprintf(out, "<style>\n%s</style></head><body>\n", style);
    put_element(out, "<section><h1>", title, "</h1>\n");
    put_element(out, "<p class=\"faint\">", subtitle, "</p>\n");
}

void html_end(FILE *out)
{
    fputs("</section><footer>Made by instfs " INSTFS_VERSION "</footer></body></html>\n", out);
}

void html_section(FILE *out, const char *format, ...)
{
    PUT_FORMATTED(out, "</section>\n<section><h2>", format, "</h2>\n");
}

void html_paragraph(FILE *out, const char *format, ...)
{
    PUT_FORMATTED(out, "<p>", format, "</p>\n");
}

void html_lead(FILE *out, const char *format, ...)
{
    PUT_FORMATTED(out, "<p class=\"lead\">", format, "</p>\n");
}

void html_warning(FILE *out, const char *format, ...)
{
    PUT_FORMATTED(out, "<p class=\"warning\">", format, "</p>\n");
}

static void put_title(FILE *out, const char *title, bool of_numbers)
{
    put_element(out, of_numbers ? "<th>" : "<th class=\"text\">", title, "</th>");
}

void html_table(FILE *out, const char *const *titles)
{
    fputs("<div class=\"table\"><table><tr>", out);
    for (; *titles; titles++) {
        bool number = **titles == '>';
        put_title(out, *titles + number, number);
    }
}

void html_row(FILE *out)
{
    fputs("</tr>\n<tr>", out);
}

void html_cell(FILE *out, const char *text)
{
    put_element(out, "<td class=\"text\">", text, "</td>");
}

void html_number(FILE *out, const char *format, ...)
{
    PUT_FORMATTED(out, "<td>", format, "</td>");
}

void html_table_end(FILE *out)
{
    fputs("</tr></table></div>\n", out);
}

void html_rows(FILE *out, const struct column *columns, const json_t *rows)
{
    const struct column *used[COLUMN_LIMIT];
    size_t count = 0, i;
    const json_t *row;
    for (; columns->key && count < COLUMN_LIMIT; columns++) {
        bool any = false;
        json_array_foreach(rows, i, row)
            any = any || output_get(row, columns->key);
        if (any && columns->title)
            used[count++] = columns;
    }
    if (count == 0)
        return;
    html_table(out, (const char *[]){NULL});
    for (size_t j = 0; j < count; j++)
        put_title(out, used[j]->title, used[j]->kind != COLUMN_TEXT);
    json_array_foreach(rows, i, row) {
        html_row(out);
        for (size_t j = 0; j < count; j++) {
            struct units_text room;
            const char *text = output_cell(output_get(row, used[j]->key), used[j]->kind, &room);
            if (used[j]->kind == COLUMN_TEXT)
                html_cell(out, text);
            else
                html_number(out, "%s", text);
        }
    }
    html_table_end(out);
}

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(strchr(text, '\0') - strlen(end), end) == 0;
}

const char *html_value(const char *name, const json_t *value, struct units_text *room)
{
    double number = json_number_value(value);
    if (!json_is_number(value))
        return output_cell(value, COLUMN_TEXT, room);
    if (ends_with(name, "_bytes"))
        *room = units_size(number);
    else if (ends_with(name, "_s") && !ends_with(name, "_per_s"))
        *room = units_time(number);
    else if (json_is_integer(value))
        snprintf(room->text, sizeof(room->text), "%" JSON_INTEGER_FORMAT,
                 json_integer_value(value));
    else
        snprintf(room->text, sizeof(room->text), "%.6g", number);
    return room->text;
}

static void put_facts(FILE *out, const char *prefix, const json_t *object)
{
    const char *key;
    const json_t *value;
    json_object_foreach((json_t *)object, key, value) {
        char name[512];
        snprintf(name, sizeof(name), "%s%s%s", prefix, *prefix ? "." : "", key);
        if (json_is_object(value)) {
            put_facts(out, name, value);
            continue;
        }
        AUTO_FREE char *list =
            json_is_array(value) ? json_dumps(value, JSON_REAL_PRECISION(6)) : NULL;
        put_element(out, "<dt>", name, "</dt>");
        put_element(out, "<dd>", list ? list : html_value(name, value, &(struct units_text){0}),
                    "</dd>\n");
    }
}

void html_facts(FILE *out, const char *title, const json_t *object)
{
    if (json_object_size(object) == 0)
        return;
    put_element(out, "<figure><figcaption>", title, "</figcaption><dl>\n");
    put_facts(out, "", object);
    fputs("</dl></figure>\n", out);
}
