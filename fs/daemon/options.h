/* instfs's command line. */
#pragma once

#include "common/settings.h"

struct options {
    const char *backing, *mountpoint;
    bool foreground;
    bool allow_other;
    bool default_permissions;
    char mount_options[512]; /* for libfuse, each after a comma */
    struct settings settings;
};

/* Exits on bad usage. On failure there is nothing to free. */
int options_parse(struct options *options, int argc, char **argv, struct error *error);
