/* What the two ends of a control socket agree on. docs/control.md has the reasons. */
#pragma once

#include <jansson.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "common/base.h"

/* The longest request, newline included: from the mount's owner or root, and from anyone else. */
#define WIRE_REQUEST_LIMIT MIB
#define WIRE_STRANGER_LIMIT (4 * KIB)

/* A process's tag is its soft limit on file locks, which Linux has not enforced since 2.4. Every
 * descendant inherits it, orphaned or not, and reading it takes no lock that a caller may hold. */
#define WIRE_TAG_RLIMIT RLIMIT_LOCKS

uint64_t wire_tag(const char *tenant);
bool wire_is_tag(uint64_t limit);

struct wire_address {
    struct sockaddr_un socket;
    socklen_t length;
};

/* "instfs/MAJOR:MINOR" and `suffix`, in the abstract namespace. */
struct wire_address wire_address(dev_t mount, const char *suffix);

/* Any bytes as JSON: a string if they are UTF-8, else an array of byte values. */
json_t *wire_pack_text(const char *text);
char *wire_unpack_text(const json_t *value); /* the caller frees it; NULL for any other value */
