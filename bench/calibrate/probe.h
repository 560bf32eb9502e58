/* Times requests that no cache can answer. */
#pragma once

#include "bench/core/worker.h"

/* A file in the site's folder. */
struct target {
    struct site *site;
    struct data_file file;
    int fd;
    uint64_t read_span, write_span;
    bool simulated;
    bool direct; /* otherwise its pages are dropped before each probe, which may not work */
    uint64_t probes;
};

struct probe {
    bool write, sequential;
    uint64_t bytes; /* of each request; a power of two, at most FILL_BYTES */
    unsigned depth;
    int64_t time; /* it goes on until it has timed a few requests, however long they take */
};

struct probe_result {
    double interval; /* seconds between completions */
    double median;   /* latency, in seconds */
    double typical;  /* the same; but of a simulated device, that of its least delayed requests */
    bool cpu_bound;
};

/* Makes the folder and the file. Close it even after a failure. */
int target_open(struct target *target, struct site *site, uint64_t size, struct error *error);
void target_close(struct target *target);

int probe_run(struct target *target, const struct probe *probe, struct probe_result *result,
              struct error *error);

/* The seconds of an undisturbed call that reaches the filesystem and no device. */
int probe_round_trip(const struct target *target, double *seconds, struct error *error);
/* The median seconds that it takes to make or remove an empty file. */
int probe_metadata(const struct target *target, int64_t time, double *seconds, struct error *error);
