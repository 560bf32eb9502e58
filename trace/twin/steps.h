/* The words of a chain's file, which insttrace writes and instbench reads. */
#pragma once

#include "common/base.h"

#define CHAIN_STEP_LIMIT 4096
#define CHAIN_SET_LIMIT 256
#define CHAIN_SIZE_LIMIT MIB /* of one read or write */

enum step_action {
    STEP_READ,
    STEP_WRITE,
    STEP_SYNC,
    STEP_CREATE,
    STEP_TRUNCATE,
    STEP_REMOVE,
};

/* Which file of a set. Reads and writes each keep their own place. */
enum step_file {
    STEP_FILE_SAME,
    STEP_FILE_NEW,   /* the oldest that has not been used in this way */
    STEP_FILE_OTHER, /* each of those that have, in turn */
};

enum step_place {
    STEP_AT_NEXT,
    STEP_AT_START,
    STEP_AT_END,
    STEP_AT_FRESH, /* a read of what was never used; a write of what is clean since the last sync */
    STEP_AT_AGAIN,
};

/* Each ends with NULL. */
static const char *const step_actions[] = {"read",     "write",  "sync", "create",
                                           "truncate", "remove", NULL};
static const char *const step_files[] = {"same", "new", "other", NULL};
static const char *const step_places[] = {"next", "start", "end", "fresh", "again", NULL};
