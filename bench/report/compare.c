/* Holds runs against the first: their figures, and the conditions that they ran under. */
#include <string.h>

#include "bench/report/page.h"

void figure_add(json_t *figures, const char *name, enum column_kind kind, const json_t *row,
                const char *value, const char *interval)
{
    json_t *number = output_get(row, value), *ends = interval ? output_get(row, interval) : NULL;
    if (!json_is_number(json_object_get(ends, "high")))
        ends = NULL;
    if (json_is_number(number))
        json_object_set_new_nocheck(
            figures, name, json_pack("{sisOsO*}", "kind", kind, "value", number, "interval", ends));
}

void figures_add_rows(json_t *figures, const json_t *result, const char *key, const char *name,
                      enum column_kind kind, const char *value, const char *interval)
{
    size_t i;
    json_t *row;
    json_array_foreach(json_object_get(result, key), i, row)
        figure_add(figures, draw_join(member_text(row, "name"), ", ", name).text, kind, row, value,
                   interval);
}

/* Intervals that do not overlap are a strict test; ones that do leave the question open. */
static const char *verdict(const json_t *base, const json_t *other)
{
    if (!json_object_get(base, "interval") || !json_object_get(other, "interval"))
        return "no intervals";
    bool apart = output_number(base, "interval/high") < output_number(other, "interval/low") ||
                 output_number(other, "interval/high") < output_number(base, "interval/low");
    return apart ? "differs" : "intervals overlap";
}

static void compare_figure(FILE *out, const char *name, const json_t *base, const json_t *other)
{
    enum column_kind kind = (enum column_kind)member_count(base, "kind");
    double before = member_number(base, "value"), after = member_number(other, "value");
    struct units_text room;
    html_row(out);
    html_cell(out, name);
    html_number(out, "%s", output_cell(json_object_get(base, "value"), kind, &room));
    html_number(out, "%s", output_cell(json_object_get(other, "value"), kind, &room));
    if (before <= 0)
        html_number(out, "-");
    else if (after >= 2 * before)
        html_number(out, "%s times", units_count(after / before).text);
    else
        html_number(out, "%+.1f%%", 100 * (after / before - 1));
    html_cell(out, verdict(base, other));
}

void compare_figures(FILE *out, const struct part *part, const struct runs *runs)
{
    AUTO_JSON json_t *base = json_object();
    part->figures(runs->items[0].result, base);
    for (const struct run *run = runs->items + 1; run < runs->items + runs->count; run++) {
        AUTO_JSON json_t *shared = json_copy(base);
        AUTO_JSON json_t *own = json_object();
        const char *name;
        json_t *figure;
        void *next;
        part->figures(run->result, own);
        json_object_foreach_safe(shared, next, name, figure)
            if (!json_object_get(own, name))
                json_object_del(shared, name);
        if (json_object_size(shared) == 0) {
            html_paragraph(out, "%s and %s have no figure in common.", runs->items[0].label,
                           run->label);
            continue;
        }
        html_table(out, (const char *[]){"Compared", draw_join(">", "", runs->items[0].label).text,
                                         draw_join(">", "", run->label).text, ">Change",
                                         "Certainty", NULL});
        json_object_foreach(shared, name, figure)
            compare_figure(out, name, figure, json_object_get(own, name));
        html_table_end(out);
    }
}

static void flatten(json_t *flat, const char *prefix, json_t *value)
{
    const char *key;
    json_t *member;
    if (value && !json_is_object(value))
        json_object_set_nocheck(flat, prefix, value);
    json_object_foreach(value, key, member)
        flatten(flat, draw_join(prefix, ".", key).text, member);
}

static json_t *conditions_of(const json_t *result)
{
    static const char *const keys[] = {"version", "directory", "machine"};
    json_t *flat = json_object(), *workload;
    size_t i;
    flatten(flat, "", json_object_get(result, "settings"));
    json_object_del(flat, "trace");
    json_array_foreach(json_object_get(result, "workloads"), i, workload)
        flatten(flat, member_text(workload, "name"), json_object_get(workload, "parameters"));
    for (i = 0; i < ARRAY_SIZE(keys); i++)
        flatten(flat, keys[i], json_object_get(result, keys[i]));
    return flat;
}

/* A file that went through jq has 1 for 1.0. */
static bool is_same(const json_t *a, const json_t *b)
{
    return json_is_number(a) && json_is_number(b) ? json_number_value(a) == json_number_value(b)
                                                  : json_equal(a, b);
}

void compare_conditions(FILE *out, const struct runs *runs)
{
    const char *titles[RUN_LIMIT + 2] = {"What differs"}, *name;
    AUTO_JSON json_t *each = json_array();
    AUTO_JSON json_t *all = json_object();
    json_t *value;
    bool any = false;
    for (size_t i = 0; i < runs->count; i++) {
        titles[i + 1] = runs->items[i].label;
        json_array_append_new(each, conditions_of(runs->items[i].result));
        json_object_update_missing(all, json_array_get(each, i));
    }
    json_object_foreach(all, name, value) {
        bool same = true;
        for (size_t i = 0; i < runs->count; i++)
            same = same && is_same(value, json_object_get(json_array_get(each, i), name));
        if (same)
            continue;
        if (!TAKE_LEAVING(any, true))
            html_table(out, titles);
        html_row(out);
        html_cell(out, name);
        for (size_t i = 0; i < runs->count; i++)
            html_cell(out, html_value(name, json_object_get(json_array_get(each, i), name),
                                      &(struct units_text){0}));
    }
    if (any)
        html_table_end(out);
    else
        html_paragraph(out, "The runs had the same settings, workloads and machine.");
}
