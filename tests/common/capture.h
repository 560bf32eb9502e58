/* What a function prints, as a string that lasts until the next capture. */
#pragma once

#include <string.h>

#include "common/base.h"
#include "tests/unit.h"

UNUSED static char captured[1 << 20];

/* `call` writes to `out`. */
#define CAPTURE(call)                                                                              \
    ({                                                                                             \
        captured[0] = '\0';                                                                        \
        FILE *out = fmemopen(captured, sizeof(captured), "w");                                     \
        call;                                                                                      \
        fclose(out);                                                                               \
        captured;                                                                                  \
    })

static inline void assert_holds(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("expected '%s' in:\n%s", part, text);
}

static inline void assert_lacks(const char *text, const char *part)
{
    if (strstr(text, part))
        fail_msg("did not expect '%s' in:\n%s", part, text);
}
