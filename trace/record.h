/* A trace is a sequence of these. Times count from its start. Strings are borrowed. */
#pragma once

#include "model/event.h"

/* One request, from arrival to reply. It is recorded at its reply. */
struct op_record {
    uint64_t crumb;
    int64_t start_ns, latency_ns;
    int64_t cpu_ns, backing_ns; /* measured demand; the backing call begins at about start_ns */
    uint32_t tenant;
    uint32_t pid, tid; /* process and thread; 0 if unknown */
    enum op op;
    unsigned flags;     /* enum op_flag */
    uint32_t mode;      /* open flags; a new or changed file mode; fallocate mode; rename flags */
    uint64_t file;      /* its inode number on the mount; 0 if there is none */
    uint64_t file_size; /* afterwards, as far as is known; UINT64_MAX if unknown */
    uint64_t offset, size; /* as asked; a truncate has the new size as its offset */
    int64_t result;        /* bytes moved, 0, or a negative errno */
    uint32_t hit_blocks, miss_blocks;
    const char *path;   /* from the mount's root: "/dir/file"; any length; never NULL */
    const char *target; /* new name of a rename or link, text of a symlink, xattr name; or NULL */
};

enum record_kind {
    RECORD_OP,
    RECORD_EVENT,
    RECORD_TENANT,   /* note: names a tenant, before its first use */
    RECORD_SETTINGS, /* note: settings_to_text, at the start and after each change */
    RECORD_MARK,     /* note */
    RECORD_DROPPED,  /* note: `count` records were lost since the last of these */
};

#define RECORD_NO_TENANT UINT32_MAX

struct note_record {
    int64_t time_ns;
    uint32_t tenant; /* or RECORD_NO_TENANT */
    uint64_t count;
    const char *text;
};

struct record {
    enum record_kind kind;
    union {
        struct op_record op;
        struct event event;
        struct note_record note;
    };
};
