/* Ctrl-C and its kin ask the benchmark to stop, so that it can remove its files first. Whatever
 * notices returns -EINTR. */
#pragma once

#include <stdatomic.h>

#include "common/error.h"

extern atomic_int stop_signal;

void stop_catch_signals(void);

static inline bool stop_requested(void)
{
    return atomic_load_explicit(&stop_signal, memory_order_relaxed) != 0;
}

/* 0, or -EINTR with a message. */
int stop_check(struct error *error);

/* Sleeps until that time of clock_now(). False if a stop was requested. */
bool stop_sleep_until(int64_t when);

/* Ends the process by the signal that it caught, if any, so that a calling shell stops too. */
void stop_resignal(void);
