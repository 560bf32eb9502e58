/* What a request costs on a simulated disk or link.
 *
 * A request takes `position + bytes / bandwidth`. A device starts one request at a time, and can
 * start the next after the longest of: that time over the number of channels, the transfer, and
 * the gap that its ceiling on requests asks for. So one channel is a plain disk, several overlap
 * their positioning, and no mix of requests passes any of the three limits. */
#pragma once

#include "common/settings.h"

struct device_speed {
    double position;  /* ns */
    double bandwidth; /* bytes a second; 0 for no limit */
    double iops;      /* 0 for no limit */
};

/* Zeroed is absent, and costs nothing. */
struct device {
    struct device_speed read, write;
    int64_t channels;
    int64_t metadata;  /* ns */
    int64_t latency;   /* ns added to each request, without occupying the device */
    double redundancy; /* what written bytes are multiplied by */
};

struct device_cost {
    int64_t occupancy; /* ns until the device can start another */
    int64_t span;      /* ns until this one is done */
};

struct device device_disk(const struct settings *settings);
/* What to plan for: the simulated disk; or for real storage, the position and bandwidth that the
 * settings give, and otherwise those of a networked volume. */
struct device device_assumed(const struct settings *settings);
struct device device_link(const struct settings *settings);

/* `moved` says that it does not start where the device's previous request ended. */
struct device_cost device_transfer(const struct device *device, bool write, uint64_t bytes,
                                   bool moved);
struct device_cost device_change_metadata(const struct device *device);

/* What it could transfer in the time that it loses by positioning. */
double device_seek_bytes(const struct device *device, bool write);

/* Rounds a time to nanoseconds, and caps it at a length that cannot make a sum overflow. */
int64_t device_round_ns(double ns);
