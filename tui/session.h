/* The state of an interactive run, apart from the terminal. */
#pragma once

#include "tui/roster.h"

#define VIEW_LIMIT 256
#define HOTSPOT_LIMIT 512

enum page {
    PAGE_OVERVIEW,
    PAGE_TENANT,
    PAGE_MOUNTS,
    PAGE_HELP,
};

/* A line that is being typed: the value of a setting, any assignment, or the filter. */
struct prompt {
    enum {
        PROMPT_NONE,
        PROMPT_SETTING,
        PROMPT_FILTER,
    } kind;
    char label[TENANT_NAME_SIZE + 32]; /* of a setting: what goes before the text */
    char hint[160];
    char text[TENANT_NAME_SIZE];
};

/* A place on the screen that a click means something at. Drawing makes them. */
struct hotspot {
    enum hotspot_kind {
        HOTSPOT_KEY,
        HOTSPOT_COLUMN,
        HOTSPOT_ROW,
        HOTSPOT_VIEW,
        HOTSPOT_PANEL,
        HOTSPOT_TIMELINE,
    } kind;
    int value;
    int x, y, width;
};

struct session {
    struct view *views[VIEW_LIMIT];
    size_t view_count, current;
    size_t chosen;  /* on the page of mounts */
    bool discovers; /* no path was named, so that page lists every mount */
    int64_t interval_ns;
    enum page page, page_before_help;
    struct roster roster;
    unsigned zoom; /* on a tenant's page: 0 for all panels, else one more than the only one */
    int help_scroll;
    int width, page_rows; /* as last drawn */
    bool previews;        /* the overview, as last drawn, had room for a tenant's panels */
    struct prompt prompt;
    struct error message; /* shown until the next key, or for a few seconds */
    bool message_is_bad;
    int64_t message_until_ns;
    struct hotspot hotspots[HOTSPOT_LIMIT];
    size_t hotspot_count;
    bool finished;
};

static inline struct view *session_view(const struct session *session)
{
    return session->views[session->current];
}

int session_add_view(struct session *session, const char *path, struct error *error);
/* Adds the mounts that have no view yet. */
int session_discover(struct session *session, struct error *error);
int session_show_view(struct session *session, size_t index, struct error *error);
void session_free(struct session *session);

/* Samples the views that are due, and returns when to call again. */
int64_t session_tick(struct session *session);

void session_say(struct session *session, bool bad, const char *format, ...) PRINTF(3, 4);
void session_apply(struct session *session, const char *assignment);
