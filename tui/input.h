/* What keys and clicks do. The help page and the footer are made from the same table. */
#pragma once

#include "tui/session.h"

/* A key is a Unicode character, or one of these. */
enum {
    INPUT_TAB = '\t',
    INPUT_ENTER = '\n',
    INPUT_ESCAPE = 0x1b,
    INPUT_BACKSPACE = 0x7f,
    INPUT_UP = 0x110000,
    INPUT_DOWN,
    INPUT_LEFT,
    INPUT_RIGHT,
    INPUT_PAGE_UP,
    INPUT_PAGE_DOWN,
    INPUT_HOME,
    INPUT_END,
};

/* Where a binding works: on any of its pages, with any of its sources. */
enum scope {
    ON_OVERVIEW = 1 << PAGE_OVERVIEW,
    ON_TENANT = 1 << PAGE_TENANT,
    ON_MOUNTS = 1 << PAGE_MOUNTS,
    ON_HELP = 1 << PAGE_HELP,
    WITH_MOUNT = 1 << 8,
    WITH_RECORDING = 1 << 9,
};

struct binding {
    int keys[8];
    unsigned scope;
    const char *label, *help;
    const char *hint; /* in the footer, or NULL */
    void (*run)(struct session *session, const struct binding *binding, int key);
    const char *setting; /* the tenant's key that it changes */
};

/* Ends with a zeroed row. */
extern const struct binding input_bindings[];

bool input_applies(const struct session *session, const struct binding *binding);
void input_key(struct session *session, int key);
void input_click(struct session *session, int x, int y);
