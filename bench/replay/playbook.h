/* What a replay does: the files that must be there beforehand, and each thread's steps. */
#pragma once

#include "bench/core/site.h"
#include "bench/replay/paths.h"
#include "trace/reader.h"

#define PLAYBOOK_STEP_LIMIT 100000000
#define PLAYBOOK_LANE_LIMIT 512 /* of a tenant */

enum file_type {
    FILE_REGULAR,
    FILE_DIRECTORY,
    FILE_SYMLINK,
};

struct playbook_file {
    uint32_t origin; /* its name before the first step; NONE if a step makes it */
    enum file_type type;
    uint64_t first_size;
};

/* A part of a file that steps read or overwrite. */
struct playbook_extent {
    uint32_t file;
    uint64_t offset, end;
};

enum step_flag {
    STEP_SUPPLIED = 1 << 0, /* not in the trace, but a later step needs it */
    STEP_MAY_FAIL = 1 << 1,
    STEP_SYNC = 1 << 2, /* as OP_FLAG_SYNC */
};

/* A gate counts the finished steps that hold tickets for it, and a step starts once each of its
 * gates has counted to its ticket's `turn`. That keeps a file's creation before its use, and its
 * use before its removal, whichever threads do them. */
struct ticket {
    uint32_t gate, turn;
};

struct step {
    int64_t time; /* from the first step */
    uint64_t offset, size;
    uint32_t name, target; /* or NONE */
    uint32_t handle;       /* which open file to use or to open; or NONE */
    uint32_t mode;         /* the flags of its call; for OP_MKNOD, the number of the file to make */
    uint32_t next;         /* of its lane, or NONE */
    uint32_t first_ticket;
    uint16_t ticket_count;
    uint8_t op;    /* enum op */
    uint8_t flags; /* enum step_flag */
};

/* One thread of the replay. It plays traced threads of one tenant that came one after another. */
struct playbook_lane {
    uint32_t tenant; /* of the playbook's */
    uint32_t first, last;
    uint64_t largest_transfer;
    int64_t busy_until;
};

struct playbook_tenant {
    char name[TENANT_NAME_SIZE];
    uint32_t threads, lanes;
    uint64_t bytes; /* as recorded */
};

struct playbook {
    struct paths paths;
    ARRAY_OF(struct playbook_file) files;     /* a directory comes before what it holds at first */
    ARRAY_OF(struct playbook_extent) extents; /* in order, and apart */
    ARRAY_OF(struct step) steps;
    ARRAY_OF(struct ticket) tickets;
    ARRAY_OF(struct playbook_lane) lanes;
    ARRAY_OF(struct playbook_tenant) tenants;
    uint32_t gate_count, handle_count;
    int64_t duration;    /* as recorded */
    struct need growth;  /* the most that the steps add to the first files */
    uint64_t implied;    /* requests that other steps bring about, or that cannot be repeated */
    uint64_t too_long;   /* requests left out for their paths or offsets */
    uint64_t overlapped; /* requests that began before their thread's last one had ended */
};

/* Free it even after a failure. */
int playbook_write(struct playbook *playbook, struct trace *trace,
                   const struct trace_filter *filter, struct error *error);
void playbook_free(struct playbook *playbook);
