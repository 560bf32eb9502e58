/* Draws requests. */
#include "bench/load/lane.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>

#define OWED_LIMIT 64

int lane_init(struct lane *lane, const struct spec *spec, unsigned index)
{
    lane->spec = spec;
    lane->layout = layout_of(spec);
    lane->index = index;
    pthread_mutex_init(&lane->spares_lock, NULL);
    random_seed(&lane->random, spec->seed, index);
    double sum = 0;
    for (int call = 0; call < CALL_COUNT; call++)
        lane->call_bounds[call] = sum += spec_share(spec, (enum call)call);
    /* Rounding must leave no gap after the last operation of the mix. */
    for (int call = 0; call < CALL_COUNT; call++)
        if (lane->call_bounds[call] == sum)
            lane->call_bounds[call] = INFINITY;
    spec_sizes(spec, CALL_READ, &lane->sizes[0]);
    spec_sizes(spec, CALL_WRITE, &lane->sizes[1]);
    lane->largest_call = spec_largest_call(spec);
    int result = lane->layout->plan(lane);
    for (size_t i = 0; i < lane->file_count; i++) {
        lane->files[i].end = lane->files[i].size;
        pthread_rwlock_init(&lane->files[i].lock, NULL);
    }
    lane->last_used = lane->last_written = lane->files;
    return result;
}

int lane_add_files(struct lane *lane, size_t count)
{
    if (!(lane->files = calloc(count, sizeof *lane->files)))
        return -ENOMEM;
    for (; lane->file_count < count; lane->file_count++)
        lane->files[lane->file_count] = (struct lane_file){.fd = -1, .cursor = CURSOR_NONE};
    return 0;
}

void lane_free(struct lane *lane)
{
    for (size_t i = 0; i < lane->file_count; i++) {
        auto_close(&lane->files[i].fd);
        content_free(&lane->files[i].data.content);
    }
    stack_free(&lane->stack);
    free(lane->files);
    free(lane->touched);
    free(lane->popularity);
    free(lane->spare_files.ids);
    free(lane->spare_directories.ids);
}

void lane_forget_touched(struct lane *lane)
{
    if (lane->touched)
        memset(lane->touched, 0, howmany(lane->stack.count, 64) * sizeof *lane->touched);
    lane->touched_count = 0;
}

int lane_open_flags(const struct lane *lane)
{
    return O_RDWR | (lane->spec->direct ? O_DIRECT : 0);
}

static bool happens(struct lane *lane, struct random_deck *deck, double probability)
{
    return probability > 0 && random_deal(deck, &lane->random) < probability;
}

static uint64_t draw_size(struct lane *lane, bool writes)
{
    const struct distribution *sizes = &lane->sizes[writes];
    double drawn = distribution_draw(sizes, random_deal(&lane->size_decks[writes], &lane->random));
    uint64_t size = (uint64_t)MAX(drawn + 0.5, 1);
    return lane->spec->direct ? roundup(size, BLOCK_BYTES) : size;
}

/* A sequential request that would pass the end of its file is put off to a later draw, so that the
 * fraction asked for is the fraction that an observer counts. */
static bool continue_stream(struct lane *lane, struct request *request)
{
    const struct spec *spec = lane->spec;
    if (happens(lane, &lane->sequence_deck, spec->seq_frac) && lane->sequential_owed < OWED_LIMIT)
        lane->sequential_owed++;
    if (lane->sequential_owed <= 0)
        return false;
    struct lane_file *file = spec->streams > 1 ? lane->layout->any_file(lane) : lane->last_used;
    if (file->cursor < file->size && request->size <= file->size - file->cursor) {
        request->offset = file->cursor;
    } else if (spec->seq_frac == 1) {
        /* A pure scan has no jumps to make: it starts on the next file. */
        if (spec->streams == 1)
            file = lane->layout->any_file(lane);
        request->offset = 0;
        request->size = MIN(request->size, file->size);
    } else {
        return false;
    }
    request->file = file;
    return true;
}

static void draw_transfer(struct lane *lane, struct request *request, bool writes)
{
    const struct spec *spec = lane->spec;
    request->size = draw_size(lane, writes);
    request->append = request->call == CALL_APPEND ||
                      (writes && happens(lane, &lane->append_deck, spec->append_frac));
    if (request->append) {
        request->file = lane->layout->any_file(lane);
        if (request->size >= (uint64_t)SIZE_WHOLE)
            request->size = request->file->size;
    } else {
        if (!continue_stream(lane, request))
            lane->layout->place(lane, request);
        request->sequential = request->offset == request->file->cursor;
        lane->sequential_owed -= request->sequential && lane->sequential_owed > -OWED_LIMIT;
        request->file->cursor = request->offset + request->size;
        lane->last_used = request->file;
    }
    request->sync = writes && (spec->sync == SYNC_YES ||
                               (spec->sync == SYNC_SINGLE && request->size <= lane->largest_call));
}

static void draw_data(struct lane *lane, struct request *request)
{
    bool writes = request->call != CALL_READ;
    struct request *rest = &lane->unfinished[writes];
    if (rest->size) {
        rest->call = request->call;
        *request = *rest;
    } else {
        draw_transfer(lane, request, writes);
    }
    *rest = *request;
    request->size = MIN(request->size, lane->largest_call);
    rest->offset += request->size;
    rest->size -= request->size;
    rest->sequential = true;
    if (writes)
        lane->last_written = request->file;
    if (lane->layout->note && !request->append)
        lane->layout->note(lane, request);
}

void lane_draw(struct lane *lane, struct request *request)
{
    double card = random_deal(&lane->call_deck, &lane->random);
    enum call call = CALL_READ;
    while (card >= lane->call_bounds[call])
        call++;
    *request = (struct request){.call = call};
    if (call_moves_data(call))
        draw_data(lane, request);
    else if (call == CALL_FSYNC || call == CALL_COMMIT)
        request->file = lane->last_written;
    else
        request->file = lane->layout->any_file(lane);
}
