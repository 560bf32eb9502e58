#include "bench/core/hint.h"

#include "common/text.h"

struct hint hint_for(const char *word, const char *const *names, const char *help)
{
    struct hint hint;
    const char *nearest = text_nearest(word, names);
    if (nearest)
        snprintf(hint.text, sizeof hint.text, "did you mean %s?", nearest);
    else
        snprintf(hint.text, sizeof hint.text, "see %s", help);
    return hint;
}
