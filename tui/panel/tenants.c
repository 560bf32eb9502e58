/* Draws the table of tenants. */
#include <math.h>
#include <string.h>

#include "tui/draw/stack.h"
#include "tui/panel/panel.h"

#define NAME_WIDTH_LIMIT 40
#define PHASE_WIDTH 24

/* Each column has a cell before it, for a space or the sign of the order. */
struct layout {
    int widths[COLUMN_COUNT]; /* 0 for a column that is left out */
    int bar;                  /* what is left for a bar of each tenant's disk time */
};

static int grant(int *spare, int wanted)
{
    int granted = MAX(MIN(*spare, wanted), 0);
    *spare -= granted;
    return granted;
}

static struct layout lay_out(const struct view *view, const struct area *area)
{
    struct layout layout = {0};
    int spare = area->width - 1, name = 0, phase = 0;
    for (int id = 0; id < COLUMN_COUNT; id++) {
        if (roster_columns[id].shown_from > area->width)
            continue;
        layout.widths[id] = roster_columns[id].width;
        spare -= layout.widths[id] + 1;
    }
    for (size_t i = 0; i < view->report.tenant_count; i++) {
        name = MAX(name, area_measure(area, view->report.tenants[i].name));
        phase = MAX(phase, area_measure(area, view->report.tenants[i].phase));
    }
    if (!phase && layout.widths[COLUMN_PHASE] && name > layout.widths[COLUMN_NAME] + spare)
        spare += TAKE_LEAVING(layout.widths[COLUMN_PHASE], 0) + 1;
    layout.widths[COLUMN_NAME] +=
        grant(&spare, MIN(name, NAME_WIDTH_LIMIT) - layout.widths[COLUMN_NAME]);
    if (layout.widths[COLUMN_PHASE])
        layout.widths[COLUMN_PHASE] +=
            grant(&spare, MAX(phase, PHASE_WIDTH) - layout.widths[COLUMN_PHASE]);
    for (int round = 0; round < 2 && spare >= COLUMN_COUNT; round++)
        for (int id = 0; id < COLUMN_COUNT; id++)
            if (layout.widths[id] && (roster_columns[id].number || id == COLUMN_BOTTLENECK))
                layout.widths[id] += grant(&spare, 1);
    layout.bar = spare > 12 ? spare - 1 : 0;
    return layout;
}

static enum resource barred_resource(const struct view *view)
{
    return view->report.resources[RESOURCE_DISK].capacity > 0 ? RESOURCE_DISK : RESOURCE_BACKING;
}

static void draw_titles(struct session *session, const struct layout *layout, struct area *row)
{
    const struct roster *roster = &session->roster;
    const struct view *view = session_view(session);
    row->attributes = STYLE_REVERSE;
    area_put(row, INK_ACCENT, " ");
    for (enum column_id id = 0; id < COLUMN_COUNT; id++) {
        const struct column *column = &roster_columns[id];
        if (!layout->widths[id])
            continue;
        bool sorted = roster->sort == id, ascending = roster->reversed == !column->words;
        bool simulated = column->simulated &&
                         !(id == COLUMN_DISK && view->report.resources[RESOURCE_DISK].measured);
        char title[32];
        snprintf(title, sizeof(title), "%s%s%s",
                 !sorted     ? " "
                 : ascending ? area_pick(row, "▲", "^")
                             : area_pick(row, "▼", "v"),
                 column->title, simulated ? "*" : "");
        panel_hotspot(session, row, layout->widths[id] + 1, HOTSPOT_COLUMN, (int)id);
        area_field(row, sorted ? STYLE_BOLD : INK_ACCENT, title, layout->widths[id] + 1,
                   column->words ? ALIGN_LEFT : ALIGN_RIGHT);
    }
    if (layout->bar)
        area_put(row, INK_ACCENT,
                 barred_resource(view) == RESOURCE_DISK ? " DISK TIME" : " BACKING TIME");
    area_repeat(row, INK_ACCENT, " ", row->width - row->x);
}

/* A tenant that waits for the disk and gets well under its share stands out. */
static unsigned style_of(const struct view *view, const struct report_tenant *tenant,
                         enum column_id id, double number)
{
    if (isnan(number) || number == 0)
        return INK_FAINT;
    if (id == COLUMN_DISK && tenant->bottleneck == RESOURCE_DISK &&
        number < 0.75 * view_entitlement(view, tenant) *
                     view->report.resources[RESOURCE_DISK].utilization)
        return INK_BAD | STYLE_BOLD;
    return view->failed ? INK_FAINT : INK_PLAIN;
}

static void draw_row(const struct view *view, const struct report_tenant *tenant,
                     const struct layout *layout, struct area *row, bool selected)
{
    unsigned slot = history_slot(&view->history, tenant->name);
    stack_swatch(row, slot);
    row->attributes = selected ? STYLE_REVERSE : 0;
    for (enum column_id id = 0; id < COLUMN_COUNT; id++) {
        const struct column *column = &roster_columns[id];
        if (!layout->widths[id])
            continue;
        if (column->words) {
            area_put(row, INK_PLAIN, " ");
            area_field(row,
                       id != COLUMN_NAME ? INK_PLAIN
                       : selected        ? STYLE_BOLD
                                         : (INK_TENANT + slot) | STYLE_BOLD,
                       column->words(tenant), layout->widths[id], ALIGN_LEFT);
            continue;
        }
        double number = column->number(view, tenant);
        unsigned style = style_of(view, tenant, id, number);
        area_field(row, selected && style == INK_FAINT ? INK_PLAIN : style,
                   isnan(number) ? "-" : column->format(number).text, layout->widths[id] + 1,
                   ALIGN_RIGHT);
    }
    if (!layout->bar)
        area_repeat(row, INK_PLAIN, " ", row->width - row->x);
    row->attributes = 0;
    row->x++;
    stack_single_bar(row, slot, tenant->utilization[barred_resource(view)], layout->bar);
}

static void draw_heading(const struct roster *roster, const struct view *view, struct area *area)
{
    char title[TENANT_NAME_SIZE + 96], note[96] = "* simulated";
    size_t all = view->report.tenant_count, rows = (size_t)MAX(area->height - 2, 0);
    if (roster->filter[0] || roster->hide_idle)
        snprintf(title, sizeof(title), "Tenants: %zu of %zu%s%s%s", roster->count, all,
                 roster->hide_idle ? ", not idle" : "", roster->filter[0] ? ", matching " : "",
                 roster->filter);
    else
        snprintf(title, sizeof(title), "Tenants: %zu", all);
    if (roster->count > rows)
        snprintf(note, sizeof(note), "rows %zu-%zu, * simulated", roster->first_shown + 1,
                 roster->first_shown + rows);
    area_title(area, title, note);
}

void panel_table(struct session *session, struct area *area)
{
    struct roster *roster = &session->roster;
    const struct view *view = session_view(session);
    size_t rows = (size_t)MAX(area->height - 2, 1);
    session->page_rows = (int)rows;
    roster->first_shown =
        MIN(roster->first_shown, MIN(roster->cursor, roster->count - MIN(rows, roster->count)));
    if (roster->cursor >= roster->first_shown + rows)
        roster->first_shown = roster->cursor + 1 - rows;
    draw_heading(roster, view, area);
    struct layout layout = lay_out(view, area);
    struct area row = area_take_top(area, 1);
    draw_titles(session, &layout, &row);
    if (view->report.tenant_count == 0 && !view_is_recording(view))
        area_wrap(area, INK_FAINT, "Nobody has used the mount yet. Try: instbench --tenant a");
    for (size_t i = roster->first_shown; i < roster->count && area->height > 0; i++) {
        row = area_take_top(area, 1);
        panel_hotspot(session, &row, row.width, HOTSPOT_ROW, (int)i);
        draw_row(view, roster->rows[i], &layout, &row, i == roster->cursor);
    }
}
