#include "fs/gate/terms.h"

#include <pthread.h>

#include "fs/sim/simulation.h"
#include "fs/tenant/registry.h"

/* Taken before the simulation's lock. */
static pthread_mutex_t lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
static uint64_t generation = 1;
static struct copy {
    struct node_terms terms;
    uint64_t generation;
    int64_t time;
} copies[TENANT_LIMIT];

struct node_terms terms_of(uint32_t tenant, int64_t now)
{
    struct copy *copy = &copies[tenant];
    pthread_mutex_lock(&lock);
    if (copy->generation != generation || now - copy->time >= TERMS_PERIOD_NS) {
        struct node *node = simulation_lock();
        node_add_tenant(node, tenant, registry_name(tenant));
        *copy = (struct copy){node_terms(node, tenant), generation, now};
        simulation_unlock();
    }
    struct node_terms terms = copy->terms;
    pthread_mutex_unlock(&lock);
    return terms;
}

void terms_expire(void)
{
    pthread_mutex_lock(&lock);
    generation++;
    pthread_mutex_unlock(&lock);
}
