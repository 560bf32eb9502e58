/* The trees as rules that people can read and judge. */
#include <math.h>
#include <string.h>

#include "common/member.h"
#include "common/stats.h"
#include "common/table.h"
#include "trace/whatif/learn/demands.h"

#define CONFIDENCE 0.9

/* The features that lead to a leaf: above `low` and up to `high`. */
struct region {
    double low[TREE_FEATURES], high[TREE_FEATURES];
};

static struct units_text feature_text(enum tree_feature feature, double value)
{
    struct units_text text = units_size(value);
    if (feature != TREE_SIZE)
        snprintf(text.text, sizeof(text.text), "%.3g", value);
    return text;
}

static json_t *region_text(const struct region *region)
{
    char text[512];
    int used = 0;
    for (enum tree_feature feature = 0; feature < TREE_FEATURES; feature++) {
        for (int side = 0; side < 2; side++) {
            double edge = side ? region->high[feature] : region->low[feature];
            if (isfinite(edge))
                used += snprintf(text + used, sizeof(text) - (size_t)used, "%s%s %s %s",
                                 used ? " and " : "", demands_feature_name(feature),
                                 side ? "<=" : ">", feature_text(feature, edge).text);
        }
    }
    return json_string(used ? text : "always");
}

static void add_leaves(const struct tree *tree, const struct tree_node *node, struct region region,
                       json_t *rules)
{
    if (node->below) {
        struct region below = region;
        below.high[node->feature] = region.low[node->feature] = node->threshold;
        add_leaves(tree, &tree->nodes[node->below], below, rules);
        add_leaves(tree, &tree->nodes[node->below + 1], region, rules);
        return;
    }
    json_t *rule = json_pack("{so}", "when", region_text(&region));
    double reach = node->count < TREE_LEAST_LEAF ? NAN : stats_z(CONFIDENCE) * node->spread;
    output_set_number(rule, "factor", exp(node->correction));
    output_set_number(rule, "low", exp(node->correction - reach));
    output_set_number(rule, "high", exp(node->correction + reach));
    output_set_count(rule, "observations", node->count);
    json_array_append_new(rules, rule);
}

/* Each half of the windows is predicted from the other. A typical error is the geometric mean of
 * the factors by which predictions miss, less 1. */
static json_t *held_out_errors(const struct demands *demands, enum work_kind kind,
                               enum resource resource)
{
    size_t count = windows_count(&demands->windows), found = 0;
    AUTO_FREE struct tree_sample *samples = calloc(count + 2, sizeof(*samples));
    AUTO_FREE struct tree *tree = malloc(sizeof(*tree));
    if (!samples || !tree)
        return json_null();
    struct tree_sample *halves[] = {samples, samples + count / 2 + 1};
    for (size_t i = 0; i < count; i++) {
        const struct window *window = windows_at(&demands->windows, i);
        found +=
            window->kind == kind && demands_sample(window, resource, &halves[found % 2][found / 2]);
    }
    if (found < 2 * TREE_LEAST_LEAF)
        return json_null();
    double analytic = 0, scaled = 0, learned = 0, n = (double)found;
    for (size_t half = 0; half < 2; half++) {
        tree_fit(tree, halves[half], (found + 1 - half) / 2);
        for (size_t i = 0; i < (found + half) / 2; i++) {
            const struct tree_sample *sample = &halves[1 - half][i];
            analytic += fabs(sample->error);
            scaled += fabs(sample->error - tree->nodes[0].correction);
            learned += fabs(sample->error - tree_leaf(tree, sample->features)->correction);
        }
    }
    json_t *errors = json_object();
    output_set_number(errors, "analytic", expm1(analytic / n));
    output_set_number(errors, "one_factor", expm1(scaled / n));
    output_set_number(errors, "tree", expm1(learned / n));
    return errors;
}

static json_t *describe_tree(const struct demands *demands, enum work_kind kind,
                             enum resource resource)
{
    const struct tree *tree = &demands->trees[kind][resource];
    struct formula formula = demands_formula(kind, resource);
    struct region everywhere;
    for (int feature = 0; feature < TREE_FEATURES; feature++)
        everywhere.low[feature] = -(everywhere.high[feature] = INFINITY);
    json_t *rules = json_array();
    add_leaves(tree, tree->nodes, everywhere, rules);
    return json_pack("{ss ss s{sf sf} sI so so}", "resource", resource_name(resource), "kind",
                     work_kind_name(kind), "analytic", "fixed_s", formula.fixed_ns / 1e9,
                     "bytes_per_s", formula.bytes_per_s, "observations",
                     (json_int_t)tree->nodes[0].count, "error",
                     held_out_errors(demands, kind, resource), "rules", rules);
}

json_t *demands_rules(const struct demands *demands)
{
    json_t *trees = json_array();
    for (enum resource resource = 0; resource < MEASURED_RESOURCES; resource++)
        for (enum work_kind kind = 0; kind < WORK_KINDS; kind++)
            json_array_append_new(trees, describe_tree(demands, kind, resource));
    return trees;
}

static void print_tree(FILE *out, const json_t *tree)
{
    const char *kind = member_text(tree, "kind");
    fprintf(out, "\n%s, for a %s: %s", member_text(tree, "resource"), kind,
            units_time(output_number(tree, "analytic/fixed_s")).text);
    if (!strcmp(kind, work_kind_name(WORK_TRANSFER)) || !strcmp(kind, work_kind_name(WORK_SYNC)))
        fprintf(out, " + size / %s", units_rate(output_number(tree, "analytic/bytes_per_s")).text);
    if (!member_count(tree, "observations")) {
        fputs(" (nothing observed)\n", out);
        return;
    }
    fputs(", times\n", out);
    size_t i;
    const json_t *rule;
    json_array_foreach(json_object_get(tree, "rules"), i, rule) {
        char interval[64] = "";
        if (json_is_number(json_object_get(rule, "low")))
            snprintf(interval, sizeof(interval), "(%.3g to %.3g)", member_number(rule, "low"),
                     member_number(rule, "high"));
        bool always = strcmp(member_text(rule, "when"), "always") == 0;
        fprintf(out, "  %8.3g %-20s n=%-6.0f %s%s\n", member_number(rule, "factor"), interval,
                member_number(rule, "observations"), always ? "" : "if ",
                member_text(rule, "when"));
    }
    if (output_get(tree, "error/tree"))
        fprintf(
            out, "  error on unseen windows: %.0f%%; %.0f%% with one factor, %.0f%% with none\n",
            100 * output_number(tree, "error/tree"), 100 * output_number(tree, "error/one_factor"),
            100 * output_number(tree, "error/analytic"));
}

void demands_print_rules(FILE *out, const json_t *rules)
{
    size_t i;
    const json_t *tree;
    json_array_foreach(rules, i, tree)
        print_tree(out, tree);
}
