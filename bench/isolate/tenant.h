/* A tenant's process. It works in a folder named after the tenant, which lasts from run to run. */
#pragma once

#include "bench/isolate/mount.h"
#include "bench/isolate/scenario.h"

/* Runs a command's setup; or, where it has none, the command itself for a moment, so that the
 * files that it makes on first use are there. The child is then done. */
int tenant_prepare(struct child *child, const struct scenario *scenario, size_t tenant,
                   const struct mount *mount, struct error *error);

/* The child makes its files and warms the cache in no simulated time, and is then ready. After
 * child_go it works until it is asked to end. */
int tenant_start(struct child *child, const struct scenario *scenario, size_t tenant,
                 const struct mount *mount, struct error *error);

/* What its files take: for a command, what is there now. */
struct need tenant_need(const struct scenario_tenant *tenant, const struct mount *mount);
