/* Bonnie: six ways through one large file. */
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "bench/workloads/workload.h"
#include "common/clock.h"

#define CHUNK (8 * KIB)
#define SEEKS 4000
#define SEEKERS 3
#define SEEKS_A_REWRITE 10

enum {
    WRITE_CHAR,
    REWRITE,
    WRITE_BLOCK,
    READ_CHAR,
    READ_BLOCK,
    SEEK
};

struct bonnie {
    struct data_file file;
    uint64_t size; /* that the file has reached */
    uint64_t seed; /* of this pass's seeks */
    atomic_uint next_seek;
    pthread_mutex_t verify_lock;
};

struct seeker {
    pthread_t thread;
    struct job *job;
    struct worker *worker;
    int result;
};

static struct need need(const struct spec *spec)
{
    return (struct need){single_file_size(spec, CHUNK), 1};
}

static int open_file(struct job *job, struct worker *worker, int flags, bool by_char)
{
    const struct bonnie *bonnie = job->state;
    return worker_open(worker, &bonnie->file,
                       flags | (job->spec.direct && !by_char ? O_DIRECT : 0));
}

static int put_chars(struct worker *worker, struct data_file *file, FILE *stream, uint64_t offset)
{
    int result = worker_compose(worker, file, worker->buffer, offset, CHUNK);
    for (size_t i = 0; i < CHUNK && result == 0; i++)
        if (putc_unlocked(worker->buffer[i], stream) == EOF)
            return worker_fail(worker, "write", file->name);
    return result;
}

static int get_chars(struct worker *worker, struct data_file *file, FILE *stream, uint64_t offset)
{
    errno = ENODATA;
    for (size_t i = 0; i < CHUNK; i++) {
        int character = getc_unlocked(stream);
        if (character == EOF)
            return worker_fail(worker, "read", file->name);
        worker->buffer[i] = (uint8_t)character;
    }
    return worker_check(worker, file, offset, CHUNK);
}

/* The chunk counts as one operation, with the bytes of both calls. */
static int read_chunk(struct worker *worker, struct data_file *file, int fd, uint64_t offset,
                      bool rewrite)
{
    int result = worker_read(worker, file, fd, offset, CHUNK);
    if (result < 0 || !rewrite)
        return result;
    worker->tally.calls[CALL_WRITE]++;
    worker->tally.write_bytes += CHUNK;
    return worker_write(worker, file, fd, offset, CHUNK, 0);
}

static int do_chunk(struct job *job, int fd, FILE *stream, uint64_t offset)
{
    struct bonnie *bonnie = job->state;
    if (job->phase == WRITE_CHAR)
        return put_chars(job->worker, &bonnie->file, stream, offset);
    if (job->phase == READ_CHAR)
        return get_chars(job->worker, &bonnie->file, stream, offset);
    if (job->phase == WRITE_BLOCK)
        return worker_write(job->worker, &bonnie->file, fd, offset, CHUNK, 0);
    return read_chunk(job->worker, &bonnie->file, fd, offset, job->phase == REWRITE);
}

/* Goes through the file up to `end`, or as far as there is time for. */
static int walk(struct job *job, bool makes, uint64_t end, uint64_t *offset)
{
    struct bonnie *bonnie = job->state;
    bool by_char = job->phase == WRITE_CHAR || job->phase == READ_CHAR;
    int flags = makes ? O_WRONLY | O_CREAT | O_EXCL : job->phase == REWRITE ? O_RDWR : O_RDONLY;
    char buffer[CHUNK];
    AUTO_CLOSE int fd = open_file(job, job->worker, flags, by_char);
    if (fd < 0)
        return fd;
    AUTO_FCLOSE FILE *stream = by_char ? fdopen(fd, makes ? "w" : "r") : NULL;
    if (by_char && !stream)
        return worker_fail(job->worker, "open", bonnie->file.name);
    if (stream) {
        fd = -1;
        setvbuf(stream, buffer, _IOFBF, sizeof buffer);
    }
    int64_t since = clock_now();
    do {
        int result = do_chunk(job, fd, stream, *offset);
        if (result < 0)
            return result;
        job_count(job, makes ? CALL_WRITE : CALL_READ, CHUNK, &since);
    } while ((*offset += CHUNK) < end && job_has_time(job));
    if (stream ? fclose(TAKE(stream)) : close(TAKE_FD(fd)))
        return worker_fail(job->worker, "close", bonnie->file.name);
    return 0;
}

static int sequential_phase(struct job *job, size_t phase)
{
    struct bonnie *bonnie = job->state;
    bool makes = phase == WRITE_CHAR || phase == WRITE_BLOCK;
    uint64_t whole = single_file_size(&job->spec, CHUNK), offset = 0;
    int result = makes && bonnie->size ? job_remove(job, &bonnie->file) : 0;
    if (result < 0)
        return result;
    job_begin(job, phase);
    result = walk(job, makes, makes ? whole : bonnie->size, &offset);
    if (makes)
        bonnie->size = offset;
    return job_end(job, offset == whole, result);
}

static int seek_all(struct job *job, struct worker *worker)
{
    struct bonnie *bonnie = job->state;
    AUTO_CLOSE int fd = open_file(job, worker, O_RDWR, false);
    int result = MIN(fd, 0);
    for (unsigned seek; result == 0 && job_has_time(job) && (seek = bonnie->next_seek++) < SEEKS;) {
        uint64_t offset = random_mix(bonnie->seed + seek) % (bonnie->size / CHUNK) * CHUNK;
        int64_t began = clock_now();
        if (worker->verify)
            pthread_mutex_lock(&bonnie->verify_lock);
        result = read_chunk(worker, &bonnie->file, fd, offset, seek % SEEKS_A_REWRITE == 0);
        if (worker->verify)
            pthread_mutex_unlock(&bonnie->verify_lock);
        worker_count(worker, CALL_READ, CHUNK, began, clock_now());
    }
    return result ?: worker_close(worker, &bonnie->file, TAKE_FD(fd));
}

static void *seek_in_thread(void *argument)
{
    struct seeker *seeker = argument;
    seeker->result = seek_all(seeker->job, seeker->worker);
    return NULL;
}

static int seek_phase(struct job *job)
{
    struct bonnie *bonnie = job->state;
    struct seeker seekers[SEEKERS];
    size_t started = 0;
    int result = 0;
    bonnie->seed = random_next(&job->random);
    bonnie->next_seek = 0;
    job_begin(job, SEEK);
    for (; started < SEEKERS; started++) {
        struct seeker *seeker = &seekers[started];
        *seeker =
            (struct seeker){.job = job, .worker = worker_new(job->site, CHUNK, job->spec.verify)};
        if (!seeker->worker || pthread_create(&seeker->thread, NULL, seek_in_thread, seeker)) {
            worker_free(seeker->worker);
            result = error_set(&job->worker->error, -EAGAIN, "cannot start Bonnie's threads");
            break;
        }
    }
    for (struct seeker *seeker = seekers; seeker < seekers + started; seeker++) {
        pthread_join(seeker->thread, NULL);
        call_tally_merge(&job->worker->tally, &seeker->worker->tally);
        if (seeker->result < 0) {
            result = seeker->result;
            job->worker->error = seeker->worker->error;
        }
        worker_free(seeker->worker);
    }
    return job_end(job, job->worker->tally.ops == SEEKS, result);
}

static int prepare(struct job *job)
{
    struct bonnie *bonnie = job->state;
    data_file_name(&bonnie->file, "bonnie");
    pthread_mutex_init(&bonnie->verify_lock, NULL);
    return 0;
}

static int pass(struct job *job)
{
    int result = 0;
    for (size_t phase = WRITE_CHAR; phase < SEEK && result == 0; phase++)
        result = sequential_phase(job, phase);
    return result ?: seek_phase(job);
}

static void release(struct job *job)
{
    struct bonnie *bonnie = job->state;
    content_free(&bonnie->file.content);
}

const struct workload bonnie_workload = {
    .name = "bonnie",
    .help = "one large file: written and read by character and by block, rewritten, and sought in",
    .keys = " time size file-size direct verify",
    .phases = {"write-char", "rewrite", "write-block", "read-char", "read-block", "seek"},
    .brief_phase = 3 * NS_PER_S,
    .state_size = sizeof(struct bonnie),
    .need = need,
    .prepare = prepare,
    .pass = pass,
    .release = release,
};
