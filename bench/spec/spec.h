/* The parameters of a workload. One table of keys serves workload files, options, --set, the
 * factors of a surface and --help. */
#pragma once

#include <jansson.h>

#include "bench/core/call.h"
#include "bench/spec/distribution.h"

#define SPEC_VERSION 1
#define SPEC_NAME_SIZE 64
#define SPEC_KEY_LIMIT 64
#define REQUEST_LIMIT (64 * MIB)

enum engine_kind {
    ENGINE_AUTO,
    ENGINE_URING,
    ENGINE_THREADS,
};

enum sync_mode {
    SYNC_NO,
    SYNC_YES,
    SYNC_SINGLE, /* only a write that is not part of a longer request */
};

enum fit {
    FIT_ANY,
    FIT_BEST,
};

struct spec {
    char name[SPEC_NAME_SIZE], description[160];
    double mix[CALL_COUNT];

    /* Requests. An empty distribution stands for Willy's, around size_mean. */
    uint64_t size_mean, transfer;
    struct distribution read_size, write_size;
    double seq_frac, append_frac;
    int sync; /* enum sync_mode */

    /* Willy's files, if unique_bytes is not 0. */
    uint64_t unique_bytes, streams;

    /* Otherwise a file set. */
    uint64_t files, files_per_directory, bytes_per_op;
    struct distribution file_size;
    double working_set, zipf;
    int fit; /* enum fit */

    /* Load. 0 stands for "not set". */
    uint64_t processes, depth, ops;
    double rate;
    struct distribution arrivals, think;
    int64_t time, warmup;
    int engine; /* enum engine_kind */
    bool direct, verify;

    /* Of the workloads that are programs. */
    uint64_t size, transactions;
    const struct chain *chain;

    uint64_t seed;
    int64_t priming; /* the longest that Willy's warm start may take */
    uint64_t given;  /* a bit for each key that spec_set has set */
};

enum key_use {
    KEY_STACK = 1 << 0, /* for Willy's files */
    KEY_SET = 1 << 1,   /* for a file set */
    KEY_LOAD = KEY_STACK | KEY_SET,
};

struct spec_key {
    const char *name;
    const char *placeholder; /* NULL for a switch */
    const char *help;
    unsigned uses; /* enum key_use; a program names its own keys */
    int (*parse)(const struct spec_key *key, struct spec *spec, const char *value,
                 struct error *error);
    size_t offset;
    double min, max;
};

/* Ends with a zeroed row. */
extern const struct spec_key spec_keys[];

/* Half reads and half writes in a small file set, from one process. */
void spec_init(struct spec *spec, const char *name);

/* Letter case, '-' and '_' do not matter in the names of keys and workloads. */
bool spec_same_name(const char *a, const char *b);
/* The row of `key`, or NULL. mix.read finds "mix". */
const struct spec_key *spec_find(const char *key);
static inline uint64_t spec_bit(const struct spec_key *key)
{
    return UINT64_C(1) << (key - spec_keys);
}
static inline bool spec_given(const struct spec *spec, const char *key)
{
    return spec->given & spec_bit(spec_find(key));
}
int spec_set(struct spec *spec, const char *key, const char *value, struct error *error);
/* Splits KEY=VALUE into `key`, and returns the value; NULL with a message if there is no '='. */
const char *spec_split(const char *assignment, char key[static 256], struct error *error);

int spec_load(struct spec *spec, const char *path, struct error *error); /* initializes */
/* The same for a file that is in memory. */
int spec_load_memory(struct spec *spec, const void *data, size_t size, const char *name,
                     struct error *error);

/* The value of a key in base units; for a distribution, its mean. NULL if it has none. */
json_t *spec_value(const struct spec *spec, const struct spec_key *key);

/* Divides the mix's reads and writes anew. */
void spec_set_read_frac(struct spec *spec, double fraction);
double spec_read_frac(const struct spec *spec);
double spec_share(const struct spec *spec, enum call call); /* of all operations */

/* Willy's addresses and sizes are multiples of this: a block, or less for small requests. */
uint64_t spec_unit(const struct spec *spec);
/* The sizes of reads, or of writes. */
void spec_sizes(const struct spec *spec, enum call call, struct distribution *sizes);
double spec_size_mean(const struct spec *spec);
/* The size of a buffer. A longer request is split. */
uint64_t spec_largest_call(const struct spec *spec);
uint64_t spec_depth(const struct spec *spec); /* requests in flight for each process */

/* What no single key shows, for a workload that is not a program. */
int spec_check(const struct spec *spec, struct error *error);
