/* The parts of the screen. Each draws the session's state into an area; some cut from the area
 * the rows that they need. */
#pragma once

#include "tui/draw/canvas.h"
#include "tui/session.h"

void panel_draw_all(struct session *session, struct canvas *canvas);

void panel_header(struct session *session, struct area *rest);
void panel_footer(struct session *session, struct area *rest);
void panel_overview(struct session *session, struct area *area);
void panel_graphs(const struct view *view, struct area *area);
void panel_table(struct session *session, struct area *area);
void panel_tenant(struct session *session, struct area *area);
/* Under the table, where there is room: some panels of the selected tenant. */
void panel_preview(struct session *session, struct area *area);
void panel_mounts(struct session *session, struct area *area);
void panel_help(struct session *session, struct area *area);

/* Makes the area's next `width` cells, from its cursor, answer to a click. */
void panel_hotspot(struct session *session, const struct area *area, int width,
                   enum hotspot_kind kind, int value);

/* What the panels of a tenant's page draw from. */
struct subject {
    const struct view *view;
    const struct report_tenant *tenant;
    unsigned slot;
};

struct tenant_panel {
    const char *title;
    const char *note;
    void (*draw)(const struct subject *subject, struct area *area);
    int preview_from; /* the width of terminal from which the preview has it; 0 for never */
};

/* In the order of the page. The last is as wide as the screen. */
extern const struct tenant_panel tenant_panels[];
extern const unsigned tenant_panel_count;
