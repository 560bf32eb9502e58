/* PostMark: a pool of small files that come, grow and go, as on a mail server. */
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>

#include "bench/core/stop.h"
#include "bench/workloads/workload.h"
#include "common/clock.h"

enum {
    CREATE,
    TRANSACT,
    DELETE
};

struct letter {
    struct data_file data;
    uint64_t size;
};

struct postmark {
    struct letter *pool;
    size_t count, capacity;
    uint64_t made;
    struct random_deck read_deck, create_deck;
};

static void defaults(struct spec *spec)
{
    struct error unused;
    spec->files = 2000;
    spec->transactions = 10000;
    spec->file_size = (struct distribution){0};
    distribution_parse(&spec->file_size, "500..10000", QUANTITY_SIZE, &unused);
}

/* Creates and deletes are dealt evenly, so the pool stays this near to its first size. */
static size_t pool_limit(const struct spec *spec)
{
    return spec->files + RANDOM_DECK_SIZE;
}

static struct need need(const struct spec *spec)
{
    double bytes = (double)pool_limit(spec) * (distribution_max(&spec->file_size) + BLOCK_BYTES);
    return (struct need){(uint64_t)fmin(bytes, 0x1p63), pool_limit(spec)};
}

static int prepare(struct job *job)
{
    struct postmark *postmark = job->state;
    postmark->capacity = pool_limit(&job->spec);
    postmark->pool = calloc(postmark->capacity, sizeof *postmark->pool);
    return postmark->pool ? 0 : error_set(&job->worker->error, -ENOMEM, "out of memory");
}

static int create(struct job *job)
{
    struct postmark *postmark = job->state;
    struct letter *letter = &postmark->pool[postmark->count++];
    double size = distribution_draw(&job->spec.file_size, random_uniform(&job->random));
    *letter = (struct letter){.size = (uint64_t)fmax(round(size), 1)};
    data_file_name(&letter->data, "letter.%" PRIu64, postmark->made++);
    return job_write_file(job, &letter->data, O_CREAT | O_EXCL, 0, letter->size);
}

static int delete_at(struct job *job, size_t index)
{
    struct postmark *postmark = job->state;
    struct letter *letter = &postmark->pool[index];
    int64_t since = clock_now();
    if (unlinkat(job->site->folder_fd, letter->data.name, 0) < 0)
        return worker_fail(job->worker, "remove", letter->data.name);
    job_count(job, CALL_REMOVE, 0, &since);
    content_free(&letter->data.content);
    *letter = postmark->pool[--postmark->count];
    return 0;
}

/* A file grows at most to the largest size; one that is there already is read instead. */
static int read_or_append(struct job *job, struct letter *letter)
{
    struct postmark *postmark = job->state;
    uint64_t largest = (uint64_t)distribution_max(&job->spec.file_size), end = letter->size;
    if (random_deal(&postmark->read_deck, &job->random) < 0.5 || end >= largest)
        return job_read_file(job, &letter->data, end);
    letter->size += 1 + random_below(&job->random, largest - end);
    return job_write_file(job, &letter->data, O_APPEND, end, letter->size);
}

static int transact(struct job *job)
{
    struct postmark *postmark = job->state;
    int result = read_or_append(job, &postmark->pool[random_below(&job->random, postmark->count)]);
    bool creates = random_deal(&postmark->create_deck, &job->random) < 0.5;
    if (result < 0)
        return result;
    if (postmark->count == 1 || (creates && postmark->count < postmark->capacity))
        return create(job);
    return delete_at(job, random_below(&job->random, postmark->count));
}

static bool has_transactions_left(const struct job *job, uint64_t done)
{
    const struct spec *spec = &job->spec;
    if (!spec->time)
        return done < spec->transactions;
    return !done || clock_now() < job->deadline;
}

static int pass(struct job *job)
{
    struct postmark *postmark = job->state;
    int result = 0;
    job_begin(job, CREATE);
    while (result == 0 && !stop_requested() && postmark->count < job->spec.files)
        result = create(job);
    if ((result = job_end(job, !stop_requested(), result)) < 0)
        return result;
    job_begin(job, TRANSACT);
    for (uint64_t done = 0; result == 0 && !stop_requested() && has_transactions_left(job, done);
         done++)
        result = transact(job);
    if ((result = job_end(job, !stop_requested(), result)) < 0)
        return result;
    job_begin(job, DELETE);
    while (result == 0 && !stop_requested() && postmark->count)
        result = delete_at(job, postmark->count - 1);
    return job_end(job, !stop_requested(), result);
}

static void release(struct job *job)
{
    struct postmark *postmark = job->state;
    for (size_t i = 0; i < postmark->count; i++)
        content_free(&postmark->pool[i].data.content);
    free(postmark->pool);
}

static double transactions_per_s(const struct measurement *measurement, size_t phase)
{
    const uint64_t *calls = measurement->tally.calls;
    return phase == TRANSACT
               ? measurement_rate(measurement, calls[CALL_CREATE] + calls[CALL_REMOVE])
               : NAN;
}

const struct workload postmark_workload = {
    .name = "postmark",
    .help = "2,000 small files and 10,000 transactions: a read or an append, then a create or a "
            "delete",
    .keys = " time files file-size transactions verify",
    .phases = {"create", "transactions", "delete"},
    .state_size = sizeof(struct postmark),
    .defaults = defaults,
    .need = need,
    .prepare = prepare,
    .pass = pass,
    .release = release,
    .figure_key = "transactions_per_s",
    .figure = transactions_per_s,
};
