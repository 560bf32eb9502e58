#include "tui/session.h"

#include <stdarg.h>
#include <string.h>

#include "common/clock.h"
#include "common/mounts.h"

#define MESSAGE_NS (6 * NS_PER_S)
#define AFTER_CHANGE_NS (300 * NS_PER_MS)

int session_add_view(struct session *session, const char *path, struct error *error)
{
    for (size_t i = 0; i < session->view_count; i++)
        if (strcmp(session->views[i]->path, path) == 0)
            return 0;
    if (session->view_count == VIEW_LIMIT)
        return error_set(error, -E2BIG, "more than %d mounts; name those to watch", VIEW_LIMIT);
    struct view *view = view_new(path, session->interval_ns);
    if (!view)
        return error_set(error, -ENOMEM, "out of memory");
    session->views[session->view_count++] = view;
    return 0;
}

int session_discover(struct session *session, struct error *error)
{
    AUTO_FREE struct mount_info *mounts = NULL;
    int count = mounts_list(&mounts, error), status = MIN(count, 0);
    for (int i = 0; i < count && status == 0; i++)
        status = session_add_view(session, mounts[i].point, error);
    return status;
}

int session_show_view(struct session *session, size_t index, struct error *error)
{
    int status = view_connect(session->views[index], error);
    if (status < 0)
        return status;
    view_open_tenant(session_view(session), "");
    session->current = session->chosen = index;
    session->page = PAGE_OVERVIEW;
    roster_update(&session->roster, session_view(session));
    return 0;
}

void session_free(struct session *session)
{
    while (session->view_count)
        view_free(session->views[--session->view_count]);
    roster_free(&session->roster);
}

static void follow_selection(struct session *session)
{
    const struct report_tenant *tenant = roster_selection(&session->roster);
    const char *name = tenant && session->previews ? tenant->name : "";
    if (strcmp(name, session_view(session)->opened) != 0)
        view_open_tenant(session_view(session), name);
}

int64_t session_tick(struct session *session)
{
    int64_t now = clock_now(), next = TIME_NEVER;
    for (size_t i = 0; i < session->view_count; i++) {
        struct view *view = session->views[i];
        if (!view->paused && view->due_ns <= now)
            view_sample(view);
        if (!view->paused)
            next = MIN(next, view->due_ns);
    }
    roster_update(&session->roster, session_view(session));
    if (session->page == PAGE_OVERVIEW)
        follow_selection(session);
    if (session->message_until_ns > now)
        return MIN(next, session->message_until_ns);
    session->message.text[0] = '\0';
    return next;
}

void session_say(struct session *session, bool bad, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(session->message.text, sizeof(session->message.text), format, arguments);
    va_end(arguments);
    session->message_is_bad = bad;
    session->message_until_ns = clock_now() + MESSAGE_NS;
}

void session_apply(struct session *session, const char *assignment)
{
    struct view *view = session_view(session);
    struct error error;
    if (view->source->type->set(view->source, assignment, &error) < 0) {
        session_say(session, true, "%s", error.text);
        return;
    }
    session_say(session, false, "Set %s", assignment);
    view->due_ns = MIN(view->due_ns, clock_now() + AFTER_CHANGE_NS);
}
