/* IOStone: whole small files, read and overwritten in an order with the locality of a 1980s Unix
 * machine. */
#include <fcntl.h>

#include "bench/workloads/workload.h"
#include "common/clock.h"

#define SETS 4
#define SET_FILES 99
#define FILES (SETS * SET_FILES)
#define SPACERS 8
#define SPACER_BYTES (512 * KIB)
#define CALL_BYTES (16 * KIB)
#define PASSES 4
#define ROUNDS 3
#define WALKS 2
#define VISITS (PASSES * ROUNDS * SETS * WALKS * SET_FILES)
#define SCORE_SECONDS 2e6

static const struct {
    unsigned count, bytes;
} sizes[] = {
    {128, 256}, {64, 512},  {64, 1024}, {64, 2048}, {32, 4096},
    {32, 8192}, {8, 16384}, {2, 32768}, {2, 65536},
};

struct stone {
    struct data_file data;
    uint64_t size;
};

struct iostone {
    struct stone sets[SETS][SET_FILES];
    struct data_file spacers[SPACERS];
    int spacer_fds[SPACERS];
    size_t spacer_count;
    struct random_deck deck;
};

static struct need need(const struct spec *spec UNUSED)
{
    return (struct need){SPACERS * SPACER_BYTES + FILES * 2 * BLOCK_BYTES, FILES + SPACERS};
}

/* It stays open until it is read, so that every `open` in a trace is a timed one. */
static int make_spacer(struct iostone *iostone, struct worker *worker)
{
    struct data_file *file = &iostone->spacers[iostone->spacer_count];
    data_file_name(file, "spacer.%zu", iostone->spacer_count);
    int fd = worker_open(worker, file, O_RDWR | O_CREAT | O_EXCL);
    if (fd < 0)
        return fd;
    iostone->spacer_fds[iostone->spacer_count++] = fd;
    return worker_fill(worker, file, fd, 0, SPACER_BYTES);
}

static int make_files(struct iostone *iostone, struct worker *worker)
{
    unsigned number = 0;
    int result = 0;
    for (size_t kind = 0; kind < ARRAY_SIZE(sizes) && result == 0; kind++) {
        if (kind > 0)
            result = make_spacer(iostone, worker);
        for (unsigned i = 0; i < sizes[kind].count && result == 0; i++, number++) {
            struct stone *stone = &iostone->sets[number % SETS][number / SETS];
            stone->size = sizes[kind].bytes;
            data_file_name(&stone->data, "stone.%u", number);
            result = worker_make(worker, &stone->data, stone->size);
        }
    }
    return result;
}

static void close_spacers(struct iostone *iostone)
{
    while (iostone->spacer_count)
        close(iostone->spacer_fds[--iostone->spacer_count]);
}

static int prepare(struct job *job)
{
    struct iostone *iostone = job->state;
    int result = make_files(iostone, job->worker) ?: worker_settle(job->worker);
    for (size_t i = 0; i < SPACERS && result == 0; i++)
        result =
            worker_scan(job->worker, &iostone->spacers[i], iostone->spacer_fds[i], 0, SPACER_BYTES);
    close_spacers(iostone);
    for (size_t set = 0; set < SETS; set++)
        random_shuffle(&job->random, iostone->sets[set], SET_FILES, sizeof(struct stone));
    return result;
}

/* The open is part of the first call's latency, and the close part of the last one's. */
static int visit(struct job *job, struct stone *stone, bool reads)
{
    struct worker *worker = job->worker;
    int64_t since = clock_now();
    AUTO_CLOSE int fd = worker_open(worker, &stone->data, reads ? O_RDONLY : O_WRONLY);
    int result = MIN(fd, 0);
    worker->tally.opens++;
    for (uint64_t offset = 0; offset < stone->size && result == 0; offset += CALL_BYTES) {
        size_t size = MIN(CALL_BYTES, stone->size - offset);
        result = reads ? worker_read(worker, &stone->data, fd, offset, size)
                       : worker_write(worker, &stone->data, fd, offset, size, 0);
        if (result == 0 && offset + size == stone->size)
            result = worker_close(worker, &stone->data, TAKE_FD(fd));
        job_count(job, reads ? CALL_READ : CALL_WRITE, size, &since);
    }
    return result;
}

static int pass(struct job *job)
{
    struct iostone *iostone = job->state;
    unsigned done = 0;
    int result = 0;
    job_begin(job, 0);
    for (; done < VISITS && result == 0 && job_has_time(job); done++) {
        struct stone *set = iostone->sets[done / (WALKS * SET_FILES) % SETS];
        bool reads = random_deal(&iostone->deck, &job->random) < 2.0 / 3;
        result = visit(job, &set[done % SET_FILES], reads);
    }
    return job_end(job, done == VISITS, result);
}

static void release(struct job *job)
{
    struct iostone *iostone = job->state;
    for (size_t i = 0; i < FILES; i++)
        content_free(&iostone->sets[i % SETS][i / SETS].data.content);
    for (size_t i = 0; i < SPACERS; i++)
        content_free(&iostone->spacers[i].content);
}

/* By the time that one whole run takes at the measured pace. */
static double score(const struct measurement *measurement, size_t phase UNUSED)
{
    return SCORE_SECONDS * measurement_rate(measurement, measurement->tally.opens) / VISITS;
}

const struct workload iostone_workload = {
    .name = "iostone",
    .help = "396 small files, each read or overwritten whole; gives a score",
    .keys = " time verify",
    .phases = {"run"},
    .brief_phase = 8 * NS_PER_S,
    .state_size = sizeof(struct iostone),
    .need = need,
    .prepare = prepare,
    .pass = pass,
    .release = release,
    .figure_key = "score",
    .figure = score,
};
