#include "fs/tenant/registry.h"

#include <pthread.h>
#include <stdatomic.h>

#include "common/wire.h"

#define SLOTS (2 * TENANT_LIMIT)

static pthread_mutex_t adding = PTHREAD_MUTEX_INITIALIZER;
static char names[TENANT_LIMIT][TENANT_NAME_SIZE];
static uint64_t tags[TENANT_LIMIT];
/* Storing to either of these publishes the tenant's name and tag. */
static _Atomic uint32_t count;
static _Atomic uint32_t slots[SLOTS]; /* tenant + 1, by tag, with linear probing */
static _Atomic bool overflowed;

static size_t slot_of(uint64_t tag)
{
    size_t slot = tag % SLOTS;
    for (uint32_t held; (held = slots[slot]) != 0 && tags[held - 1] != tag;)
        slot = (slot + 1) % SLOTS;
    return slot;
}

int registry_find_tag(uint64_t tag)
{
    uint32_t held = slots[slot_of(tag)];
    return held && tags[held - 1] == tag ? (int)held - 1 : -ENOENT;
}

static int add(const char *name, uint32_t limit)
{
    char cut[TENANT_NAME_SIZE];
    snprintf(cut, sizeof(cut), "%s", name);
    uint64_t tag = wire_tag(cut);
    int tenant = registry_find_tag(tag);
    if (tenant >= 0)
        return tenant;

    pthread_mutex_lock(&adding);
    tenant = registry_find_tag(tag);
    if (tenant < 0 && count < limit) {
        tenant = (int)count;
        snprintf(names[tenant], TENANT_NAME_SIZE, "%s", cut);
        tags[tenant] = tag;
        count++;
        slots[slot_of(tag)] = count;
    }
    pthread_mutex_unlock(&adding);
    return tenant < 0 ? -ENOSPC : tenant;
}

int registry_claim(const char *name, enum claim claim)
{
    return add(name, claim);
}

uint32_t registry_enter(const char *name, enum claim claim)
{
    int tenant = add(name, claim);
    if (tenant >= 0)
        return (uint32_t)tenant;
    overflowed = true;
    return (uint32_t)add(REGISTRY_OVERFLOW_NAME, TENANT_LIMIT);
}

uint32_t registry_count(void)
{
    return count;
}

const char *registry_name(uint32_t tenant)
{
    return names[tenant];
}

bool registry_overflowed(void)
{
    return overflowed;
}
