/* The terminal: the only part that knows curses. */
#pragma once

#include "tui/session.h"

/* Shows the session until the user quits or a signal ends it. The terminal is restored on every
 * way out. */
int screen_run(struct session *session, bool ascii, bool coloured, struct error *error);
