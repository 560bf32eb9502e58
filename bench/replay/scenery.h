/* The files that a script expects to find. */
#pragma once

#include "bench/replay/script.h"

/* Makes the site's folder and those files, with data wherever steps use them, and in no cache. */
int scenery_build(struct site *site, const struct script *script, struct error *error);
