/* One "process" of a workload: its files, and its seeded sequence of requests. Drawing a request
 * does no I/O, and is for one thread at a time; any number of threads may perform them. */
#pragma once

#include <pthread.h>

#include "bench/core/worker.h"
#include "bench/load/stack.h"
#include "bench/spec/spec.h"
#include "common/random.h"

/* Appends make a file at most this much longer, and then it is cut back. */
#define GROWTH_LIMIT (256 * KIB)
#define CURSOR_NONE UINT64_MAX

struct lane_file {
    struct data_file data;
    int fd;                /* -1 if each operation opens it */
    uint64_t size;         /* as made; reads and overwrites stay within it */
    uint64_t cursor;       /* where the last request that was drawn ends */
    uint64_t end;          /* with the appends; under `lock` */
    pthread_rwlock_t lock; /* for appends, and for everything under --verify */
};

struct request {
    enum call call;
    struct lane_file *file;
    uint64_t offset, size;
    bool append, sync;
    bool sequential;
};

/* Names that the lane made and may remove again. */
struct spares {
    uint64_t *ids;
    size_t count, capacity;
};

struct lane {
    const struct spec *spec;
    const struct layout *layout;
    unsigned index;
    struct lane_file *files; /* those that are used */
    size_t file_count;

    struct random random;
    struct random_deck call_deck, size_decks[2], sequence_deck, place_deck, append_deck;
    double call_bounds[CALL_COUNT]; /* the running sum of the mix's shares */
    struct distribution sizes[2];   /* of reads, of writes */
    uint64_t largest_call;
    struct request unfinished[2]; /* the rest of a split read, and of a split write */
    struct lane_file *last_used, *last_written;
    int sequential_owed; /* drawn, and not possible at the time */

    /* Of Willy's layout. */
    struct stack stack;
    uint64_t granule; /* bytes for each item of the stack */
    uint64_t *touched, touched_count;

    /* Of a file set. */
    double *popularity; /* a running sum, or NULL if all are alike */

    pthread_mutex_t spares_lock;
    struct spares spare_files, spare_directories;
    uint64_t next_spare;
};

/* How files are laid out, and where in them requests go. */
struct layout {
    double (*bytes)(const struct spec *spec); /* in the files as they are made */
    struct need (*need)(const struct spec *spec);
    /* Fills in the lane's files and their sizes, without I/O. */
    int (*plan)(struct lane *lane);
    int (*make)(struct lane *lanes, struct worker *worker);
    struct lane_file *(*any_file)(struct lane *lane);
    /* Chooses the file and offset of a request that is not sequential. May shorten it. */
    void (*place)(struct lane *lane, struct request *request);
    /* Optional: learns of each request, sequential or not. */
    void (*note)(struct lane *lane, const struct request *request);
};

extern const struct layout willy_layout, file_set_layout;

static inline const struct layout *layout_of(const struct spec *spec)
{
    return spec->unique_bytes ? &willy_layout : &file_set_layout;
}

static inline bool spec_appends(const struct spec *spec)
{
    return spec->mix[CALL_APPEND] > 0 || spec->append_frac * spec->mix[CALL_WRITE] > 0;
}

/* `lane` starts zeroed, and `spec` must outlive it. Free it even after a failure. */
int lane_init(struct lane *lane, const struct spec *spec, unsigned index);
void lane_free(struct lane *lane);
/* For a layout's plan. */
int lane_add_files(struct lane *lane, size_t count);

void lane_draw(struct lane *lane, struct request *request);

/* Counts Willy's touched bytes from nothing again. */
void lane_forget_touched(struct lane *lane);

/* The flags to open a data file with. */
int lane_open_flags(const struct lane *lane);

/* Makes the links and spare names that the mix needs. */
int lane_make_extras(struct lane *lane, struct worker *worker);

/* Makes the system calls. With nothing to remove it creates instead, and changes request->call. */
int lane_perform(struct lane *lane, struct worker *worker, struct request *request);
/* Its part for the calls that are not a file's own. */
int lane_perform_on_name(struct lane *lane, struct worker *worker, struct request *request);
