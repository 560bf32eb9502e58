/* Andrew's five phases over a small source tree. The last does a build's I/O without a compiler. */
#include <fcntl.h>
#include <math.h>
#include <sys/stat.h>

#include "bench/workloads/workload.h"
#include "common/clock.h"

#define DIRECTORIES 5
#define HEADERS_A_SOURCE 3

/* The first files are headers. */
static size_t header_count(const struct spec *spec)
{
    return spec->files / 4;
}

struct source {
    struct data_file original, copy, object;
    uint64_t size;
};

struct andrew {
    struct source *sources;
    struct data_file program, directories[DIRECTORIES];
    bool built;
};

static void defaults(struct spec *spec)
{
    struct error unused;
    spec->files = 70;
    spec->file_size = (struct distribution){0};
    distribution_parse(&spec->file_size, "exponential 3000", QUANTITY_SIZE, &unused);
}

/* An original, its copy, its object, and its part of the program. */
static struct need need(const struct spec *spec)
{
    double each = 4 * (distribution_mean(&spec->file_size) + BLOCK_BYTES);
    return (struct need){(uint64_t)fmin((double)spec->files * each, 0x1p63), 3 * spec->files};
}

static int prepare(struct job *job)
{
    struct andrew *andrew = job->state;
    struct random_deck deck = {0};
    if (!(andrew->sources = calloc(job->spec.files, sizeof *andrew->sources)))
        return error_set(&job->worker->error, -ENOMEM, "out of memory");
    for (size_t i = 0; i < DIRECTORIES; i++)
        data_file_name(&andrew->directories[i], "copy.%zu", i);
    data_file_name(&andrew->program, "program");
    int result = worker_mkdir(job->worker, "original");
    for (size_t i = 0; i < job->spec.files && result == 0; i++) {
        struct source *source = &andrew->sources[i];
        char kind = i < header_count(&job->spec) ? 'h' : 'c';
        double size = distribution_draw(&job->spec.file_size, random_deal(&deck, &job->random));
        source->size = (uint64_t)fmax(round(size), 1);
        data_file_name(&source->original, "original/%zu.%c", i, kind);
        data_file_name(&source->copy, "copy.%zu/%zu.%c", i % DIRECTORIES, i, kind);
        data_file_name(&source->object, "copy.%zu/%zu.o", i % DIRECTORIES, i);
        result = worker_make(job->worker, &source->original, source->size);
    }
    return result ?: worker_settle(job->worker);
}

static int make_directories(struct job *job, struct andrew *andrew)
{
    int result = 0;
    int64_t since = clock_now();
    for (size_t i = 0; i < DIRECTORIES && result == 0; i++) {
        result = worker_mkdir(job->worker, andrew->directories[i].name);
        job_count(job, CALL_MKDIR, 0, &since);
    }
    return result;
}

static int copy(struct job *job, struct andrew *andrew)
{
    int result = 0;
    for (size_t i = 0; i < job->spec.files && result == 0; i++) {
        struct source *source = &andrew->sources[i];
        result = job_read_file(job, &source->original, source->size)
                     ?: job_write_file(job, &source->copy, O_CREAT | O_EXCL, 0, source->size);
    }
    return result;
}

static int scan(struct job *job, struct andrew *andrew)
{
    int result = 0;
    int64_t since = clock_now();
    for (size_t i = 0; i < DIRECTORIES && result == 0; i++) {
        result = worker_list(job->worker, andrew->directories[i].name, false);
        job_count(job, CALL_READDIR, 0, &since);
    }
    for (size_t i = 0; i < job->spec.files && result == 0; i++) {
        struct stat status;
        if (fstatat(job->site->folder_fd, andrew->sources[i].copy.name, &status, 0) < 0)
            return worker_fail(job->worker, "examine", andrew->sources[i].copy.name);
        job_count(job, CALL_GETATTR, 0, &since);
    }
    return result;
}

static int read_all(struct job *job, struct andrew *andrew)
{
    int result = 0;
    for (size_t i = 0; i < job->spec.files && result == 0; i++)
        result = job_read_file(job, &andrew->sources[i].copy, andrew->sources[i].size);
    return result;
}

static int compile(struct job *job, struct andrew *andrew, struct source *source)
{
    size_t headers = header_count(&job->spec);
    int result = job_read_file(job, &source->copy, source->size);
    for (size_t i = 0; i < MIN(HEADERS_A_SOURCE, headers) && result == 0; i++) {
        struct source *header = &andrew->sources[random_below(&job->random, headers)];
        result = job_read_file(job, &header->copy, header->size);
    }
    return result ?: job_write_file(job, &source->object, O_CREAT | O_EXCL, 0, source->size);
}

static int make(struct job *job, struct andrew *andrew)
{
    uint64_t total = 0;
    int result = 0;
    for (size_t i = header_count(&job->spec); i < job->spec.files && result == 0; i++)
        result = compile(job, andrew, &andrew->sources[i]);
    for (size_t i = header_count(&job->spec); i < job->spec.files && result == 0; i++) {
        result = job_read_file(job, &andrew->sources[i].object, andrew->sources[i].size);
        total += andrew->sources[i].size;
    }
    return result ?: job_write_file(job, &andrew->program, O_CREAT | O_EXCL, 0, total);
}

static int remove_build(struct job *job, struct andrew *andrew)
{
    int result = job_remove(job, &andrew->program);
    for (size_t i = 0; i < job->spec.files && result == 0; i++) {
        result = job_remove(job, &andrew->sources[i].copy);
        if (result == 0 && i >= header_count(&job->spec))
            result = job_remove(job, &andrew->sources[i].object);
    }
    for (size_t i = 0; i < DIRECTORIES && result == 0; i++)
        if (unlinkat(job->site->folder_fd, andrew->directories[i].name, AT_REMOVEDIR) < 0)
            return worker_fail(job->worker, "remove", andrew->directories[i].name);
    return result;
}

static int pass(struct job *job)
{
    static int (*const steps[])(struct job *, struct andrew *) = {make_directories, copy, scan,
                                                                  read_all, make};
    struct andrew *andrew = job->state;
    int result = TAKE_LEAVING(andrew->built, true) ? remove_build(job, andrew) : 0;
    for (size_t phase = 0; phase < ARRAY_SIZE(steps) && result == 0; phase++) {
        job_begin(job, phase);
        result = steps[phase](job, andrew);
        result = job_end(job, result == 0, result);
    }
    return result;
}

static void release(struct job *job)
{
    struct andrew *andrew = job->state;
    for (size_t i = 0; andrew->sources && i < job->spec.files; i++) {
        content_free(&andrew->sources[i].original.content);
        content_free(&andrew->sources[i].copy.content);
        content_free(&andrew->sources[i].object.content);
    }
    content_free(&andrew->program.content);
    free(andrew->sources);
}

const struct workload andrew_workload = {
    .name = "andrew",
    .help = "a source tree of 70 files: copied, examined, read and built",
    .keys = " time files file-size verify",
    .phases = {"mkdir", "copy", "scan", "read", "make"},
    .state_size = sizeof(struct andrew),
    .defaults = defaults,
    .need = need,
    .prepare = prepare,
    .pass = pass,
    .release = release,
};
