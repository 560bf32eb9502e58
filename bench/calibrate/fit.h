/* From timings to the simulator's device, whose requests take `position + size / bandwidth`, on as
 * many channels at once as it has, and at no more than its ceiling. */
#pragma once

#include "common/base.h"

#define FIT_SMALL_BYTES BLOCK_BYTES
#define FIT_DEPTH 32

/* Of reads, or of writes. Times are in seconds. */
struct timings {
    double single;  /* the latency of a small request alone, less the way to the filesystem */
    double crowded; /* between small requests, with FIT_DEPTH in flight */
    double large; /* between requests of large_bytes, with enough in flight to fill the channels */
    uint64_t large_bytes;
    double sequential; /* bytes a second, for one request after another */
};

struct fit {
    double position, bandwidth;
    unsigned channels;
    double iops; /* 0 for no ceiling */
};

/* Needs only `single` and `crowded`. */
unsigned fit_channels(const struct timings *timings);
struct fit fit_device(const struct timings *timings);

/* A device has one number of channels and one ceiling. Puts those that suit both into `read`. */
void fit_reconcile(struct fit *read, const struct fit *write);
