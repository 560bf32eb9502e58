/* The files that a playbook expects to find. */
#pragma once

#include "bench/replay/playbook.h"

/* Makes the site's folder and those files, with data wherever steps use them, and in no cache. */
int scenery_build(struct site *site, const struct playbook *playbook, struct error *error);
