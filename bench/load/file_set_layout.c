/* A file set: directories of files with drawn sizes, of which a working set is used. */
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>

#include "bench/core/progress.h"
#include "bench/core/stop.h"
#include "bench/load/lane.h"

/* A working set with more files than this is opened for each operation. */
#define KEEP_OPEN_LIMIT 256

static double total_files(const struct spec *spec)
{
    if (!spec->bytes_per_op || spec->rate <= 0)
        return (double)spec->files;
    double bytes = spec->rate * (double)spec->bytes_per_op;
    return fmax(round(bytes / fmax(distribution_mean(&spec->file_size), 1)),
                (double)spec->processes);
}

static double total_bytes(const struct spec *spec)
{
    return total_files(spec) * distribution_mean(&spec->file_size);
}

static struct need need(const struct spec *spec)
{
    double files = total_files(spec);
    double each = distribution_mean(&spec->file_size) + BLOCK_BYTES;
    if (spec_appends(spec))
        each += spec->working_set * GROWTH_LIMIT;
    files += files / (double)spec->files_per_directory;
    return (struct need){(uint64_t)fmin(total_files(spec) * each, 0x1p63),
                         (uint64_t)fmin(files, 0x1p63)};
}

static uint64_t files_of(const struct lane *lane)
{
    uint64_t all = (uint64_t)total_files(lane->spec), lanes = lane->spec->processes;
    return all / lanes + (lane->index < all % lanes);
}

/* How many of the first `count` files are in the working set, which is spread evenly. */
static uint64_t working_among(const struct lane *lane, uint64_t count)
{
    return (uint64_t)ceil((double)count * lane->spec->working_set * (1 - 1e-12));
}

static bool is_working(const struct lane *lane, uint64_t number)
{
    return working_among(lane, number + 1) > working_among(lane, number);
}

static void describe(struct lane *lane, uint64_t number, struct random_deck *deck,
                     struct lane_file *file)
{
    const struct spec *spec = lane->spec;
    double size = distribution_draw(&spec->file_size, random_deal(deck, &lane->random));
    file->size = (uint64_t)fmax(round(size), 1);
    if (spec->direct)
        file->size = roundup(file->size, BLOCK_BYTES);
    data_file_name(&file->data, "dir.%u.%" PRIu64 "/file.%" PRIu64, lane->index,
                   number / spec->files_per_directory, number);
}

static int by_size(const void *a, const void *b)
{
    const struct lane_file *x = a, *y = b;
    if (x->size != y->size)
        return x->size < y->size ? -1 : 1;
    return (x->data.content.key > y->data.content.key) -
           (x->data.content.key < y->data.content.key);
}

static int plan(struct lane *lane)
{
    uint64_t count = files_of(lane);
    if (lane_add_files(lane, working_among(lane, count)) < 0)
        return -ENOMEM;
    struct random_deck deck = {0};
    for (uint64_t number = 0; number < count; number++)
        if (is_working(lane, number))
            describe(lane, number, &deck, &lane->files[working_among(lane, number)]);
    if (lane->spec->fit == FIT_BEST)
        qsort(lane->files, lane->file_count, sizeof *lane->files, by_size);
    if (lane->spec->zipf <= 0)
        return 0;
    if (!(lane->popularity = calloc(lane->file_count, sizeof *lane->popularity)))
        return -ENOMEM;
    double sum = 0;
    for (size_t rank = 0; rank < lane->file_count; rank++)
        lane->popularity[rank] = sum += pow((double)rank + 1, -lane->spec->zipf);
    return 0;
}

/* A file that is never read only has to take its room. */
static int make_idle(struct lane_file *file, struct worker *worker)
{
    AUTO_CLOSE int fd = worker_open(worker, &file->data, O_WRONLY | O_CREAT | O_EXCL);
    if (fd < 0)
        return fd;
    progress_add(1, file->size);
    if (fallocate(fd, 0, 0, (off_t)file->size) == 0)
        return stop_check(&worker->error);
    int result = worker_fill(worker, &file->data, fd, 0, file->size);
    content_free(&file->data.content);
    return result;
}

static int make_lane(struct lane *lane, struct worker *worker, bool keep_open)
{
    uint64_t count = files_of(lane), each = lane->spec->files_per_directory;
    struct random_deck deck = {0};
    struct lane_file idle = {0};
    int result = 0;
    for (uint64_t number = 0; number < count && result == 0; number += each) {
        data_file_name(&idle.data, "dir.%u.%" PRIu64, lane->index, number / each);
        result = worker_mkdir(worker, idle.data.name);
    }
    for (uint64_t number = 0; number < count && result == 0; number++) {
        if (!is_working(lane, number)) {
            describe(lane, number, &deck, &idle);
            result = make_idle(&idle, worker);
        }
    }
    for (size_t i = 0; i < lane->file_count && result == 0; i++) {
        struct lane_file *file = &lane->files[i];
        result = worker_make(worker, &file->data, file->size);
        if (result == 0 && keep_open &&
            (file->fd = worker_open(worker, &file->data, lane_open_flags(lane))) < 0)
            return file->fd;
    }
    return result;
}

static int make(struct lane *lanes, struct worker *worker)
{
    size_t count = lanes->spec->processes;
    int result = 0;
    for (size_t i = 0; i < count && result == 0; i++)
        result = make_lane(&lanes[i], worker, lanes->file_count * count <= KEEP_OPEN_LIMIT);
    return result;
}

static struct lane_file *any_file(struct lane *lane)
{
    double uniform = random_uniform(&lane->random);
    if (!lane->popularity)
        return &lane->files[(size_t)(uniform * (double)lane->file_count)];
    size_t low = 0, high = lane->file_count - 1;
    double wanted = uniform * lane->popularity[high];
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (lane->popularity[middle] <= wanted)
            low = middle + 1;
        else
            high = middle;
    }
    return &lane->files[low];
}

static size_t count_smaller(const struct lane *lane, uint64_t size)
{
    size_t low = 0, high = lane->file_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (lane->files[middle].size < size)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct lane_file *best_fit(struct lane *lane, uint64_t size)
{
    size_t first = count_smaller(lane, MIN(size, lane->files[lane->file_count - 1].size));
    size_t alike = count_smaller(lane, lane->files[first].size + 1) - first;
    return &lane->files[first + random_below(&lane->random, alike)];
}

static void place(struct lane *lane, struct request *request)
{
    bool best = lane->spec->fit == FIT_BEST;
    request->file = best ? best_fit(lane, request->size) : any_file(lane);
    request->size = MIN(request->size, request->file->size);
    uint64_t places = (request->file->size - request->size) / BLOCK_BYTES + 1;
    request->offset = best ? 0 : random_below(&lane->random, places) * BLOCK_BYTES;
}

const struct layout file_set_layout = {total_bytes, need, plan, make, any_file, place, NULL};
