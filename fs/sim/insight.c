#include "fs/sim/insight.h"

#include <pthread.h>

#include "fs/measure/meter.h"
#include "fs/sim/simulation.h"
#include "model/insulator.h"

/* Taken before the simulation's lock, and never by a thread that serves requests. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct insulator *insulator;
static struct node *node;

int insight_start(const struct settings *settings)
{
    node = simulation_lock();
    simulation_unlock();
    insulator = insulator_create(settings);
    return insulator ? 0 : -ENOMEM;
}

void insight_stop(void)
{
    insulator_destroy(TAKE(insulator));
}

void insight_observe(const struct op_record *op)
{
    struct node_request request = record_node_request(op);
    pthread_mutex_lock(&lock);
    insulator_observe(insulator, &request);
    pthread_mutex_unlock(&lock);
}

static void lock_node(void *context UNUSED)
{
    simulation_lock();
}

static void unlock_node(void *context UNUSED)
{
    simulation_unlock();
}

void insight_step(void)
{
    static const struct insulator_lock node_lock = {.lock = lock_node, .unlock = unlock_node};
    pthread_mutex_lock(&lock);
    insulator_step(insulator, node, meter_now(), &node_lock);
    pthread_mutex_unlock(&lock);
}

void insight_report(uint32_t tenant, struct report *report, struct report_tenant *row)
{
    pthread_mutex_lock(&lock);
    insulator_report(insulator, tenant, report, row);
    pthread_mutex_unlock(&lock);
}

json_t *insight_curve(uint32_t tenant)
{
    pthread_mutex_lock(&lock);
    json_t *curve = insulator_curve(insulator, tenant);
    pthread_mutex_unlock(&lock);
    return curve;
}
