#include "fs/kernel/polling.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>

#include "common/clock.h"
#include "fs/kernel/workers.h"

#define POLL_NS (50 * NS_PER_US)
/* While the cores are wanted: about what a sleep and a wake-up would cost them. */
#define CROWDED_POLL_NS (15 * NS_PER_US)

/* A poll that finds nothing costs this many that do, and a debt this deep rests it. */
#define MISS_COST 3
#define DEBT_LIMIT 24
#define REST_WAITS 64

#define SMOOTHING 16

static int load_fd = -1;
static double cores;
static _Atomic bool crowded, spinning;
static _Thread_local unsigned debt, rest;

void polling_start(void)
{
    load_fd = open("/proc/loadavg", O_RDONLY | O_CLOEXEC);
    cores = (double)sysconf(_SC_NPROCESSORS_ONLN);
}

void polling_stop(void)
{
    auto_close(&load_fd);
    load_fd = -1;
}

int64_t polling_begin(void)
{
    if (rest > 0) {
        rest--;
        return 0;
    }
    if (workers_cpus() == 1)
        return 0;
    atomic_store_explicit(&spinning, true, memory_order_relaxed);
    return crowded ? CROWDED_POLL_NS : POLL_NS;
}

void polling_end(bool found)
{
    atomic_store_explicit(&spinning, false, memory_order_relaxed);
    debt = found ? debt - (debt > 0) : debt + MISS_COST;
    if (debt > DEBT_LIMIT) {
        debt = DEBT_LIMIT - MISS_COST;
        rest = REST_WAITS;
    }
}

bool polling_is_crowded(void)
{
    return crowded;
}

/* The fourth field begins with the number of threads that run or wait to, this one included. */
void polling_look_around(void)
{
    static double wanted;
    char text[128] = "";
    const char *field = pread(load_fd, text, sizeof(text) - 1, 0) > 0 ? strchr(text, '/') : NULL;
    if (!field)
        return;
    while (field > text && field[-1] != ' ')
        field--;
    wanted += (strtod(field, NULL) - 1 - spinning - wanted) / SMOOTHING;
    crowded = wanted > cores - 0.5;
}
