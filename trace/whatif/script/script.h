/* The requests of one trace or several, ready to be played under any settings. A lane holds a
 * thread's steps, and later those of threads that come after it. */
#pragma once

#include "trace/reader.h"
#include "trace/whatif/script/tape.h"

#define SCRIPT_NO_TENANT UINT32_MAX

struct script_lane {
    struct tape_chain chain;
    uint32_t tenant;
};

struct script_tenant {
    char name[TENANT_NAME_SIZE];
    struct trace *trace; /* borrowed */
    uint32_t traced;     /* its number there */

    /* Set before it is read. */
    bool dropped;
    bool loop_given;
    enum loop loop;
    unsigned concurrency; /* 0 for as recorded */

    uint64_t steps;
    unsigned guessed_depth; /* of a queue that the trace shows only in part; or 0 */
    struct extent span;     /* as recorded, on the script's clock */
    uint32_t follows;       /* the tenant that had just ended when it began */
};

struct script {
    struct tape tape;
    struct buffer tenants;     /* of struct script_tenant */
    struct buffer lanes;       /* of struct script_lane */
    struct tape_chain warm_up; /* what came before the selected period, to fill the cache */
    struct extent span;
    unsigned parts;
};

int script_init(struct script *script, struct error *error); /* free it even after a failure */
void script_free(struct script *script);

static inline uint32_t script_tenant_count(const struct script *script)
{
    return (uint32_t)BUFFER_COUNT(script->tenants, struct script_tenant);
}

static inline struct script_tenant *script_tenant(const struct script *script, uint32_t number)
{
    return &BUFFER_ITEMS(script->tenants, struct script_tenant)[number];
}

uint32_t script_find(const struct script *script, const char *name); /* or SCRIPT_NO_TENANT */

/* A name that is taken becomes NAME.2, and so on. Returns the number, or an error. */
int script_add_tenant(struct script *script, struct trace *trace, uint32_t traced,
                      struct error *error);

/* Sees each request of the period, with its tenant's number in the script. */
typedef int script_watcher(void *context, const struct op_record *op, uint32_t tenant,
                           struct error *error);

/* Reads the requests of the tenants that were added from this trace. Those of a further trace begin
 * when the first one's did, on files of their own. */
int script_read(struct script *script, struct trace *trace, const struct trace_filter *filter,
                script_watcher *watch, void *context, struct error *error);
