/* The one key space: config files, --set, -o, instctl set, traces and predictions. */
#pragma once

#include <jansson.h>

#include "common/error.h"
#include "common/op.h"

/* In a signed field: not set, so the profile, the top-level key or the planner decides. */
#define SETTING_UNSET (-1)

#define SETTINGS_TENANT_LIMIT TENANT_LIMIT
#define SETTINGS_RULE_LIMIT 256  /* for each tenant */
#define SETTINGS_GLOB_LIMIT 4095 /* bytes; a directory too */
#define SETTINGS_CACHE_LIMIT (1024 * GIB)

enum device_kind {
    DEVICE_NONE,
    DEVICE_WREN4,
    DEVICE_CHEETAH,
    DEVICE_HDD,
    DEVICE_SATA_SSD,
    DEVICE_NVME,
    DEVICE_GP3,
    DEVICE_CUSTOM,
    DEVICE_BACKING,
};
enum cache_policy {
    POLICY_LRU,
    POLICY_FIFO,
    POLICY_CLOCK,
    POLICY_MRU,
    POLICY_S3FIFO
};
enum write_mode {
    WRITE_BACK,
    WRITE_THROUGH
};
enum scheduler_kind {
    SCHEDULER_FIFO,
    SCHEDULER_QUANTA
};
enum naming {
    NAME_BY_USER,
    NAME_BY_GROUP,
    NAME_BY_CGROUP,
    NAME_BY_COMMAND,
    NAME_BY_DIRECTORY
};
enum match_kind {
    MATCH_UID,
    MATCH_GID,
    MATCH_CGROUP,
    MATCH_COMMAND,
    MATCH_PATH
};

/* Bits of trace.filter. */
enum trace_detail {
    DETAIL_OPS = 1 << 0,
    DETAIL_CACHE = 1 << 1,
    DETAIL_DISK = 1 << 2,
    DETAIL_LINK = 1 << 3,
    DETAIL_STITCHES = 1 << 4,
    DETAIL_ALL = (1 << 5) - 1,
};

struct match_rule {
    enum match_kind kind;
    uint32_t id; /* uid or gid */
    char *glob;  /* the others */
};

struct tenant_settings {
    char name[TENANT_NAME_SIZE];
    struct match_rule *rules; /* any one of them is enough */
    size_t rule_count;
    int64_t cache, prefetch; /* bytes, or unset */
    int64_t quantum;         /* ns, or unset */
    double share;
    double limit_iops;       /* 0 for none */
    int64_t limit_bandwidth; /* bytes a second; 0 for none */
};

struct device_side {
    int64_t position;  /* ns, or unset */
    int64_t bandwidth; /* bytes a second, or unset */
};

struct settings {
    enum device_kind device;
    struct device_side device_both, device_read, device_write; /* one side outranks both */
    int64_t device_channels;                                   /* or unset */
    double device_iops;                                        /* or unset; 0 for no ceiling */
    int64_t device_metadata;                                   /* ns */
    int64_t link;                                              /* bytes a second; 0 for none */
    int64_t link_latency;                                      /* ns */
    struct {
        uint32_t m, n;
    } encoding;
    int64_t cache; /* bytes */
    enum cache_policy cache_policy;
    int64_t prefetch; /* bytes */
    enum write_mode write;
    int64_t write_dirty; /* bytes that may wait for write-back, or unset */
    enum scheduler_kind scheduler;
    int64_t quantum; /* ns */
    double insulate; /* 0 for off */
    enum naming naming;
    bool kernel_cache;
    int64_t attr_timeout; /* ns */
    char *trace;          /* NULL for the default place, "off", or a directory */
    int64_t trace_limit;  /* bytes */
    unsigned trace_filter;
    struct tenant_settings *tenants; /* in order of first mention, which is the rules' order */
    size_t tenant_count;
    uint64_t given; /* a bit for each top-level key that was set by hand */
};

/* One row of the table of keys. */
struct setting_info {
    const char *key; /* without "tenant.NAME." */
    const char *values, *fallback, *help;
    bool per_tenant;
    bool fixed; /* cannot change while mounted */
};

size_t settings_key_count(void);
const struct setting_info *settings_key(size_t index);
void settings_print_help(FILE *out);

void settings_init(struct settings *settings);
void settings_free(struct settings *settings);
int settings_copy(struct settings *to, const struct settings *from); /* `to` is uninitialized */

/* Each leaves that key as it was on failure. The value "default" takes a setting back. */
int settings_set(struct settings *settings, const char *key, const char *value,
                 struct error *error);
int settings_assign(struct settings *settings, const char *key_equals_value, struct error *error);
int settings_load(struct settings *settings, const char *path, struct error *error);

/* What no single key shows, such as partitions that outgrow the cache. Call after the last set. */
int settings_check(const struct settings *settings, struct error *error);
/* Refuses a change to a fixed key. */
int settings_check_live(const struct settings *now, const struct settings *next,
                        struct error *error);

bool settings_given(const struct settings *settings, const char *key);
const struct tenant_settings *settings_tenant(const struct settings *settings, const char *name);
int settings_check_tenant_name(const char *name, struct error *error);

/* A KEY=VALUE line for each key that was set by hand; the caller frees it. Applied to fresh
 * settings by settings_from_text, it gives equal ones. */
char *settings_to_text(const struct settings *settings);
int settings_from_text(struct settings *settings, const char *text, struct error *error);
/* Every key that has a value, defaults too, as strings. */
json_t *settings_to_json(const struct settings *settings);
/* The values that a key takes, with their range: "size, 0 to 1T". Returns `buffer`. */
const char *settings_describe_values(const struct setting_info *info, char *buffer, size_t size);
