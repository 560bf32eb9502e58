/* A trace is a sequence of these. Times count from its start. Strings are borrowed. */
#pragma once

#include <string.h>

#include "model/node.h"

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

static inline bool record_is_note(const struct record *record)
{
    return record->kind != RECORD_OP && record->kind != RECORD_EVENT;
}

/* When it began: what --from and --to select by. */
static inline int64_t record_time(const struct record *record)
{
    return record->kind == RECORD_OP      ? record->op.start_ns
           : record->kind == RECORD_EVENT ? record->event.time_ns
                                          : record->note.time_ns;
}

static inline uint32_t record_tenant(const struct record *record)
{
    return record->kind == RECORD_OP      ? record->op.tenant
           : record->kind == RECORD_EVENT ? record->event.tenant
                                          : record->note.tenant;
}

static inline bool record_is_transfer(const struct op_record *op)
{
    return op->op == OP_READ || op->op == OP_WRITE;
}

/* The bytes that a read or write moved; 0 for anything else. */
static inline uint64_t record_bytes(const struct op_record *op)
{
    return record_is_transfer(op) && op->result > 0 ? (uint64_t)op->result : 0;
}

/* What the simulated node is asked for this request. */
static inline struct node_request record_node_request(const struct op_record *op)
{
    return (struct node_request){
        .crumb = op->crumb,
        .tenant = op->tenant,
        .op = op->op,
        .flags = op->flags,
        .file = op->file,
        .offset = op->offset,
        .size = record_is_transfer(op) ? record_bytes(op) : op->size,
        .file_size = op->file_size,
        .failed = op->result < 0,
    };
}

const char *record_event_name(enum event_kind kind);       /* "prefetch", "disk"... */
const char *record_kind_name(const struct record *record); /* "op", an event's name, "mark"... */

/* The name of bit `bit` of enum op_flag, or NULL past the last. */
const char *record_flag_name(unsigned bit);

/* If the record is the mark "NAME begin", or "NAME end", of a tenant's phase: the length of NAME.
 * Otherwise 0. */
size_t record_phase_length(const struct record *record, bool begin);

/* The room that a copy of a record's path or target takes. */
static inline size_t record_text_size(const char *text_or_null)
{
    return text_or_null ? strlen(text_or_null) + 1 : 0;
}

/* No program waits for a release or a forget. One may for a read or write that the kernel sends on
 * its behalf, such as the write-out of its mapped pages. */
static inline bool record_op_is_awaited(enum op op, unsigned flags)
{
    return !(flags & OP_FLAG_ASYNC) || op == OP_READ || op == OP_WRITE;
}

static inline bool record_is_awaited(const struct op_record *op)
{
    return record_op_is_awaited(op->op, op->flags);
}
