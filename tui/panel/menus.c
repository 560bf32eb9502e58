/* The pages that list things: help, and the mounts. */
#include "tui/advice.h"
#include "tui/input.h"
#include "tui/panel/panel.h"

static const char *const glossary[][2] = {
    {"measured", "real time in the daemon (cpu) or the real filesystem (backing)"},
    {"simulated *", "comes from the model of cache, disk and link"},
    {"P50 P99", "latency in the daemon that half, and 99%, of requests stay under"},
    {"ERR/S", "failed requests; harmless lookups of missing names count too"},
    {"WAIT", "the part of its time in which resources hold the tenant"},
    {"HIT CACHE", "the part of its reads that hit the cache, and what it holds there"},
    {"DISK FAIR", "its part of the disk's time, and what its share entitles it to"},
    {"client", "as a bottleneck: no resource holds requests back"},
    {"dropped", "records that the trace lost; the counts here stay exact"},
    {"overruns", "replies that left later than the simulation asked"},
};

static void draw_entry(struct area *area, const char *term, const char *meaning)
{
    area_field(area, INK_ACCENT | STYLE_BOLD, term, 13, ALIGN_LEFT);
    area_put(area, INK_PLAIN, meaning);
    area_newline(area);
}

void panel_help(struct session *session, struct area *area)
{
    int lines = (int)ARRAY_SIZE(glossary) + 1;
    for (const struct binding *binding = input_bindings; binding->run; binding++)
        lines += binding->help != NULL;
    area_title(area, "Help: keys and words", lines >= area->height ? "Up and Down scroll" : NULL);
    session->page_rows = area->height;
    session->help_scroll = MAX(MIN(session->help_scroll, lines - area->height), 0);
    area->y = -session->help_scroll;
    for (const struct binding *binding = input_bindings; binding->run; binding++)
        if (binding->help)
            draw_entry(area, binding->label, binding->help);
    area_newline(area);
    for (size_t i = 0; i < ARRAY_SIZE(glossary); i++)
        draw_entry(area, glossary[i][0], glossary[i][1]);
}

void panel_mounts(struct session *session, struct area *area)
{
    area_title(area, "Mounts", "Enter shows one");
    session->page_rows = area->height;
    int width = 0;
    for (size_t i = 0; i < session->view_count; i++)
        width = MAX(width, area_measure(area, session->views[i]->path));
    width = MIN(width, area->width / 2) + 2;
    size_t rows = (size_t)MAX(area->height, 1);
    for (size_t i = session->chosen / rows * rows; i < session->view_count; i++) {
        const struct view *view = session->views[i];
        char text[1024];
        area->attributes = i == session->chosen ? STYLE_REVERSE : 0;
        panel_hotspot(session, area, area->width, HOTSPOT_VIEW, (int)i);
        area_field(area, STYLE_BOLD, view->path, width - 2, ALIGN_PATH);
        area_put(area, INK_PLAIN, "  ");
        area_field(area, view->failed ? INK_BAD : INK_PLAIN,
                   view->failed    ? view->failure.text
                   : view->sampled ? advice_sentence(view, text, sizeof(text))
                                   : "",
                   area->width - width, ALIGN_LEFT);
        area_newline(area);
    }
}
