/* One status line on standard error, drawn only when that is a terminal. */
#pragma once

#include "common/base.h"

/* What a long command is at, such as "point 3 of 32", and when it expects to end (a time of
 * clock_now(), or 0). It stays in front of the steps. */
void progress_heading(int64_t expected_end, const char *format, ...) PRINTF(2, 3);

/* Starts a step and its counters. */
void progress_step(const char *name);

/* Any thread may call this, some ten times a second. */
void progress_add(uint64_t ops, uint64_t bytes);

/* Erases the line; call it before printing anything. */
void progress_clear(void);
