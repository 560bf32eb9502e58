/* A timed phase over its repetitions, and what a result says about it. */
#pragma once

#include "bench/core/output.h"
#include "bench/workloads/workload.h"

/* Zeroed is empty. */
struct phase {
    struct measurement total;
    struct moments ops_per_s, bytes_per_s, latency; /* a value for each repetition */
};

void phase_add_round(struct phase *phase, const struct measurement *round);

/* Appends to the result's "phases" and "notes", unless the phase never ran. */
void phase_report(const struct phase *phase, const struct job *job, size_t index, double confidence,
                  json_t *result);

/* One note that names the phases which time ended early, if any. */
void phase_note_cut_short(json_t *result);

extern const struct column phase_columns[];
void phase_print_all(const json_t *result);
