/* What the environment says about the terminal. */
#pragma once

#include "common/base.h"

bool terminal_is_utf8(void);      /* by LC_ALL, LC_CTYPE or LANG */
bool terminal_wants_colour(void); /* not with NO_COLOR or a dumb terminal */
int terminal_columns(FILE *out);  /* 80 for a file or a pipe */
