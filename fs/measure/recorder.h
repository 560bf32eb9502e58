/* The way from the threads that serve requests to the collector. It never makes them wait: a
 * record that finds the ring full is dropped, and counted. */
#pragma once

#include "trace/record.h"

int recorder_start(void);
void recorder_stop(void);

/* A request takes its place before its reply leaves, so that it stands before whatever its caller
 * does next. NULL if the ring is full. */
struct message *recorder_take_place(const struct op_record *op);

/* Counts a finished request, and passes it on. `modelled` says that the node has seen it. */
void recorder_op(struct message *message, const struct op_record *op, bool modelled);
void recorder_event(const struct event *event);

/* Notes have room kept for them. -ENOBUFS if even that is full. */
int recorder_note(enum record_kind kind, uint32_t tenant, const char *text);

uint64_t recorder_dropped(void);

/* For the collector. A record is valid until the next call; false when there is none for now. */
bool recorder_next(struct record *record, bool *modelled);

/* All that was recorded before a call of the first has been taken once the second reaches it. */
uint64_t recorder_produced(void);
uint64_t recorder_consumed(void);
