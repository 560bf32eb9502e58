/* Every key, once. Parsing, --help, the manual page and the JSON all come from here. */
#include "common/settings/key.h"

#define TOP(field) .offset = offsetof(struct settings, field)
#define TENANT(field) .offset = offsetof(struct tenant_settings, field)
#define CHOICES(...) .choices = ((const char *const[]){__VA_ARGS__, NULL})

#define POSITION &type_time, .max = 60e9, .starts_unset = true
#define BANDWIDTH &type_rate, .min = 1, .max = 1024.0 * GIB
#define CACHE &type_size, .max = SETTINGS_CACHE_LIMIT, .zero = "0"
#define PREFETCH &type_size, .max = GIB, .zero = "0"
#define QUANTUM &type_time, .min = 100e3, .max = 60e9
#define IOPS &type_number, .min = 0.01, .max = 1e9, .zero = "none"

/* clang-format off */
const struct key key_table[] = {
    {{.key = "device", "none, wren4, cheetah, hdd, sata-ssd, nvme, gp3, custom, backing", "none",
      "The simulated device. With none, nothing is delayed; custom is described by the device.* "
      "keys; backing schedules the real storage."},
     &type_choice, TOP(device),
     CHOICES("none", "wren4", "cheetah", "hdd", "sata-ssd", "nvme", "gp3", "custom", "backing")},
    {{.key = "device.position", "time", "the profile's",
      "What a request pays unless it starts where the previous one ended."},
     POSITION, TOP(device_both.position)},
    {{.key = "device.bandwidth", "rate", "the profile's", "The device's transfer rate."},
     BANDWIDTH, TOP(device_both.bandwidth), .starts_unset = true},
    {{.key = "device.read.position", "time", "device.position", "The same for reads alone."},
     POSITION, TOP(device_read.position)},
    {{.key = "device.read.bandwidth", "rate", "device.bandwidth", "The same for reads alone."},
     BANDWIDTH, TOP(device_read.bandwidth), .starts_unset = true},
    {{.key = "device.write.position", "time", "device.position", "The same for writes alone."},
     POSITION, TOP(device_write.position)},
    {{.key = "device.write.bandwidth", "rate", "device.bandwidth", "The same for writes alone."},
     BANDWIDTH, TOP(device_write.bandwidth), .starts_unset = true},
    {{.key = "device.channels", "count", "the profile's, or 1", "Requests that it serves at once."},
     &type_count, TOP(device_channels), .min = 1, .max = 1024, .starts_unset = true},
    {{.key = "device.iops", "number", "the profile's, or none", "A ceiling on its requests a second."},
     IOPS, TOP(device_iops), .starts_unset = true},
    {{.key = "device.metadata", "time", "0",
      "Device time for a create, remove, rename or attribute change."},
     &type_time, TOP(device_metadata), .max = 60e9},
    {{.key = "link", "rate", "none", "The bandwidth of a simulated network in front of the node."},
     BANDWIDTH, TOP(link), .zero = "none"},
    {{.key = "link.latency", "time", "0", "The delay that the network adds to a request."},
     &type_time, TOP(link_latency), .max = 60e9},
    {{.key = "encoding", "M-of-N, none", "none",
      "Redundancy: written bytes are multiplied by N/M. N is at most 255."},
     &type_encoding, TOP(encoding)},
    {{.key = "cache", "size", "256M", "The simulated cache, in blocks of 4 KiB; 0 for none."},
     CACHE, TOP(cache)},
    {{.key = "cache.policy", "lru, fifo, clock, mru, s3fifo", "lru", "Which block leaves a full cache."},
     &type_choice, TOP(cache_policy), CHOICES("lru", "fifo", "clock", "mru", "s3fifo")},
    {{.key = "prefetch", "size", "128K", "How far to read ahead of a detected stream; 0 for never."},
     PREFETCH, TOP(prefetch)},
    {{.key = "write", "back, through", "back",
      "With back, only fsync and O_SYNC wait for the device; with through, every write does."},
     &type_choice, TOP(write), CHOICES("back", "through")},
    {{.key = "write.dirty", "size", "a part of the cache",
      "How much may wait for write-back before writers are held."},
     CACHE, TOP(write_dirty), .starts_unset = true},
    {{.key = "scheduler", "fifo, quanta", "fifo",
      "Serve requests in order of arrival, or give each tenant turns at the device."},
     &type_choice, TOP(scheduler), CHOICES("fifo", "quanta")},
    {{.key = "quantum", "time", "100ms", "The length of a tenant's turn."}, QUANTUM, TOP(quantum)},
    {{.key = "insulate", "number", "off",
      "The efficiency to promise every tenant, such as 0.9. Partitions, prefetch and quanta are "
      "then chosen to keep it; settings made by hand win."},
     &type_number, TOP(insulate), .min = 0.01, .max = 0.999, .zero = "off"},
    {{.key = "tenants", "user, group, cgroup, command, directory", "user",
      "What names a tenant that has no rule or tag. The directory is the top-level one."},
     &type_choice, TOP(naming), CHOICES("user", "group", "cgroup", "command", "directory")},
    {{.key = "kernel-cache", "off, on", "off",
      "With off, every read and write is seen. On is faster, but shows only page-cache misses.",
      .fixed = true},
     &type_switch, TOP(kernel_cache)},
    {{.key = "attr-timeout", "time", "1s",
      "How long the kernel may keep names and attributes; 0 shows every lookup."},
     &type_time, TOP(attr_timeout), .max = 86400e9},
    {{.key = "trace", "directory, off", "under $XDG_STATE_HOME/instfs", "Where the trace goes.",
      .fixed = true},
     &type_directory, TOP(trace), .starts_unset = true},
    {{.key = "trace.limit", "size", "256M",
      "The trace's size on disk. The oldest detail goes first; per-second totals stay."},
     &type_size, TOP(trace_limit), .min = 64 * KIB, .max = 1024.0 * 1024 * GIB},
    {{.key = "trace.filter", "all, none, or a list of ops, cache, disk, link, stitches", "all",
      "The kinds of record to keep. A kind after a minus sign is left out: all,-cache."},
     &type_filter, TOP(trace_filter), CHOICES("ops", "cache", "disk", "link", "stitches")},

    {{.key = "match", "uid:N, gid:N, cgroup:GLOB, command:GLOB, path:GLOB", "none",
      "Requests that belong to this tenant, whatever their tag. Repeat it to add rules.",
      .per_tenant = true},
     &type_rules, .starts_unset = true,
     CHOICES("uid", "gid", "cgroup", "command", "path")},
    {{.key = "cache", "size", "shared", "Its own partition; the other tenants share the rest.",
      .per_tenant = true},
     CACHE, TENANT(cache), .starts_unset = true},
    {{.key = "prefetch", "size", "shared", "Its own prefetch depth.", .per_tenant = true},
     PREFETCH, TENANT(prefetch), .starts_unset = true},
    {{.key = "quantum", "time", "shared", "Its own length of turn.", .per_tenant = true},
     QUANTUM, TENANT(quantum), .starts_unset = true},
    {{.key = "share", "number", "1", "Its weight when the device's time is divided.", .per_tenant = true},
     &type_number, TENANT(share), .min = 0.001, .max = 1e6},
    {{.key = "limit.iops", "number", "none",
      "A ceiling on its reads and writes a second, with any device.", .per_tenant = true},
     IOPS, TENANT(limit_iops)},
    {{.key = "limit.bandwidth", "rate", "none", "A ceiling on its bytes a second, with any device.",
      .per_tenant = true},
     BANDWIDTH, TENANT(limit_bandwidth), .zero = "none"},
};
/* clang-format on */

const size_t key_count = ARRAY_SIZE(key_table);

_Static_assert(ARRAY_SIZE(key_table) <= 64, "settings.given has a bit for each key");
