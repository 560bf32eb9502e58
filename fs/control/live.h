/* The mount's present settings, which only the control thread reads and changes. */
#pragma once

#include "common/mounts.h"
#include "common/settings.h"

#define LIVE_OLD_KERNEL_WARNING                                                                    \
    "this kernel cannot map a file that bypasses its cache (Linux 6.6 can), so reads that hit "    \
    "its cache are not seen"

int live_start(const struct settings *settings, struct error *error);
void live_set_mount(const struct mount_info *mount, const char *trace_directory);
void live_stop(void);

const struct settings *live_settings(void);
const struct mount_info *live_mount(void);
const char *live_trace_directory(void); /* "" when tracing is off */

/* Puts `next` into effect everywhere, or nowhere. Either way, the caller still frees it. */
int live_change(struct settings *next, struct error *error);

/* The capacity of the simulated disk or link: the present one, else the latest that there was. */
double live_latest_capacity(enum resource resource);
