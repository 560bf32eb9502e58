#include "tui/input.h"

#include <limits.h>
#include <string.h>
#include <wchar.h>

#include "common/clock.h"
#include "common/text.h"
#include "tui/panel/panel.h"

#define CONTROL_U 0x15
#define FASTEST 1024

#define ACTION(name)                                                                               \
    static void name(struct session *session, UNUSED const struct binding *binding, UNUSED int key)

static void open_selection(struct session *session)
{
    const struct report_tenant *tenant = roster_selection(&session->roster);
    if (!tenant)
        return;
    roster_move(&session->roster, 0);
    if (strcmp(tenant->name, session_view(session)->opened) != 0)
        view_open_tenant(session_view(session), tenant->name);
    session->page = PAGE_TENANT;
}

static void show_view(struct session *session, size_t index)
{
    struct error error;
    if (session_show_view(session, index, &error) < 0)
        session_say(session, true, "%s", error.text);
}

ACTION(move)
{
    long rows = key == INPUT_HOME || key == INPUT_END            ? INT_MAX / 2
                : key == INPUT_PAGE_UP || key == INPUT_PAGE_DOWN ? MAX(session->page_rows, 1)
                                                                 : 1;
    if (key == INPUT_UP || key == 'k' || key == INPUT_PAGE_UP || key == INPUT_HOME)
        rows = -rows;
    if (session->page == PAGE_HELP)
        session->help_scroll = (int)MAX(session->help_scroll + rows, 0);
    else if (session->page == PAGE_MOUNTS)
        session->chosen =
            (size_t)MIN(MAX((long)session->chosen + rows, 0), (long)session->view_count - 1);
    else
        roster_move(&session->roster, rows);
    if (session->page == PAGE_TENANT)
        open_selection(session);
}

ACTION(enter)
{
    if (session->page == PAGE_MOUNTS)
        show_view(session, session->chosen);
    else
        open_selection(session);
}

ACTION(back)
{
    if (session->page == PAGE_HELP) {
        session->page = session->page_before_help;
    } else if (session->page == PAGE_OVERVIEW) {
        session->roster.filter[0] = '\0';
    } else if (session->zoom) {
        session->zoom = 0;
    } else if (session_view(session)->source) {
        session->page = PAGE_OVERVIEW;
    }
}

ACTION(quit)
{
    session->finished = true;
}

ACTION(help)
{
    if (session->page == PAGE_HELP) {
        session->page = session->page_before_help;
        return;
    }
    session->page_before_help = session->page;
    session->page = PAGE_HELP;
    session->help_scroll = 0;
}

ACTION(sort)
{
    struct roster *roster = &session->roster;
    unsigned step = key == '<' || key == 'S' || key == INPUT_LEFT ? COLUMN_COUNT - 1 : 1;
    do
        roster->sort = (roster->sort + step) % COLUMN_COUNT;
    while (roster_columns[roster->sort].shown_from > session->width);
    roster->reversed = false;
}

ACTION(reverse)
{
    session->roster.reversed = !session->roster.reversed;
}

ACTION(hide_idle)
{
    session->roster.hide_idle = !session->roster.hide_idle;
}

ACTION(filter)
{
    session->prompt = (struct prompt){PROMPT_FILTER,
                                      .label = "Filter: ", .hint = "Enter keeps it, Esc clears it"};
    session->roster.filter[0] = '\0';
}

ACTION(zoom)
{
    session->zoom = (session->zoom + 1) % (tenant_panel_count + 1);
}

ACTION(list_mounts)
{
    struct error error;
    if (session->discovers && session_discover(session, &error) < 0)
        session_say(session, true, "%s", error.text);
    session->page = PAGE_MOUNTS;
    session->chosen = session->current;
    session->zoom = 0;
}

ACTION(next_view)
{
    show_view(session, (session->current + 1) % session->view_count);
}

ACTION(ask_tenant_setting)
{
    const struct view *view = session_view(session);
    const struct report_tenant *selected = roster_selection(&session->roster);
    const char *name = session->page == PAGE_TENANT ? view->opened
                       : selected                   ? selected->name
                                                    : NULL;
    if (!name) {
        session_say(session, true, "There is no tenant to change yet");
        return;
    }
    struct prompt *prompt = &session->prompt;
    *prompt = (struct prompt){.kind = PROMPT_SETTING};
    snprintf(prompt->label, sizeof(prompt->label), "tenant.%s.%s=", name, binding->setting);
    snprintf(prompt->hint, sizeof(prompt->hint), "now %s; 'default' undoes",
             view_setting(view, name, binding->setting, "not set"));
    roster_move(&session->roster, 0);
}

ACTION(ask_setting)
{
    session->prompt = (struct prompt){PROMPT_SETTING, .hint = "KEY=VALUE, such as device=hdd"};
}

ACTION(toggle_insulation)
{
    struct view *view = session_view(session);
    const char *next = strcmp(view_setting(view, NULL, "insulate", "off"), "off") ? "off" : "0.9";
    char assignment[32];
    snprintf(assignment, sizeof(assignment), "insulate=%s", next);
    session_apply(session, assignment);
    /* The key may come again before the next sample does. */
    if (!session->message_is_bad)
        json_object_set_new(json_object_get(view->report.extra, "settings"), "insulate",
                            json_string(next));
}

ACTION(toggle_pause)
{
    struct view *view = session_view(session);
    view->paused = !view->paused;
    if (!view->paused && view_is_recording(view) &&
        view->source->position_ns >= view->source->length_ns)
        view_seek(view, 0);
}

ACTION(seek)
{
    struct view *view = session_view(session);
    int64_t steps = key == ',' || key == '.' ? 1 : key == '[' || key == ']' ? 60 : 10;
    if (key == ',' || key == '[' || key == INPUT_LEFT)
        steps = -steps;
    view_seek(view, view->source->position_ns + steps * view->interval_ns);
}

ACTION(jump)
{
    struct view *view = session_view(session);
    int64_t tenths = key == 'G' ? 11 : key == 'g' ? 0 : key - '0';
    view_seek(view, view->source->length_ns / 10 * tenths);
}

ACTION(change_speed)
{
    struct view *view = session_view(session);
    view->speed = key == '-' ? MAX(view->speed / 2, 0.125) : MIN(view->speed * 2, FASTEST);
    view->due_ns =
        MIN(view->due_ns, clock_now() + (int64_t)((double)view->interval_ns / view->speed));
}

#define SOURCES (WITH_MOUNT | WITH_RECORDING)
#define DATA (ON_OVERVIEW | ON_TENANT)
#define ANYWHERE (DATA | ON_MOUNTS | ON_HELP | SOURCES)

/* The footer takes hints in this order, for as long as they fit. */
/* clang-format off */
const struct binding input_bindings[] = {
    {{'?', 'h'}, ANYWHERE, "?", "this help", "help", help, NULL},
    {{'q', 'Q'}, ANYWHERE, "q", "quit", "quit", quit, NULL},
    {{INPUT_ESCAPE, INPUT_BACKSPACE}, ON_TENANT | ON_MOUNTS | ON_HELP | SOURCES,
     "Esc", "go back, or clear the filter", "back", back, NULL},
    {{INPUT_ESCAPE}, ON_OVERVIEW | SOURCES, .run = back},
    {{INPUT_UP, INPUT_DOWN, 'k', 'j', INPUT_PAGE_UP, INPUT_PAGE_DOWN, INPUT_HOME, INPUT_END},
     ANYWHERE, "Up Down", "choose a tenant; also j k PgUp PgDn Home End", NULL, move, NULL},
    {{INPUT_ENTER}, ON_OVERVIEW | ON_MOUNTS | SOURCES, "Enter", "open it", "open", enter, NULL},
    {{INPUT_TAB}, ON_TENANT | SOURCES, "Tab", "in a tenant: enlarge each panel in turn", "enlarge",
     zoom, NULL},
    {{' '}, DATA | WITH_RECORDING, "Space", "pause, or go on", "pause", toggle_pause, NULL},
    {{' '}, DATA | WITH_MOUNT, .run = toggle_pause},
    {{INPUT_RIGHT, INPUT_LEFT}, DATA | WITH_RECORDING,
     "Left Right", "in a recording: seek by 10 intervals", "seek", seek, NULL},
    {{',', '.', '[', ']'}, DATA | WITH_RECORDING, ", . [ ]", "seek by 1, or by 60", NULL, seek, NULL},
    {{'g', 'G'}, DATA | WITH_RECORDING, "g G 0-9", "go to the start, the end, or a tenth", NULL,
     jump, NULL},
    {{'0', '1', '2', '3', '4'}, DATA | WITH_RECORDING, .run = jump},
    {{'5', '6', '7', '8', '9'}, DATA | WITH_RECORDING, .run = jump},
    {{'+', '-', '='}, DATA | WITH_RECORDING, "+ -", "play faster, or slower", "speed",
     change_speed, NULL},
    {{'s', 'S', '>', '<', INPUT_RIGHT, INPUT_LEFT}, ON_OVERVIEW | SOURCES,
     "s", "sort by the next column; also < >, or click a title", "sort", sort, NULL},
    {{'r'}, ON_OVERVIEW | SOURCES, "r", "reverse the order", NULL, reverse, NULL},
    {{'/'}, ON_OVERVIEW | SOURCES, "/", "filter by name or phase", "filter", filter, NULL},
    {{'z'}, ON_OVERVIEW | SOURCES, "z", "hide or show idle tenants", NULL, hide_idle, NULL},
    {{'i'}, DATA | WITH_MOUNT, "i", "switch insulation on or off", "insulate", toggle_insulation,
     NULL},
    {{'c'}, DATA | WITH_MOUNT, "c", "set the tenant's cache partition", "cache",
     ask_tenant_setting, "cache"},
    {{'w'}, DATA | WITH_MOUNT, "w", "set its share (weight) of the disk", "share",
     ask_tenant_setting, "share"},
    {{'p'}, DATA | WITH_MOUNT, "p", "set its prefetch depth", "prefetch", ask_tenant_setting,
     "prefetch"},
    {{'l'}, DATA | WITH_MOUNT, "l", "limit its reads and writes a second", "limit", ask_tenant_setting,
     "limit.iops"},
    {{'b'}, DATA | WITH_MOUNT, "b", "limit its bytes a second", "bandwidth", ask_tenant_setting,
     "limit.bandwidth"},
    {{':'}, DATA | WITH_MOUNT, ":", "change any setting", "set", ask_setting, NULL},
    {{'m'}, DATA | SOURCES, "m", "list the mounts; Tab shows the next", "mounts", list_mounts, NULL},
    {{INPUT_TAB}, ON_OVERVIEW | SOURCES, .run = next_view},
    {.run = NULL},
};
/* clang-format on */

bool input_applies(const struct session *session, const struct binding *binding)
{
    unsigned source = view_is_recording(session_view(session)) ? WITH_RECORDING : WITH_MOUNT;
    return binding->scope & 1U << session->page && binding->scope & source;
}

static void edit_text(char *text, size_t size, int key)
{
    size_t length = strlen(text);
    char bytes[MB_LEN_MAX];
    if (key == INPUT_BACKSPACE) {
        while (length && (text[--length] & 0xc0) == 0x80)
            continue;
    } else if (key == CONTROL_U) {
        length = 0;
    } else if (key >= ' ' && key < INPUT_UP) {
        size_t count = wcrtomb(bytes, (wchar_t)key, NULL);
        if (count < size - length) {
            memcpy(text + length, bytes, count);
            length += count;
        }
    }
    text[length] = '\0';
}

static void type_key(struct session *session, int key)
{
    struct prompt *prompt = &session->prompt;
    edit_text(prompt->text, sizeof(prompt->text), key == INPUT_ESCAPE ? CONTROL_U : key);
    if (prompt->kind == PROMPT_FILTER)
        memcpy(session->roster.filter, prompt->text, sizeof(prompt->text));
    if (prompt->kind == PROMPT_SETTING && key == INPUT_ENTER && *text_skip_space(prompt->text)) {
        char assignment[sizeof(prompt->label) + sizeof(prompt->text)];
        snprintf(assignment, sizeof(assignment), "%s%s", prompt->label, prompt->text);
        session_apply(session, assignment);
    }
    if (key == INPUT_ENTER || key == INPUT_ESCAPE)
        prompt->kind = PROMPT_NONE;
}

static const struct binding *binding_for(const struct session *session, int key)
{
    for (const struct binding *binding = input_bindings; key && binding->run; binding++)
        for (size_t i = 0; i < ARRAY_SIZE(binding->keys); i++)
            if (binding->keys[i] == key && input_applies(session, binding))
                return binding;
    return NULL;
}

void input_key(struct session *session, int key)
{
    const struct binding *binding = binding_for(session, key);
    session->message.text[0] = '\0';
    if (session->prompt.kind != PROMPT_NONE)
        type_key(session, key);
    else if (binding)
        binding->run(session, binding, key);
    roster_update(&session->roster, session_view(session));
}

static void press(struct session *session, const struct hotspot *spot, int x)
{
    struct roster *roster = &session->roster;
    struct view *view = session_view(session);
    switch (spot->kind) {
    case HOTSPOT_KEY:
        input_key(session, spot->value);
        break;
    case HOTSPOT_COLUMN:
        roster->reversed = roster->sort == (enum column_id)spot->value && !roster->reversed;
        roster->sort = (enum column_id)spot->value;
        break;
    case HOTSPOT_ROW:
        if (roster->cursor == (size_t)spot->value)
            open_selection(session);
        roster_move(roster, spot->value - (long)roster->cursor);
        break;
    case HOTSPOT_VIEW:
        show_view(session, (size_t)spot->value);
        break;
    case HOTSPOT_PANEL:
        session->zoom = session->zoom ? 0 : (unsigned)spot->value + 1;
        break;
    case HOTSPOT_TIMELINE:
        view_seek(view, view->source->length_ns / spot->width * (x - spot->x + 1));
        break;
    }
}

void input_click(struct session *session, int x, int y)
{
    for (size_t i = 0; i < session->hotspot_count && session->prompt.kind == PROMPT_NONE; i++) {
        const struct hotspot *spot = &session->hotspots[i];
        if (y == spot->y && x >= spot->x && x < spot->x + spot->width) {
            press(session, spot, x);
            break;
        }
    }
    roster_update(&session->roster, session_view(session));
}
