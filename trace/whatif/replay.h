/* Plays a script through the node. */
#pragma once

#include "trace/whatif/learn/windows.h"
#include "trace/whatif/script/script.h"
#include "trace/whatif/stage.h"

/* A request's measured demand becomes `factor` times as much, plus `added_ns`. */
struct adjustment {
    struct {
        double factor, added_ns;
    } of[WORK_KINDS][MEASURED_RESOURCES];
};

struct replay_plan {
    const struct script *script;
    const struct trace *trace; /* whose settings and processors it has */
    const struct changes *changes;
    const struct adjustment *adjustments; /* one for each tenant */
    int64_t time_ns;      /* if not 0, it stops after this long, or when a tenant runs out */
    bool without_backing; /* a simulated device stands in for the real storage */
};

/* What became of one tenant. Times are sums over its requests. */
struct outcome {
    struct tally tally;
    uint64_t by_loop[LOOP_COUNT];
    double think_ns;
    double host_think_ns;   /* the part that depends on the machine's speed */
    double host_latency_ns; /* the part of latency that the simulation did not decide */
    double on_time_ns;      /* pauses that end at a fixed time, and so absorb delays */
    uint64_t disk_reads, disk_writes;
    double disk_read_ns, disk_write_ns;
    struct node_tenant_state state; /* at its last reply */
};

struct replay {
    struct report report;
    struct outcome *outcomes; /* one for each tenant of the script */
    uint32_t count;
    bool settings_changed; /* in the recording */
    bool ran_out;          /* before `time_ns` */
};

/* Free it even after a failure. */
int replay_run(const struct replay_plan *plan, struct replay *replay, struct error *error);
void replay_free(struct replay *replay);
