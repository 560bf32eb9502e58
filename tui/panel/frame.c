/* What surrounds every page: the mount, losses and warnings above, and keys or a prompt below. */
#include <inttypes.h>
#include <string.h>

#include "common/clock.h"
#include "common/member.h"
#include "tui/input.h"
#include "tui/panel/panel.h"

#define LEAST_WIDTH 40
#define LEAST_HEIGHT 10
#define WARNING_LIMIT 2

void panel_hotspot(struct session *session, const struct area *area, int width,
                   enum hotspot_kind kind, int value)
{
    if (session->hotspot_count < HOTSPOT_LIMIT && area->y < area->height)
        session->hotspots[session->hotspot_count++] =
            (struct hotspot){kind, value, area->left + area->x, area->top + area->y, width};
}

static void draw_loss(struct area *row, uint64_t total, uint64_t recent, const char *what)
{
    char text[64];
    snprintf(text, sizeof(text), " %s %s", units_count((double)total).text, what);
    struct area place = area_take_right(row, area_measure(row, text) + 1);
    place.x = 1;
    area_put(&place,
             recent  ? INK_BAD | STYLE_BOLD | STYLE_REVERSE
             : total ? INK_WARNING | STYLE_BOLD
                     : INK_FAINT,
             text);
}

static void draw_identity(const struct session *session, struct area *row)
{
    const struct view *view = session_view(session);
    area_put(row, INK_ACCENT | STYLE_BOLD | STYLE_REVERSE, " insttop ");
    if (!view->source)
        return;
    draw_loss(row, view->source->overruns, view->report.overruns,
              view->source->overruns == 1 ? "overrun" : "overruns");
    draw_loss(row, view->source->dropped, view->report.dropped, "dropped");
    row->x = (int)strlen(" insttop  ");
    if (view->paused && !view_is_recording(view))
        area_put(row, INK_WARNING | STYLE_BOLD, "PAUSED ");
    if (session->view_count > 1)
        area_printf(row, INK_FAINT, "%zu/%zu ", session->current + 1, session->view_count);
    area_field(row, STYLE_BOLD, view->path, MIN(area_measure(row, view->path), row->width - row->x),
               ALIGN_PATH);
    const char *other = json_string_value(
        json_object_get(view->report.extra, view_is_recording(view) ? "mount" : "backing"));
    if (other && *other && row->x + 6 + area_measure(row, other) <= row->width)
        area_printf(row, INK_FAINT, " %s %s", view_is_recording(view) ? "of" : "over", other);
}

static struct units_text clock_text(int64_t ns)
{
    struct units_text text;
    int seconds = (int)MIN((ns + NS_PER_S / 2) / NS_PER_S, INT32_MAX);
    if (seconds >= 3600)
        snprintf(text.text, sizeof(text.text), "%d:%02d:%02d", seconds / 3600, seconds / 60 % 60,
                 seconds % 60);
    else
        snprintf(text.text, sizeof(text.text), "%d:%02d", seconds / 60, seconds % 60);
    return text;
}

static void draw_timeline(struct session *session, struct area *row)
{
    const struct view *view = session_view(session);
    const struct source *source = view->source;
    bool ended = source->position_ns >= source->length_ns;
    area_printf(row, STYLE_BOLD | (view->paused || ended ? INK_WARNING : INK_GOOD), "%-7s",
                ended          ? "END"
                : view->paused ? "PAUSED"
                               : "PLAY");
    area_printf(row, INK_PLAIN, "%gx  %s / %s ", view->speed, clock_text(source->position_ns).text,
                clock_text(source->length_ns).text);
    char date[32] = "";
    struct tm parts;
    time_t when = (source->start_unix_ns + source->position_ns) / NS_PER_S;
    if (source->start_unix_ns && localtime_r(&when, &parts))
        strftime(date, sizeof(date), " %F %T", &parts);
    int room = row->width - row->x - (int)strlen(date);
    int done =
        (int)((double)room * (double)source->position_ns / (double)MAX(source->length_ns, 1));
    panel_hotspot(session, row, room, HOTSPOT_TIMELINE, 0);
    area_repeat(row, INK_ACCENT, area_pick(row, "━", "="), done);
    area_repeat(row, INK_FAINT, area_pick(row, "─", "-"), room - done);
    area_put(row, INK_FAINT, date);
}

/* Takes the rows that the text needs, up to `limit`. */
static void draw_notice(struct area *rest, unsigned style, const char *label, const char *text,
                        int limit)
{
    struct area place = *rest;
    place = area_take_top(&place, limit);
    area_put(&place, style | STYLE_BOLD | STYLE_REVERSE, label);
    place.x++;
    if (place.x < place.width / 4)
        area_take_left(&place, place.x);
    area_wrap(&place, style, text);
    area_take_top(rest, MIN(place.y + 1, limit));
}

void panel_header(struct session *session, struct area *rest)
{
    const struct view *view = session_view(session);
    struct area row = area_take_top(rest, 1);
    draw_identity(session, &row);
    if (session->page == PAGE_HELP || session->page == PAGE_MOUNTS)
        return;
    if (view_is_recording(view)) {
        row = area_take_top(rest, 1);
        draw_timeline(session, &row);
    }
    if (*member_text(view->report.extra, "mark"))
        draw_notice(rest, INK_ACCENT, " mark ", member_text(view->report.extra, "mark"), 1);
    if (view->failed)
        draw_notice(rest, INK_BAD,
                    view_is_recording(view) ? " UNREADABLE "
                                            : " DISCONNECTED, waiting to reconnect ",
                    view->failure.text, 3);
    size_t count = json_array_size(view->report.warnings);
    for (size_t i = 0; i < MIN(count, WARNING_LIMIT); i++) {
        char label[48] = " ! ";
        if (count > WARNING_LIMIT)
            snprintf(label, sizeof(label), " ! %zu of %zu ", i + 1, count);
        draw_notice(rest, INK_WARNING, label,
                    json_string_value(json_array_get(view->report.warnings, i)), 2);
    }
}

static void draw_hints(struct session *session, struct area *row)
{
    for (const struct binding *binding = input_bindings; binding->run; binding++) {
        if (!binding->hint || !input_applies(session, binding))
            continue;
        int width = (int)(strlen(binding->label) + strlen(binding->hint)) + 1;
        if (row->x + width > row->width)
            break;
        panel_hotspot(session, row, width, HOTSPOT_KEY, binding->keys[0]);
        area_put(row, INK_ACCENT | STYLE_BOLD, binding->label);
        area_printf(row, INK_PLAIN, " %s  ", binding->hint);
    }
}

static void draw_prompt(const struct prompt *prompt, struct area *row)
{
    char line[sizeof(prompt->label) + sizeof(prompt->text) + 8];
    snprintf(line, sizeof(line), "%s%s%s", prompt->kind == PROMPT_SETTING ? "Set " : "",
             prompt->label, prompt->text);
    area_field(row, STYLE_BOLD, line, MIN(area_measure(row, line), row->width - 1), ALIGN_PATH);
    area_put(row, STYLE_REVERSE, " ");
    area_printf(row, INK_FAINT, "  %s", prompt->hint);
}

void panel_footer(struct session *session, struct area *rest)
{
    const char *message = session->message.text;
    int rows = *message ? MIN(area_measure(rest, message) / (rest->width - 12) + 1, 3) : 1;
    struct area row = area_take_bottom(rest, rows);
    if (session->prompt.kind != PROMPT_NONE)
        draw_prompt(&session->prompt, &row);
    else if (*message)
        area_wrap(&row, STYLE_BOLD | (session->message_is_bad ? INK_BAD : INK_GOOD), message);
    else
        draw_hints(session, &row);
}

void panel_draw_all(struct session *session, struct canvas *canvas)
{
    static void (*const pages[])(struct session *, struct area *) = {
        [PAGE_OVERVIEW] = panel_overview,
        [PAGE_TENANT] = panel_tenant,
        [PAGE_MOUNTS] = panel_mounts,
        [PAGE_HELP] = panel_help,
    };
    struct area rest = area_whole(canvas);
    session->hotspot_count = 0;
    session->width = canvas->width;
    if (rest.width < LEAST_WIDTH || rest.height < LEAST_HEIGHT) {
        area_wrap(&rest, INK_PLAIN, "The terminal is too small; make it 80x24 or more. q quits.");
        return;
    }
    panel_header(session, &rest);
    panel_footer(session, &rest);
    pages[session->page](session, &rest);
}
