/* One thread's means of doing I/O in the site's folder: a buffer, a tally, and an error. Each
 * function that fails leaves its message in `error`. */
#pragma once

#include "bench/core/content.h"
#include "bench/core/site.h"
#include "bench/core/tally.h"

/* The size of the calls that make and check files, and the least buffer for them. */
#define FILL_BYTES MIB

struct data_file {
    char name[40]; /* from the site's folder */
    struct content content;
};

struct worker {
    const struct site *site;
    bool verify;
    uint8_t *buffer; /* aligned for O_DIRECT */
    uint64_t stamp;
    struct call_tally tally;
    struct error error;
    int64_t next_progress;
    uint64_t unshown_ops, unshown_bytes;
};

/* Names the file, and gives it contents of its own. */
void data_file_name(struct data_file *file, const char *format, ...) PRINTF(2, 3);

struct worker *worker_new(const struct site *site, size_t buffer_size, bool verify);
void worker_free(struct worker *worker); /* takes NULL */

static inline void auto_worker(struct worker **worker)
{
    worker_free(*worker);
}
#define AUTO_WORKER CLEANUP(auto_worker)

/* Counts a finished operation. */
void worker_count(struct worker *worker, enum call call, uint64_t bytes, int64_t start,
                  int64_t end);

/* Says that `action` failed on `name` with errno, and returns -errno. */
int worker_fail(struct worker *worker, const char *action, const char *name);

/* Returns the descriptor. */
int worker_open(struct worker *worker, const struct data_file *file, int flags);
int worker_close(struct worker *worker, const struct data_file *file, int fd);

/* Both move all `size` bytes or fail. `flags` are those of pwritev2. */
int worker_read(struct worker *worker, const struct data_file *file, int fd, uint64_t offset,
                size_t size);
int worker_write(struct worker *worker, struct data_file *file, int fd, uint64_t offset,
                 size_t size, int flags);

/* Reads a whole directory, and if `examine`, the attributes of each entry. */
int worker_list(struct worker *worker, const char *name, bool examine);

/* For those who move the bytes themselves: what to do before a write, and after a read. */
int worker_compose(struct worker *worker, struct data_file *file, uint8_t *buffer, uint64_t offset,
                   size_t size);
int worker_check(struct worker *worker, const struct data_file *file, uint64_t offset, size_t size);

/* Untimed work, in calls of FILL_BYTES, which a stop request ends. */
int worker_fill(struct worker *worker, struct data_file *file, int fd, uint64_t from, uint64_t to);
int worker_scan(struct worker *worker, const struct data_file *file, int fd, uint64_t from,
                uint64_t to);
/* Makes a new file of that size, and closes it. */
int worker_make(struct worker *worker, struct data_file *file, uint64_t size);
int worker_mkdir(struct worker *worker, const char *name);
/* Waits until what set-up wrote is stable, so that writing it back disturbs no timed phase. */
int worker_settle(struct worker *worker);
