/* Lays out the page of one tenant. */
#include <string.h>

#include "tui/draw/stack.h"
#include "tui/panel/panel.h"

#define THREE_COLUMNS_FROM 150

static void draw_summary(const struct subject *subject, struct area *row)
{
    const struct report_tenant *tenant = subject->tenant;
    stack_swatch(row, subject->slot);
    row->x++;
    area_field(row, (INK_TENANT + subject->slot) | STYLE_BOLD, tenant->name,
               MIN(area_measure(row, tenant->name), row->width / 3), ALIGN_LEFT);
    area_printf(row, INK_PLAIN, "  %s ops/s  %s  ", units_count(tenant->ops_per_s).text,
                units_rate(tenant->bytes_per_s).text);
    area_printf(row, tenant->bottleneck < RESOURCE_COUNT ? INK_WARNING : INK_GOOD, "bottleneck: %s",
                report_bottleneck_name(tenant->bottleneck));
    area_printf(row, INK_PLAIN, "  %s", tenant->phase);
    static const char *const keys[] = {"cache", "prefetch",   "quantum",
                                       "share", "limit.iops", "limit.bandwidth"};
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        const char *value = view_setting(subject->view, tenant->name, keys[i], "none");
        if (strcmp(value, "none") != 0)
            area_printf(row, INK_FAINT, " %s=%s", keys[i], value);
    }
}

static void draw_plan(const struct subject *subject, struct area *rest, bool roomy)
{
    if (!subject->tenant->plan)
        return;
    struct area row = area_take_top(rest, 1);
    struct report_choice choice;
    area_put(&row, STYLE_BOLD, "Insulation:");
    for (size_t i = 0; report_choice(subject->tenant, i, &choice); i++) {
        if (roomy) {
            row = area_take_top(rest, 1);
            area_printf(&row, INK_PLAIN, "  %-10s %9s  ", choice.name, choice.value.text);
            area_put(&row, INK_FAINT, choice.reason);
        } else {
            area_printf(&row, INK_PLAIN, "%s %s %s", i ? "," : "", choice.name, choice.value.text);
        }
    }
}

static void draw_panel(struct session *session, const struct subject *subject, unsigned index,
                       struct area *area)
{
    panel_hotspot(session, area, area->width, HOTSPOT_PANEL, (int)index);
    area_title(area, tenant_panels[index].title, tenant_panels[index].note);
    if (area->height > 0)
        tenant_panels[index].draw(subject, area);
}

/* The last band of the grid holds charts, and gets the rows that do not divide evenly. */
static void draw_grid(struct session *session, const struct subject *subject, struct area *area)
{
    unsigned last = tenant_panel_count - 1, columns = area->width >= THREE_COLUMNS_FROM ? 3 : 2;
    int bands = (int)((last + columns - 1) / columns);
    struct area bottom =
        area_take_bottom(area, area->height / (bands + 2) + (area->height > 30 ? 2 : 0));
    int rows = (area->height - 2) / bands;
    for (unsigned index = 0; index < last;) {
        struct area band = area_take_top(area, index + columns >= last ? area->height : rows);
        for (int left = (int)columns; left > 0 && index < last; left--) {
            struct area part = area_take_column(&band, left);
            draw_panel(session, subject, index++, &part);
        }
    }
    draw_panel(session, subject, last, &bottom);
}

static struct subject subject_of(const struct view *view)
{
    return (struct subject){view, report_find(&view->report, view->opened),
                            history_slot(&view->history, view->opened)};
}

static bool is_previewed(const struct tenant_panel *panel, int width)
{
    return panel->preview_from && panel->preview_from <= width;
}

void panel_preview(struct session *session, struct area *area)
{
    struct subject subject = subject_of(session_view(session));
    const struct tenant_panel *end = tenant_panels + tenant_panel_count;
    int left = 0, width = area->width;
    if (!subject.tenant)
        return;
    struct area row = area_take_top(area, 1);
    draw_summary(&subject, &row);
    draw_plan(&subject, area, area->height > 10);
    for (const struct tenant_panel *panel = tenant_panels; panel < end; panel++)
        left += is_previewed(panel, width);
    for (const struct tenant_panel *panel = tenant_panels; panel < end; panel++) {
        if (!is_previewed(panel, width))
            continue;
        struct area part = area_take_column(area, left--);
        area_title(&part, panel->title, panel->note);
        panel->draw(&subject, &part);
    }
}

void panel_tenant(struct session *session, struct area *area)
{
    const struct view *view = session_view(session);
    struct subject subject = subject_of(view);
    if (!subject.tenant) {
        area_printf(area, INK_FAINT, "%s has not used the mount", view->opened);
        return;
    }
    struct area row = area_take_top(area, 1);
    draw_summary(&subject, &row);
    draw_plan(&subject, area, area->height > 30);
    if (session->zoom)
        draw_panel(session, &subject, session->zoom - 1, area);
    else
        draw_grid(session, &subject, area);
}
