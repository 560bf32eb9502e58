/* A workload to ask questions about: a trace, and the changes to its tenants. It is read once, and
 * then predicted under any number of settings. */
#pragma once

#include "common/cli.h"
#include "trace/whatif/learn/demands.h"
#include "trace/whatif/replay.h"

/* As the user wrote it. */
struct question {
    struct trace *trace;
    struct trace_filter filter; /* its tenants are the ones to show; all of them take part */
    struct changes changes;
    struct cli_list drops, additions, concurrencies, loops, population;
    const char *model;
    int64_t time_ns;
    bool without_backing, by_laws;
};

/* What is known about one tenant's use of the measured resources. */
struct evidence {
    size_t windows;
    double spread;     /* of the logarithm of its demand */
    char novelty[160]; /* how it lies outside what the model has seen, or "" */
};

struct study {
    const struct question *question;
    struct script script;
    bool by_laws;
    bool has_worker;
    struct report measured; /* the tenants of added traces are in it too, by their new names */
    struct buffer added;    /* of struct trace * */
    struct buffer windows;  /* with the script's tenant numbers */
    /* One for each tenant of the script. */
    struct adjustment *adjustments;
    struct evidence *evidence;
    unsigned *classes; /* as characterize numbers them; NULL unless the population needs them */
    json_t *doubts;    /* sentences: why any prediction from it is unsure */
};

/* A mistake in the question is -EINVAL. Close it even after a failure. */
int study_open(struct study *study, const struct question *question, struct error *error);
void study_close(struct study *study);
#define AUTO_STUDY CLEANUP(study_close)

/* The settings at the end of the workload. Initializes them even on failure. */
int study_settings(const struct study *study, const struct changes *changes,
                   struct settings *settings, struct error *error);

bool study_shows(const struct study *study, uint32_t tenant);

/* Fewer requests than this say little. */
#define STUDY_FEW_REQUESTS 30

/* One that only glanced at the mount, as df does, while another did some work. */
bool study_is_bystander(const struct study *study, uint32_t tenant);

/* A tenant's number in the script; the error lists the names that there are. */
int study_find(const struct study *study, const char *name, struct error *error);

/* Splits "NAME=VALUE" at the last equals sign. Returns the value, or NULL if it is not that. */
const char *study_split(const char *text, char name[TENANT_NAME_SIZE]);

const char *study_loop_name(enum loop loop);

/* Appends a sentence to an array. */
void study_say(json_t *sentences, const char *format, ...) PRINTF(2, 3);

/* Fills in `adjustments` and `evidence`, as the last part of study_open. */
int evidence_gather(struct study *study, struct error *error);
