/* A kind of workload. To add one, write a file with its descriptor, and give it a row in
 * choose.c. One that is a steady mix of operations needs no code: see docs/workloads.md. */
#pragma once

#include "bench/core/worker.h"
#include "bench/spec/spec.h"
#include "common/random.h"

#define PHASE_LIMIT 6

/* A workload at work. A hook that fails leaves its message in worker->error. */
struct job {
    const struct workload *workload;
    struct spec spec;
    struct site *site;
    struct worker *worker; /* with a buffer of FILL_BYTES */
    struct random random;
    void *state; /* of the workload's state_size, zeroed */
    bool brief;  /* part of the run that has to end within a minute */
    const char *engine;

    struct measurement round[PHASE_LIMIT]; /* of this repetition, over all its passes */
    bool completed[PHASE_LIMIT];           /* in any of those passes */
    int64_t deadline;                      /* of the repetition */
    size_t phase;
    int64_t phase_began, phase_cpu, phase_deadline;
};

struct workload {
    const char *name, *help;
    const char *keys; /* those that it takes, each after a space; NULL: a load's */
    const char *phases[PHASE_LIMIT + 1]; /* their names, then NULL */
    int64_t brief_phase;                 /* how long each may take in the brief run */
    size_t state_size;

    void (*defaults)(struct spec *spec); /* optional */
    struct need (*need)(const struct spec *spec);
    int (*prepare)(struct job *job); /* optional; untimed */
    /* Goes through the phases once. Under --time it is called again until the time is up. */
    int (*pass)(struct job *job);
    int (*conclude)(struct job *job); /* optional; untimed, after the last pass */
    void (*release)(struct job *job); /* optional; frees the state, whatever failed before */

    /* Optional: a figure of its own for a phase, or NAN for none. */
    const char *figure_key;
    double (*figure)(const struct measurement *measurement, size_t phase);
};

extern const struct workload andrew_workload, bonnie_workload, iostone_workload, mix_workload,
    postmark_workload, scientific_workload, scientific_read_workload, scientific_write_workload,
    willy_workload;

/* A timed phase goes from job_begin to job_end, and counts its operations with job_count. */
void job_begin(struct job *job, size_t phase);
/* False once the phase's time is up, or a stop was requested. */
bool job_has_time(const struct job *job);
/* Counts an operation that ends now, and moves *since to now. */
void job_count(struct job *job, enum call call, uint64_t bytes, int64_t *since);
/* Returns `result`, or -EINTR after a stop request. */
int job_end(struct job *job, bool whole, int result);
/* Starts untimed work between phases. */
void job_untimed(struct job *job, const char *name);

/* Counted steps: a file is opened, moved in calls of up to FILL_BYTES, and closed. With O_CREAT in
 * `flags` the open counts as a create, and with O_APPEND the writes count as appends. */
int job_read_file(struct job *job, struct data_file *file, uint64_t size);
int job_write_file(struct job *job, struct data_file *file, int flags, uint64_t from, uint64_t to);
/* Untimed. */
int job_remove(struct job *job, const struct data_file *file);

/* One of Willy's presets, or -ENOENT. */
int willy_preset(struct spec *spec, const char *name, struct error *error);
void willy_print_presets(FILE *out);

/* The size of the one file of Bonnie and of the scientific workloads. */
static inline uint64_t single_file_size(const struct spec *spec, uint64_t chunk)
{
    bool other_name = spec_given(spec, "file-size");
    double size = other_name ? distribution_mean(&spec->file_size) : (double)spec->size;
    return roundup(size > 0 ? (uint64_t)size : 100 * MIB, chunk);
}
