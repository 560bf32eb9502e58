#include "trace/whatif/check/check.h"

#include <string.h>
#include <time.h>

#include "common/chart.h"
#include "common/clock.h"
#include "common/member.h"
#include "common/table.h"
#include "common/text.h"
#include "trace/whatif/check/compare.h"

#define WINDOW_LIMIT 8192
/* One window that parts is a hiccup. A deviation has this many, with no such run of good ones
 * between them. */
#define LEAST_RUN 3
#define SHOWN_DEVIATIONS 20

static json_t *clock_text(const struct trace *trace, int64_t time_ns)
{
    time_t seconds = trace_info(trace)->origin.start_unix_ns / NS_PER_S +
                     (trace_info(trace)->origin.start_unix_ns % NS_PER_S + time_ns) / NS_PER_S;
    struct tm local;
    char text[64] = "";
    if (localtime_r(&seconds, &local))
        strftime(text, sizeof(text), "%Y-%m-%d %H:%M:%S", &local);
    return json_string(text);
}

static void set_demands(json_t *object, const struct comparison *windows, size_t count)
{
    double expected = 0, observed = 0;
    for (size_t i = 0; i < count; i++) {
        expected += windows[i].expected_ns;
        observed += windows[i].observed_ns;
    }
    output_set_number(object, "expected_s", expected / 1e9);
    output_set_number(object, "observed_s", observed / 1e9);
    output_set_number(object, "ratio", observed / expected);
}

static bool is_slower(const struct comparison *window)
{
    return window->observed_ns > window->expected_ns;
}

/* The end of the run that begins at `first`, and how many of its windows part in one direction. */
static size_t end_of_run(const struct comparison *windows, size_t count, size_t first,
                         size_t *parted)
{
    size_t last = first;
    *parted = 0;
    for (size_t i = first; i < count && i - last < LEAST_RUN; i++) {
        if (windows[i].parts && is_slower(&windows[i]) == is_slower(&windows[first])) {
            last = i;
            ++*parted;
        }
    }
    return last + 1;
}

static json_t *describe_resource(const struct trace *trace, enum resource resource,
                                 const struct buffer *comparisons, int64_t window_ns,
                                 json_t *deviations)
{
    const struct comparison *windows = BUFFER_ITEMS(*comparisons, struct comparison);
    size_t count = BUFFER_COUNT(*comparisons, struct comparison), parted;
    const char *verdict = count ? "as expected" : "too little seen";
    for (size_t first = 0, end; first < count; first = end) {
        end = windows[first].parts ? end_of_run(windows, count, first, &parted) : first + 1;
        if (!windows[first].parts || parted < LEAST_RUN)
            continue;
        int64_t from = windows[first].start_ns, to = windows[end - 1].start_ns + window_ns;
        json_t *deviation = json_pack("{ss ss sf sf so so}", "resource", resource_name(resource),
                                      "direction", is_slower(&windows[first]) ? "slower" : "faster",
                                      "from_s", clock_seconds(from), "to_s", clock_seconds(to),
                                      "from", clock_text(trace, from), "to", clock_text(trace, to));
        set_demands(deviation, windows + first, end - first);
        json_array_append_new(deviations, deviation);
        verdict = "deviates";
    }
    json_t *series = json_array();
    for (size_t i = 0; i < count; i++) {
        json_t *point = json_pack("{sf sb}", "from_s", clock_seconds(windows[i].start_ns), "parts",
                                  windows[i].parts);
        set_demands(point, &windows[i], 1);
        json_array_append_new(series, point);
    }
    json_t *row = json_pack("{ss ss sI}", "name", resource_name(resource), "verdict", verdict,
                            "observations", (json_int_t)count);
    set_demands(row, windows, count);
    json_object_set_new(row, "windows", series);
    return row;
}

int check_run(const struct check_plan *plan, json_t **result, struct error *error)
{
    const struct trace_info *info = trace_info(plan->trace);
    CLEANUP(windows_free) struct windows windows = {plan->window_ns, .limit = WINDOW_LIMIT};
    int status = windows_read(&windows, plan->trace, plan->filter, error);
    if (status < 0)
        return status;
    if (!windows_count(&windows.all))
        return error_set(error, -ENODATA, "%s has no requests in detail to check; %s", info->path,
                         info->pruned_ns ? "raise trace.limit" : "choose another part of it");

    struct buffer comparisons[RESOURCE_COUNT] = {0};
    for (enum resource resource = 0; status == 0 && resource < MEASURED_RESOURCES; resource++)
        status = compare_measured(plan, &windows, resource, &comparisons[resource], error);
    if (status == 0)
        status = compare_simulated(plan, windows.length_ns, comparisons, error);
    json_t *resources = json_array(), *deviations = json_array();
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        if (status == 0 && comparisons[resource].failed)
            status = error_set(error, -ENOMEM, "cannot check the trace: out of memory");
        if (comparisons[resource].size || !resource_is_simulated(resource))
            json_array_append_new(resources,
                                  describe_resource(plan->trace, resource, &comparisons[resource],
                                                    windows.length_ns, deviations));
        buffer_free(&comparisons[resource]);
    }
    *result = json_pack("{si sf so so}", "schema", 1, "window_s", clock_seconds(windows.length_ns),
                        "deviations", deviations, "resources", resources);
    return status;
}

static void print_deviation(FILE *out, const json_t *deviation)
{
    fprintf(out, "%s is %s than expected from %.1fs to %.1fs (%s to %s):\n",
            member_text(deviation, "resource"), member_text(deviation, "direction"),
            member_number(deviation, "from_s"), member_number(deviation, "to_s"),
            member_text(deviation, "from"), member_text(deviation, "to"));
    fprintf(out, "  %s of demand, where its model expects %s\n",
            units_time(member_number(deviation, "observed_s")).text,
            units_time(member_number(deviation, "expected_s")).text);
}

static void print_chart(FILE *out, const json_t *resource)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_LINES, member_text(resource, "name"),
                  (struct chart_axis){.label = "time", .unit = CHART_SECONDS},
                  (struct chart_axis){.label = "observed over expected", .log = true});
    chart_series(chart, member_text(resource, "name"));
    size_t i;
    const json_t *window;
    json_array_foreach(json_object_get(resource, "windows"), i, window)
        chart_point(chart, member_number(window, "from_s"), member_number(window, "ratio"));
    fputc('\n', out);
    chart_print(out, chart);
}

void check_print(FILE *out, const json_t *result)
{
    static const struct column columns[] = {
        {"name", "RESOURCE", COLUMN_TEXT},          {"expected_s", "EXPECTED", COLUMN_SECONDS},
        {"observed_s", "OBSERVED", COLUMN_SECONDS}, {"observations", "WINDOWS", COLUMN_COUNT},
        {"verdict", "VERDICT", COLUMN_TEXT},        {0},
    };
    const json_t *deviations = json_object_get(result, "deviations"), *row;
    const json_t *resources = json_object_get(result, "resources");
    size_t i, count = json_array_size(deviations);
    if (!count)
        fprintf(out, "No resource parts from its model, in windows of %s.\n",
                units_time(member_number(result, "window_s")).text);
    for (i = 0; i < MIN(count, SHOWN_DEVIATIONS); i++)
        print_deviation(out, json_array_get(deviations, i));
    if (count > SHOWN_DEVIATIONS)
        fprintf(out, "and %zu more, which --json lists\n", count - SHOWN_DEVIATIONS);
    fputc('\n', out);
    output_table(out, columns, resources);
    json_array_foreach(resources, i, row)
        if (strcmp(member_text(row, "verdict"), "deviates") == 0)
            print_chart(out, row);
}
