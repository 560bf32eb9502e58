/* The first page: the diagnosis, a bar for each resource, graphs of the past, and the table. */
#include <string.h>

#include "tui/advice.h"
#include "tui/draw/stack.h"
#include "tui/panel/panel.h"

#define LEAST_GRAPH_ROWS 5
#define MOST_GRAPH_ROWS 17
#define LEAST_PREVIEW_ROWS 8
#define MOST_PREVIEW_ROWS 18

static void draw_diagnosis(const struct view *view, struct area *rest)
{
    char text[1024];
    struct area place = area_take_top(rest, rest->width < 150 ? 2 : 1);
    int bottleneck = view->report.bottleneck;
    if (!view->sampled) {
        area_put(&place, INK_FAINT, "Taking the first sample...");
        return;
    }
    area_printf(&place,
                STYLE_BOLD | (view->failed                  ? INK_FAINT
                              : bottleneck < RESOURCE_COUNT ? INK_WARNING
                                                            : INK_GOOD),
                "Bottleneck: %s", report_bottleneck_name(bottleneck));
    area_put(&place, INK_FAINT, area_pick(&place, " — ", " - "));
    area_wrap(&place, view->failed ? INK_FAINT : INK_PLAIN,
              advice_sentence(view, text, sizeof(text)));
}

static void describe_node(const struct view *view, int room, char *text, size_t size)
{
    static const struct {
        const char *key, *unless;
    } shown[] = {
        {"device", ""},   {"insulate", ""},      {"cache", ""},
        {"link", "none"}, {"scheduler", "fifo"}, {"kernel-cache", "off"},
        {"prefetch", ""}, {"cache.policy", ""},  {"write", ""},
    };
    size_t used = 0;
    text[0] = '\0';
    for (size_t i = 0; i < ARRAY_SIZE(shown); i++) {
        const char *value = view_setting(view, NULL, shown[i].key, shown[i].unless);
        if (strcmp(value, shown[i].unless) != 0 &&
            used + strlen(shown[i].key) + strlen(value) + 3 < MIN(size, (size_t)room))
            used += (size_t)sprintf(text + used, "%s%s=%s", used ? "  " : "", shown[i].key, value);
    }
}

static void draw_resource(const struct view *view, enum resource resource, struct area *row)
{
    const struct history *history = &view->history;
    double busy = view->report.resources[resource].utilization;
    bool limiting = view->report.bottleneck == (int)resource;
    struct area past = area_take_right(row, row->width / 5);
    area_field(row, limiting ? INK_WARNING | STYLE_BOLD : STYLE_BOLD, resource_name(resource), 8,
               ALIGN_LEFT);
    area_field(row, INK_FAINT,
               report_is_simulated(&view->report, resource) ? "simulated" : "measured", 10,
               ALIGN_LEFT);
    stack_bar(row, history_at(history, (enum metric)resource, 0), 1, row->width - row->x - 7);
    area_field(row, limiting ? INK_WARNING | STYLE_BOLD : INK_PLAIN, units_percent(busy).text, 6,
               ALIGN_RIGHT);
    stack_graph(&past, history, (enum metric)resource, 1);
}

static void draw_resources(const struct view *view, struct area *rest)
{
    char note[256];
    describe_node(view, rest->width - 16, note, sizeof(note));
    area_title(rest, "Resources", note);
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        if (view->report.resources[resource].capacity <= 0)
            continue;
        struct area row = area_take_top(rest, 1);
        draw_resource(view, resource, &row);
    }
}

void panel_overview(struct session *session, struct area *area)
{
    const struct view *view = session_view(session);
    draw_diagnosis(view, area);
    session->previews = false;
    if (view->history.count == 0)
        return;
    draw_resources(view, area);
    int table_rows = MAX((int)view->report.tenant_count, 4) + 2;
    int graph_rows = MIN(MAX(area->height - table_rows, area->height / 3), area->height * 3 / 5);
    if (graph_rows >= LEAST_GRAPH_ROWS) {
        /* A title and an even number of rows, so that the middle of the scale is round. */
        struct area graphs = area_take_top(area, MIN((graph_rows - 1) | 1, MOST_GRAPH_ROWS));
        panel_graphs(view, &graphs);
    }
    session->previews = area->height - table_rows >= LEAST_PREVIEW_ROWS;
    if (session->previews) {
        struct area preview =
            area_take_bottom(area, MIN(area->height - table_rows, MOST_PREVIEW_ROWS));
        panel_preview(session, &preview);
    }
    panel_table(session, area);
}
