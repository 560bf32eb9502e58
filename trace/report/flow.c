/* Where each tenant's requests spend their time: the edges of its flow graph, in their order. */
#include <string.h>

#include "common/member.h"
#include "trace/flow/graph.h"
#include "trace/report/page.h"

static int graph_of(const struct trace_page *page, const struct lane *lane, json_t *graphs,
                    struct error *error)
{
    struct trace_filter filter = *page->filter;
    struct flow flow;
    memset(filter.tenants, 0, sizeof(filter.tenants));
    filter.by_tenant = true;
    for (uint32_t tenant = 0; tenant < TENANT_LIMIT; tenant++)
        if (&page->timeline->lanes[page->timeline->lane_of[tenant]] == lane &&
            trace_filter_has_tenant(page->filter, tenant))
            trace_filter_add_tenant(&filter, tenant);
    int status = flow_make(page->trace, &filter, UINT64_MAX, &flow, error);
    if (status == 0)
        json_array_append_new(graphs, flow_to_json(&flow));
    return status;
}

/* The real work overlaps the simulated wait a little, so the edges' own shares add up to more
 * than 1. */
static double share_of(const json_t *graph, enum stage stage)
{
    double own = 0, all = 0;
    size_t i;
    json_t *edge;
    json_array_foreach(json_object_get(graph, "edges"), i, edge) {
        all += member_number(edge, "share");
        if (strcmp(member_text(edge, "name"), flow_edges[stage].name) == 0)
            own = member_number(edge, "share");
    }
    return own > 0 ? own / all : 0;
}

static void write_shares(const struct trace_page *page, const json_t *graphs)
{
    AUTO_CHART struct chart *chart =
        chart_new(CHART_PARTS, "The parts of each tenant's latency", (struct chart_axis){0},
                  (struct chart_axis){"of its mean latency", CHART_RATIO, .max = 1});
    for (size_t i = 0; i < json_array_size(graphs); i++)
        chart_category(chart, timeline_lane_name(&page->timeline->lanes[i]));
    for (enum stage stage = 0, drawn = 0; stage < STAGE_COUNT; stage++) {
        bool begun = false;
        for (size_t i = 0; i < json_array_size(graphs); i++) {
            double share = share_of(json_array_get(graphs, i), stage);
            if (share > 0 && !TAKE_LEAVING(begun, true)) {
                chart_series(chart, flow_edges[stage].name);
                /* From the end, since the first colours stand for tenants. */
                chart_style(chart, CHART_COLOURS - 1 - drawn++ % CHART_COLOURS, false);
            }
            if (share > 0)
                chart_point(chart, (double)i, share);
        }
    }
    chart_html(page->out, chart);
}

static void write_path(const struct trace_page *page, size_t lane, const json_t *graph)
{
    char title[TENANT_NAME_SIZE + 64];
    snprintf(title, sizeof(title), "The way of a request of %s: %s",
             timeline_lane_name(&page->timeline->lanes[lane]),
             units_time(member_number(graph, "latency_s")).text);
    AUTO_CHART struct chart *chart =
        chart_new(CHART_BARS, title, (struct chart_axis){0},
                  (struct chart_axis){.label = "mean time a request", CHART_SECONDS});
    for (int background = 0; background < 2; background++) {
        bool begun = false;
        size_t i;
        json_t *edge;
        json_array_foreach(json_object_get(graph, "edges"), i, edge) {
            if (json_is_true(json_object_get(edge, "background")) != background ||
                member_number(edge, "per_request_s") <= 0)
                continue;
            if (!TAKE_LEAVING(begun, true))
                chart_series(chart, background ? "in the background" : "until its reply");
            chart_style(chart, (unsigned)lane, background);
            chart_point(chart, chart_category(chart, member_text(edge, "name")),
                        member_number(edge, "per_request_s"));
        }
    }
    chart_html(page->out, chart);
}

int trace_page_flow(const struct trace_page *page, struct error *error)
{
    json_auto_t *graphs = json_array();
    if (trace_info(page->trace)->origin.source)
        return 0;
    FOR_EACH_LANE(page->timeline, lane) {
        int status = graph_of(page, lane, graphs, error);
        if (status < 0)
            return status;
    }
    html_section(page->out, "Flow: where requests spend their time");
    write_shares(page, graphs);
    for (size_t i = 0; i < json_array_size(graphs); i++)
        write_path(page, i, json_array_get(graphs, i));
    return 0;
}
