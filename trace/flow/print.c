#include <math.h>
#include <string.h>

#include "common/member.h"
#include "common/table.h"
#include "common/units.h"
#include "trace/flow/graph.h"

#define BAR_WIDTH 20

static bool is_set(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static struct units_text time_of(const json_t *object, const char *path)
{
    return json_is_number(output_get(object, path)) ? units_time(output_number(object, path))
                                                    : (struct units_text){"-"};
}

static const char *kind_of(const json_t *edge)
{
    return is_set(edge, "measured") ? "measured" : "simulated";
}

static void print_requests(FILE *out, const char *label, const json_t *graph)
{
    double requests = output_number(graph, "requests");
    fprintf(out, "%s%.0f request%s, %s%s\n", label, requests, requests == 1 ? "" : "s",
            time_of(graph, "latency_s").text, requests == 1 ? "" : " on average");
}

static void print_graph(FILE *out, const json_t *graph)
{
    const json_t *edge, *largest = NULL;
    size_t i;
    bool in_background = false;
    if (!json_array_size(json_object_get(graph, "edges"))) {
        fputs("no requests\n", out);
        return;
    }
    print_requests(out, "", graph);
    fprintf(out, "\n%-24s %-9s %7s %9s %9s %6s\n", "EDGE", "", "VISITS", "A VISIT", "A REQUEST",
            "SHARE");
    json_array_foreach(json_object_get(graph, "edges"), i, edge) {
        if (is_set(edge, "background") && !TAKE_LEAVING(in_background, true))
            fputs("stitched to these, in the background:\n", out);
        fprintf(out, "%-24s %-9s %7.3f %9s %9s", member_text(edge, "name"), kind_of(edge),
                output_number(edge, "visits_per_request"), time_of(edge, "mean_s").text,
                time_of(edge, "per_request_s").text);
        if (json_is_number(json_object_get(edge, "share"))) {
            double share = output_number(edge, "share");
            int length = (int)lround(fmin(share, 1) * BAR_WIDTH);
            fprintf(out, " %6s%.*s", units_percent(share).text, length + (length > 0),
                    " ####################");
            largest = !largest || share > output_number(largest, "share") ? edge : largest;
        }
        fputc('\n', out);
    }
    if (largest)
        fprintf(out, "\nThe longest edge is: %s\n", member_text(largest, "name"));
}

static void print_diff(FILE *out, const json_t *diff)
{
    const json_t *edge;
    size_t i;
    print_requests(out, "before: ", json_object_get(diff, "before"));
    print_requests(out, "after:  ", json_object_get(diff, "after"));
    fprintf(out, "\n%-34s %-19s  %s\n%-34s %9s %9s  %7s %7s\n", "", "TIME A REQUEST", "VISITS",
            "EDGE", "BEFORE", "AFTER", "BEFORE", "AFTER");
    json_array_foreach(json_object_get(diff, "edges"), i, edge) {
        bool same = strcmp(member_text(edge, "status"), "same") == 0;
        fprintf(out, "%-24s %-9s %9s %9s  %7.3f %7.3f%s%s\n", member_text(edge, "name"),
                kind_of(edge), time_of(edge, "before_s").text, time_of(edge, "after_s").text,
                output_number(edge, "before_visits"), output_number(edge, "after_visits"),
                same                      ? ""
                : is_set(edge, "changed") ? "  <- "
                                          : "  ",
                same ? "" : member_text(edge, "status"));
    }
    const json_t *changed = json_object_get(diff, "changed");
    fputs(json_array_size(changed) ? "\nChanged: " : "\nNo edge differs significantly.", out);
    json_array_foreach(changed, i, edge)
        fprintf(out, "%s%s", i ? ", " : "", json_string_value(edge));
    fputc('\n', out);
}

void flow_print(FILE *out, const json_t *graph)
{
    (json_object_get(graph, "changed") ? print_diff : print_graph)(out, graph);
}

/* No user's text is in a graph, so nothing needs escaping. */
void flow_print_dot(FILE *out, const json_t *graph)
{
    const json_t *edge;
    size_t i;
    fputs("digraph flow {\n  node [shape=box, style=rounded, fontname=sans];\n"
          "  edge [fontname=sans, fontsize=11];\n",
          out);
    json_array_foreach(json_object_get(graph, "edges"), i, edge) {
        fprintf(out, "  \"%s\" -> \"%s\" [label=\" %s", member_text(edge, "from"),
                member_text(edge, "to"), member_text(edge, "name"));
        if (json_object_get(edge, "before_s"))
            fprintf(out, "\\n %s to %s", time_of(edge, "before_s").text,
                    time_of(edge, "after_s").text);
        if (json_object_get(edge, "per_request_s"))
            fprintf(out, "\\n %s", time_of(edge, "per_request_s").text);
        if (json_object_get(edge, "visits_per_request"))
            fprintf(out, "\\n %.3g a request", output_number(edge, "visits_per_request"));
        double weight =
            is_set(edge, "changed") ? 0.5 : fmin(fmax(output_number(edge, "share"), 0), 1);
        fprintf(out, "\", penwidth=%.1f%s%s];\n", 1 + 5 * weight,
                is_set(edge, "background") ? ", style=dashed" : "",
                is_set(edge, "changed") ? ", color=red, fontcolor=red" : "");
    }
    fputs("}\n", out);
}
