/* Miss-ratio curves as a table and as a chart. */
#include "trace/curves/mrc.h"

#include "common/member.h"
#include "common/terminal.h"
#include "common/text.h"
#include "common/units.h"

#define LABEL_COLUMNS 12
#define LEAST_COLUMNS 10
#define MOST_COLUMNS 40

static const char *name_of(const json_t *tenant)
{
    return json_string_value(json_object_get(tenant, "name"));
}

static const json_t *point_of(const json_t *tenant, size_t index)
{
    return json_array_get(json_object_get(tenant, "points"), index);
}

static int width_of(const json_t *tenant)
{
    return MIN(MAX(text_columns(name_of(tenant)), LEAST_COLUMNS), MOST_COLUMNS);
}

static const char *title_of(const json_t *result, char *buffer, size_t size)
{
    snprintf(buffer, size, "Miss ratio of %s under %s, %s",
             json_is_true(json_object_get(result, "reads_only")) ? "reads" : "reads and writes",
             json_string_value(json_object_get(result, "policy")),
             json_is_true(json_object_get(result, "exact")) ? "exact" : "sampled");
    return buffer;
}

static void print_totals(FILE *out, const json_t *tenants, size_t first, size_t end,
                         const char *label, const char *key, struct units_text (*format)(double))
{
    fprintf(out, "\n%-*s", LABEL_COLUMNS, label);
    for (size_t i = first; i < end; i++) {
        const json_t *tenant = json_array_get(tenants, i);
        fprintf(out, "  %*s", width_of(tenant), format(member_number(tenant, key)).text);
    }
}

/* A column for each of the tenants from `first` up to `end`. */
static void print_table(FILE *out, const json_t *tenants, size_t first, size_t end, int decimals)
{
    fprintf(out, "\n%-*s", LABEL_COLUMNS, "CACHE");
    for (size_t i = first; i < end; i++) {
        const json_t *tenant = json_array_get(tenants, i);
        int columns = MIN(text_columns(name_of(tenant)), width_of(tenant));
        fprintf(out, "  %*s", width_of(tenant) - columns, "");
        text_print_cell(out, name_of(tenant), columns);
    }
    const json_t *point;
    for (size_t row = 0; (point = point_of(json_array_get(tenants, first), row)); row++) {
        fprintf(out, "\n%-*s", LABEL_COLUMNS, units_size(member_number(point, "cache_bytes")).text);
        for (size_t i = first; i < end; i++) {
            const json_t *tenant = json_array_get(tenants, i);
            fprintf(out, "  %*.*f", width_of(tenant), decimals,
                    member_number(point_of(tenant, row), "miss_ratio"));
        }
    }
    print_totals(out, tenants, first, end, "references", "references", units_count);
    print_totals(out, tenants, first, end, "unique bytes", "unique_bytes", units_size);
    fputc('\n', out);
}

void mrc_print(FILE *out, const json_t *result)
{
    const json_t *tenants = json_object_get(result, "tenants");
    size_t count = json_array_size(tenants);
    char title[128];
    fprintf(out, "%s\n", title_of(result, title, sizeof(title)));
    for (size_t first = 0, end = 0; first < count; first = end) {
        int room = terminal_columns(out) - LABEL_COLUMNS;
        do
            room -= 2 + width_of(json_array_get(tenants, end++));
        while (end < count && room >= 2 + width_of(json_array_get(tenants, end)));
        print_table(out, tenants, first, end,
                    json_is_true(json_object_get(result, "exact")) ? 6 : 3);
    }
}

struct chart *mrc_chart(const json_t *result)
{
    char title[128];
    struct chart *chart =
        chart_new(CHART_LINES, title_of(result, title, sizeof(title)),
                  (struct chart_axis){.label = "cache", .unit = CHART_BYTES, .log = true},
                  (struct chart_axis){.label = "misses", .unit = CHART_RATIO, .max = 1});
    const json_t *tenant, *point;
    for (size_t i = 0; (tenant = json_array_get(json_object_get(result, "tenants"), i)); i++) {
        chart_series(chart, name_of(tenant));
        for (size_t row = 0; (point = point_of(tenant, row)); row++)
            chart_point(chart, member_number(point, "cache_bytes"),
                        member_number(point, "miss_ratio"));
    }
    return chart;
}
