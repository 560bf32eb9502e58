#include "model/device.h"

#define MS 1e6
#define MB 1e6

/* The position at which one request of 4 KiB at a time gives `single` a second. */
#define FLASH(bandwidth, single, ceiling)                                                          \
    {                                                                                              \
        1e9 / (single)-4096e9 / (bandwidth), bandwidth, ceiling                                    \
    }

/* Flash has enough channels for its ceiling to be what limits it at a depth of 32. */
static const struct device profiles[] = {
    [DEVICE_WREN4] = {{25.8 * MS, 1.3 * MB, 0}, {25.8 * MS, 1.3 * MB, 0}, .channels = 1},
    [DEVICE_CHEETAH] = {{7.7 * MS, 60 * MB, 0}, {8.2 * MS, 60 * MB, 0}, .channels = 1},
    [DEVICE_HDD] = {{11.6 * MS, 200 * MB, 0}, {12.4 * MS, 200 * MB, 0}, .channels = 1},
    [DEVICE_SATA_SSD] = {FLASH(560 * MB, 13e3, 98e3), FLASH(530 * MB, 36e3, 88e3), .channels = 8},
    [DEVICE_NVME] = {FLASH(3500 * MB, 17e3, 500e3), FLASH(3000 * MB, 54e3, 480e3), .channels = 32},
    [DEVICE_GP3] = {{1 * MS, 125 * MIB, 3000}, {1 * MS, 125 * MIB, 3000}, .channels = 4},
    [DEVICE_CUSTOM] = {.channels = 1},
    [DEVICE_BACKING] = {{0.5 * MS, 250 * MB, 0}, {0.5 * MS, 250 * MB, 0}, .channels = 1},
};

static void override(struct device_speed *speed, const struct device_side *side)
{
    if (side->position != SETTING_UNSET)
        speed->position = (double)side->position;
    if (side->bandwidth != SETTING_UNSET)
        speed->bandwidth = (double)side->bandwidth;
}

static double redundancy(const struct settings *settings)
{
    return (double)settings->encoding.n / settings->encoding.m;
}

static struct device adapt(struct device device, const struct settings *settings)
{
    override(&device.read, &settings->device_both);
    override(&device.write, &settings->device_both);
    override(&device.read, &settings->device_read);
    override(&device.write, &settings->device_write);
    if (settings->device_channels != SETTING_UNSET)
        device.channels = settings->device_channels;
    if (settings->device_iops >= 0)
        device.read.iops = device.write.iops = settings->device_iops;
    device.metadata = settings->device_metadata;
    device.redundancy = redundancy(settings);
    return device;
}

struct device device_disk(const struct settings *settings)
{
    bool simulated = settings->device != DEVICE_NONE && settings->device != DEVICE_BACKING;
    return simulated ? adapt(profiles[settings->device], settings) : (struct device){0};
}

struct device device_assumed(const struct settings *settings)
{
    return settings->device == DEVICE_BACKING ? adapt(profiles[DEVICE_BACKING], settings)
                                              : device_disk(settings);
}

struct device device_link(const struct settings *settings)
{
    return (struct device){
        .read.bandwidth = (double)settings->link,
        .write.bandwidth = (double)settings->link,
        .channels = settings->link || settings->link_latency,
        .latency = settings->link_latency,
        .redundancy = redundancy(settings),
    };
}

int64_t device_round_ns(double ns)
{
    return (int64_t)(MIN(ns, 1e15) + 0.5);
}

static struct device_cost cost_of(const struct device *device, const struct device_speed *speed,
                                  double position, double bytes)
{
    if (!device->channels)
        return (struct device_cost){0};
    double transfer = speed->bandwidth > 0 ? bytes * 1e9 / speed->bandwidth : 0;
    double gap = speed->iops > 0 ? 1e9 / speed->iops : 0;
    double overlapped = (position + transfer) / (double)device->channels;
    return (struct device_cost){
        .occupancy = device_round_ns(MAX(overlapped, MAX(transfer, gap))),
        .span = device_round_ns(position + transfer) + device->latency,
    };
}

struct device_cost device_transfer(const struct device *device, bool write, uint64_t bytes,
                                   bool moved)
{
    const struct device_speed *speed = write ? &device->write : &device->read;
    return cost_of(device, speed, moved ? speed->position : 0,
                   (double)bytes * (write ? device->redundancy : 1));
}

struct device_cost device_change_metadata(const struct device *device)
{
    return cost_of(device, &device->write, (double)device->metadata, 0);
}

double device_seek_bytes(const struct device *device, bool write)
{
    const struct device_speed *speed = write ? &device->write : &device->read;
    return device->channels ? speed->position / (double)device->channels * speed->bandwidth / 1e9
                            : 0;
}
