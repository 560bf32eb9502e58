/* The requests that a control client can make, and who may make each. */
#pragma once

#include <jansson.h>

#include "common/error.h"
#include "fs/control/peer.h"

/* Runs one request, whatever its text, and returns the reply. */
json_t *commands_run(struct peer *peer, const char *text, size_t length);

json_t *commands_refusal(int status, const struct error *error);

/* Undoes what lasts only as long as a connection. May be called twice. */
void commands_end_peer(struct peer *peer);
