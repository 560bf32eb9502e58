/* What the daemon knows of one control connection. */
#pragma once

#include <sys/socket.h>

#include "common/op.h"

struct baseline;

struct peer {
    struct ucred identity; /* from the kernel, as of the connect */
    bool is_owner;         /* of the mount, or root */
    int tenant;            /* that it has tagged itself as, or -1 */
    bool in_setup;
    bool has_phase;
    char phase[TENANT_NAME_SIZE];
    struct baseline *baseline; /* the totals when it last asked for an interval */
    bool awaits_end;           /* it has unmounted, and is answered once the trace is complete */
};
