/* The tenants of a mount, numbered in order of appearance. None is ever removed, so reading takes
 * no lock. */
#pragma once

#include "common/op.h"

#define REGISTRY_OVERFLOW_NAME "(other)"

/* Who asks for a new tenant. Each leaves room for those above it, so that no user can crowd out
 * an administrator's rules. */
enum claim {
    CLAIM_STRANGER = TENANT_LIMIT / 2,      /* a tag by someone who does not own the mount */
    CLAIM_AUTOMATIC = TENANT_LIMIT * 3 / 4, /* an automatic name, or the owner's tag */
    CLAIM_SETTINGS = TENANT_LIMIT - 1,
};

/* The tenant's number; -ENOSPC if it is new and the claim's part of the table is full. A name
 * that is too long is cut. */
int registry_claim(const char *name, enum claim claim);

/* As registry_claim, but a name that does not fit goes to the overflow tenant. */
uint32_t registry_enter(const char *name, enum claim claim);

/* The tenant whose name gives this wire_tag, or -ENOENT. */
int registry_find_tag(uint64_t tag);

uint32_t registry_count(void);
const char *registry_name(uint32_t tenant);
bool registry_overflowed(void);
