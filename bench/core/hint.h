/* The end of a message about a name that is not known. */
#pragma once

#include "common/base.h"

struct hint {
    char text[320];
};

/* "did you mean NAME?" with the nearest of `names`, which ends with NULL; or "see `help`". */
struct hint hint_for(const char *word, const char *const *names, const char *help);
