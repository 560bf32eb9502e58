/* Measures Willy at any point, in a site's folder. */
#pragma once

#include "bench/core/site.h"
#include "bench/scale/survey.h"

struct site_meter {
    struct meter meter;
    struct site *site;
    struct spec spec;
    int64_t deadline;
    uint64_t count;
    double setup_s_per_byte; /* as last seen */
};

/* `base` gives the seed and whatever else is not one of the five parameters. `budget` is from now;
 * 0 is none. */
void site_meter_init(struct site_meter *meter, struct site *site, const struct spec *base,
                     int64_t budget);

/* Measurements share their files, so this much is there at the end. */
struct need site_meter_need(double max_bytes);
