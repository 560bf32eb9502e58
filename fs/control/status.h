/* Reports on the live mount. Strangers get totals; paths and settings are for the owner. */
#pragma once

#include <jansson.h>

#include "common/error.h"
#include "fs/control/peer.h"

#define MARK_LIMIT 1024

/* Each adds its keys to `reply`. An interval is the time since this peer's last one. */
int status_report(struct peer *peer, bool interval, json_t *reply, struct error *error);
int status_detail(const struct peer *peer, const char *name, const char *only_or_null,
                  json_t *reply, struct error *error);

/* Shows the peer's tenant in this phase, or for NULL no longer in the peer's. */
void status_set_phase(const struct peer *peer, const char *name);

void status_set_mark(const char *text); /* the latest, which the owner is shown */

void status_end_peer(struct peer *peer);
