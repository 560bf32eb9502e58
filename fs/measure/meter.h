/* Each tenant's running totals. They take no lock and never lose a request. */
#pragma once

#include "common/usage.h"
#include "trace/record.h"

int meter_start(void);
void meter_stop(void);

/* Nanoseconds since meter_start: the time of every record. */
int64_t meter_now(void);
int64_t meter_epoch(void); /* that start, on the monotonic clock */

uint64_t meter_next_crumb(void);

void meter_count(const struct op_record *op);
void meter_count_cache(uint32_t tenant, uint32_t hit_blocks, uint32_t miss_blocks);

/* False, leaving `usage` alone, for a tenant that has made no request. */
bool meter_read(uint32_t tenant, struct usage *usage);

/* Bracket each call on the backing store, which is busy while any is in progress. */
void meter_enter_backing(int64_t now);
void meter_leave_backing(int64_t now);
unsigned meter_backing_calls(void); /* in progress */
int64_t meter_backing_busy(int64_t now);

/* A request is counted after its reply has gone, to keep that off its latency. A thread brackets
 * the two, and meter_settle waits for open brackets, so whoever has an answer finds it counted. */
void meter_begin_reply(void);
void meter_end_reply(void);
void meter_settle(void);
void meter_end_thread(void);

/* The processor time that this thread spent on a request, given the time that passed outside the
 * backing store. The two differ when the thread was preempted. */
int64_t meter_cpu_used(int64_t elapsed_ns, int64_t now);
void meter_note_sleep(int64_t slept_ns);
