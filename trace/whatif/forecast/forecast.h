/* A prediction before it is written down: the report, and the figures behind each of its rows. */
#pragma once

#include "common/stats.h"
#include "model/laws.h"
#include "trace/whatif/study.h"

#define FORECAST_CONFIDENCE 0.9

struct figures {
    struct report_tenant row; /* its counts stand for its mix of requests */
    uint32_t tenant;          /* in the script; SCRIPT_NO_TENANT for a class of a population */
    enum loop loop;
    struct laws_class class;
    struct laws_users users;
    uint64_t observations;
    /* Factors on the predicted values. */
    struct interval throughput, latency;
    /* Factors on its demand for the disk, where that is a guess. */
    struct interval disk;
    double host_share; /* of its time, that depends on the speed of the machine */
};

struct forecast {
    struct report report;
    struct figures *figures;
    size_t count;
    const char *method;
    json_t *doubts;
};

void forecast_free(struct forecast *forecast);

/* Each starts from a zeroed forecast, which is to be freed even after a failure. */
int forecast_by_replay(const struct study *study, const struct changes *changes,
                       struct forecast *forecast, struct error *error);
int forecast_by_totals(const struct study *study, const struct changes *changes,
                       struct forecast *forecast, struct error *error);

/* Replaces the tenants of a forecast by the question's population of them. */
int forecast_population(const struct study *study, struct forecast *forecast, struct error *error);
/* Checks the question's population, and finds the classes if it names any. */
int forecast_prepare_population(struct study *study, struct error *error);

/* Solves the figures' classes together. Adds their rows, over `report.seconds`, to a report that
 * has its capacities, and sets their intervals. */
int forecast_solve(struct forecast *forecast, struct error *error);

/* The whole answer as JSON: the report, with the keys that docs/whatif.md lists. */
int forecast_make(const struct study *study, const struct changes *changes, json_t **result,
                  struct error *error);
void forecast_print(FILE *out, const json_t *result);
/* Leaves out the tenants that only glanced at the mount, unless they are all there is. */
void forecast_drop_bystanders(json_t *result);
/* Its warnings and doubts alone. */
void forecast_print_caveats(FILE *out, const json_t *result);
