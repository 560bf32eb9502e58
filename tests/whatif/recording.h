/* Makes traces of imagined programs, in folders that are removed when the test program ends. */
#pragma once

#include "common/random.h"
#include "common/table.h"
#include "tests/unit.h"
#include "trace/reader.h"

#define START_UNIX_S 1777636800 /* 2026-05-01 12:00 UTC */

/* The disk of the worked values: 123.9 random reads of 4 KiB a second. */
#define DISK "device=custom\ndevice.position=8ms\ndevice.bandwidth=60MB\n"
#define BARE_DISK DISK "cache=0\nprefetch=0\n"
#define READ_S (8e-3 + 4096 / 60e6)

/* One thread. Tenants 0, 1, 2 are a, b, c. */
struct load {
    uint32_t tenant, thread;
    unsigned count;
    int64_t start_ns;
    enum op op;
    uint64_t size;       /* 4 KiB if 0 */
    uint64_t scan_bytes; /* it goes through this much in order, again and again; 0 for random */
    int64_t latency_ns;  /* 5 us if 0 */
    int64_t backing_ns;  /* 2 us if 0 */
    int64_t think_ns;    /* besides a round trip of 10 to 20 us */
    int64_t period_ns;   /* instead, by the clock */
    bool poisson;        /* at that mean */
};

void recording_begin(const char *settings);
int64_t recording_load(struct load load); /* returns when it ends */
void recording_add(struct record record);
const char *recording_end(void); /* the trace's path */
