#include "bench/scale/meter.h"

#include <math.h>

#include "bench/core/progress.h"
#include "bench/load/load.h"
#include "common/clock.h"

/* Set-up of less than this tells nothing about its cost for a byte. */
#define TELLING_BYTES (16 * MIB)

static double seconds_left(void *context)
{
    const struct site_meter *meter = context;
    return clock_seconds(meter->deadline - clock_now());
}

static int measure(void *context, const struct point *point, double seconds, double *bytes_per_s,
                   struct error *error)
{
    struct site_meter *meter = context;
    double bytes = point->at[AXIS_UNIQUE];
    /* Writes are quick until they have filled what may wait for write-back. */
    double warming = point->at[AXIS_READ] < 1 ? (WARMING_FACTOR - 1) * seconds : 0;
    if (warming + seconds + bytes * meter->setup_s_per_byte > seconds_left(meter))
        return -ETIME;
    meter->count++;
    if (meter->deadline < TIME_NEVER)
        progress_heading(meter->deadline, "measurement %llu", (unsigned long long)meter->count);
    point_to_spec(point, &meter->spec);
    meter->spec.seed++;
    meter->spec.priming = (int64_t)(seconds * NS_PER_S);

    int64_t began = clock_now();
    AUTO_LOAD struct load *load = NULL;
    int result =
        spec_check(&meter->spec, error) ?: load_new(meter->site, &meter->spec, &load, error);
    if (bytes >= TELLING_BYTES)
        meter->setup_s_per_byte = clock_seconds(clock_now() - began) / bytes;
    result = result ?: load_warm_up(load, 0, (int64_t)(warming * NS_PER_S), error);
    if (result < 0)
        return result;
    struct measurement measured;
    struct pace pace = {.duration = (int64_t)(seconds * NS_PER_S)};
    site_stage(meter->site, STAGE_TIMED, meter->spec.name, "run");
    if ((result = load_run(load, &pace, &measured, error)) < 0)
        return result;
    *bytes_per_s = fmax(measurement_rate(&measured, tally_bytes(&measured.tally)), 1);
    site_stage(meter->site, STAGE_UNTIMED, meter->spec.name, "clean-up");
    return warming > 0 ? load_settle(load, error) : 0;
}

void site_meter_init(struct site_meter *meter, struct site *site, const struct spec *base,
                     int64_t budget)
{
    *meter = (struct site_meter){
        .meter = {meter, measure, seconds_left},
        .site = site,
        .spec = *base,
        .deadline = budget ? clock_now() + budget : TIME_NEVER,
    };
}

struct need site_meter_need(double max_bytes)
{
    /* The file of process n is at its longest when there are n processes. */
    double bytes = 0;
    for (int processes = 1; processes <= MOST_PROCESSES; processes++)
        bytes += max_bytes / processes;
    return (struct need){(uint64_t)fmin(bytes, 0x1p63), MOST_PROCESSES};
}
