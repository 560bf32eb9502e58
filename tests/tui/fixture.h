/* A source of fixed reports, and a session that shows it. */
#pragma once

#include "tui/session.h"

struct fixture {
    struct source source;
    struct session session;
    json_t *report, *detail; /* what the source gives; tests change them */
    bool gone;
    char assignments[1024]; /* each with a semicolon after it */
};

/* For cmocka. The session has taken one sample of three tenants: a, b and idle. */
int fixture_setup(void **state);
int fixture_teardown(void **state);

void fixture_sample(struct fixture *fixture);
void fixture_type(struct fixture *fixture, const char *keys);
/* The screen as text, which lasts until the next call. */
char *fixture_screen(struct fixture *fixture, int width, int height, bool ascii);
