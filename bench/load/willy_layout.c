/* Willy's files: one for each process and stream, with addresses drawn by their depth in an LRU
 * stack. */
#include <fcntl.h>
#include <sys/stat.h>

#include "bench/load/lane.h"

/* Past this many items, each stands for several units. */
#define STACK_LIMIT (1 << 20)
#define FIFTHS 5
#define PLACE_TRIES 4

static double total_bytes(const struct spec *spec)
{
    return (double)spec->unique_bytes;
}

static struct need need(const struct spec *spec)
{
    uint64_t files = spec->processes * spec->streams;
    uint64_t slack = BLOCK_BYTES + (spec_appends(spec) ? GROWTH_LIMIT : 0);
    return (struct need){spec->unique_bytes + files * slack, files};
}

static int plan(struct lane *lane)
{
    const struct spec *spec = lane->spec;
    uint64_t bytes = spec->unique_bytes / spec->processes;
    lane->granule = spec_unit(spec);
    while (bytes / lane->granule > STACK_LIMIT)
        lane->granule *= 2;
    uint64_t granules = MAX((bytes / spec->streams + lane->granule / 2) / lane->granule, 1);
    int result = lane_add_files(lane, spec->streams)
                     ?: stack_init(&lane->stack, (uint32_t)(granules * spec->streams));
    if (result < 0)
        return result;
    for (size_t i = 0; i < lane->file_count; i++) {
        data_file_name(&lane->files[i].data, "data.%u.%zu", lane->index, i);
        lane->files[i].size = granules * lane->granule;
    }
    lane->touched = calloc(howmany(lane->stack.count, 64), sizeof *lane->touched);
    return lane->touched ? 0 : -ENOMEM;
}

/* What an earlier run in this folder left is read instead of written again. */
static int fill_part(struct lane_file *file, struct worker *worker, uint64_t offset)
{
    struct stat status;
    uint64_t end = MIN(offset + FILL_BYTES, file->size);
    if (fstat(file->fd, &status) < 0)
        return worker_fail(worker, "examine", file->data.name);
    if ((uint64_t)status.st_size >= end && !worker->verify)
        return worker_scan(worker, &file->data, file->fd, offset, end);
    return worker_fill(worker, &file->data, file->fd, offset, end);
}

/* The processes take turns, and each goes from the bottom of its stack to the top. An LRU cache is
 * then left holding what the stacks say is recent. */
static int make_stream(struct lane *lanes, size_t stream, struct worker *worker)
{
    size_t count = lanes->spec->processes;
    int result = 0;
    for (size_t i = 0; i < count; i++) {
        struct lane_file *file = &lanes[i].files[stream];
        file->fd = worker_open(worker, &file->data, lane_open_flags(lanes) | O_CREAT);
        if (file->fd < 0)
            return file->fd;
    }
    for (uint64_t offset = 0; offset < lanes->files->size && result == 0; offset += FILL_BYTES)
        for (size_t i = 0; i < count && result == 0; i++)
            result = fill_part(&lanes[i].files[stream], worker, offset);
    return result;
}

static int make(struct lane *lanes, struct worker *worker)
{
    int result = 0;
    for (size_t stream = 0; stream < lanes->file_count && result == 0; stream++)
        result = make_stream(lanes, stream, worker);
    return result;
}

static struct lane_file *any_file(struct lane *lane)
{
    return &lane->files[random_below(&lane->random, lane->file_count)];
}

/* A binomial of four trials picks a fifth of the stack, and the depth is even within it. With many
 * trials all depths would be near the mean, and half of the data would never be used. */
static uint32_t draw_depth(struct lane *lane)
{
    static const double sixteenths[FIFTHS] = {1, 4, 6, 4, 1};
    double left = 16 * random_deal(&lane->place_deck, &lane->random);
    unsigned fifth = 0;
    while (fifth < FIFTHS - 1 && left >= sixteenths[fifth])
        left -= sixteenths[fifth++];
    double depth = (fifth + random_uniform(&lane->random)) / FIFTHS * lane->stack.count;
    return MIN((uint32_t)depth, lane->stack.count - 1);
}

static void place(struct lane *lane, struct request *request)
{
    uint64_t file_size = lane->files->size, unit = MIN(lane->granule, BLOCK_BYTES);
    request->size = MIN(request->size, file_size);
    for (int try = 0; try < PLACE_TRIES; try++) {
        uint64_t address = stack_item_at(&lane->stack, draw_depth(lane)) * lane->granule;
        if (lane->granule > unit)
            address += random_below(&lane->random, lane->granule / unit) * unit;
        request->file = &lane->files[address / file_size];
        request->offset = address % file_size;
        if (request->offset > file_size - request->size)
            request->offset = file_size - request->size;
        if (request->offset != request->file->cursor)
            break;
    }
}

static void note(struct lane *lane, const struct request *request)
{
    uint64_t address = (uint64_t)(request->file - lane->files) * request->file->size;
    int shift = __builtin_ctzll(lane->granule);
    address += request->offset;
    uint32_t first = (uint32_t)(address >> shift);
    uint32_t last = (uint32_t)((address + request->size - 1) >> shift);
    stack_use(&lane->stack, first, last - first + 1);
    for (uint32_t item = first; item <= last; item++) {
        uint64_t bit = UINT64_C(1) << (item % 64);
        lane->touched_count += !(lane->touched[item / 64] & bit);
        lane->touched[item / 64] |= bit;
    }
}

const struct layout willy_layout = {total_bytes, need, plan, make, any_file, place, note};
