/* device=backing: turns, partitions and prefetch on the real storage. The daemon holds no data for
 * any of them: a request waits before its I/O, and the kernel is advised about its page cache.
 *
 * A handler, if the gate concerns its file:
 *
 *     gate_look(handle, record);           before a buffered read
 *     gate_enter(record);  ...I/O that reaches the storage...  gate_leave();
 *     gate_used_cache(handle, record);     once a buffered transfer has its result
 *     ...reply...
 *     gate_follow_up();                    after a read
 */
#pragma once

#include "fs/backing/handle.h"
#include "fs/gate/pages.h"
#include "model/node.h"
#include "trace/record.h"

void gate_configure(const struct settings *settings);
void gate_suspend(bool suspended); /* meanwhile nobody waits */
void gate_stop(void);

extern _Atomic bool gate_is_on;

static inline bool gate_concerns(const struct handle *handle)
{
    return gate_is_on || handle->lacks_readahead;
}

/* Before a buffered read. Also takes read-ahead from the kernel, or gives it back. */
enum residence gate_look(struct handle *handle, const struct op_record *record);

/* These do nothing while the gate is off, and a leave does nothing without an enter. */
void gate_enter(struct op_record *record);
void gate_leave(void);
void gate_used_cache(struct handle *handle, struct op_record *record);
void gate_follow_up(void);

/* For an fsync: a failure that the gate met in writing the file back, once; or 0. */
int gate_take_failure(const struct handle *handle);

void gate_interrupt(uint64_t unique);

/* Adds the time that the tenant has had at the real storage. */
void gate_add_usage(uint32_t tenant, struct node_tenant_state *state);
