#pragma once

#include "tui/view.h"

/* One sentence: what the limit is, who causes it, and what would help. Returns `buffer`. */
const char *advice_sentence(const struct view *view, char *buffer, size_t size);
