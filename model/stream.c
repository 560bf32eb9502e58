#include "model/stream.h"

#include "common/random.h"
#include "model/cache/cache.h"

/* A random reader lands where an earlier read ended with odds of one in the number of places in
 * the file. Each such landing adds the logarithm of those odds to a candidate's evidence, so it
 * takes more of them to be believed in a small file, or with large requests. */
#define PROOF_BITS 30
#define MOST_BITS 40
#define STEP_BITS 15       /* at most, from one read */
#define SKIP_BITS 4        /* lost by a read that jumps forward */
#define FILE_START_BITS 10 /* for a first read at offset 0 */

#define SLACK_READS 8    /* how far out of order a proven stream's reads may come */
#define TENURE_READS 256 /* how much longer than a candidate a proven stream keeps its row */
#define RAMP 4           /* a range is at most this many times the run so far */
#define IDLE_NS NS_PER_S

static int log2_of(uint64_t value)
{
    return 63 - __builtin_clzll(value | 1);
}

static bool proven(const struct stream *stream)
{
    return stream->evidence >= PROOF_BITS;
}

/* With `age` reads since its last, about that many other candidates had the same chance. */
static int evidence_of_step(const struct stream_read *read, uint32_t age)
{
    int bits = log2_of(read->file_size / read->size) - (age > 1 ? log2_of(age) + 2 : 0);
    return MIN(bits, STEP_BITS);
}

static bool is_near(const struct stream *stream, uint64_t offset, uint64_t size)
{
    uint64_t distance = offset > stream->next ? offset - stream->next : stream->next - offset;
    return proven(stream) && distance / SLACK_READS <= size && offset != 0;
}

static struct stream *follow(struct stream *stream, const struct stream_read *read, uint32_t clock)
{
    if (read->offset == stream->next)
        stream->evidence += evidence_of_step(read, clock - stream->used);
    else if (read->offset > stream->next || clock - stream->used > STREAM_WAYS)
        stream->evidence -= SKIP_BITS;
    stream->evidence = MAX(MIN(stream->evidence, MOST_BITS), 0);
    stream->next = MAX(stream->next, read->offset + read->size);
    stream->run += read->size;
    stream->used = clock;
    stream->file_size = read->file_size;
    stream->crumb = read->crumb;
    stream->time = read->time;
    return proven(stream) ? stream : NULL;
}

/* A deeper prefetch would waste no more on one that stopped close to the end of its file. */
static void note_if_abandoned(struct streams *streams, struct stream *stream)
{
    if (stream->ahead > stream->next && stream->ahead < stream->file_size) {
        streams->abandoned[stream->tenant]++;
        stream->window = stream->ahead = 0;
    }
}

/* The higher, the sooner its row is taken. */
static int64_t staleness(const struct stream *stream, uint32_t clock)
{
    if (stream->loading)
        return INT64_MIN;
    if (!stream->run)
        return INT64_MAX;
    bool going_on = proven(stream) && stream->next < stream->file_size;
    return (int64_t)(clock - stream->used) - (going_on ? TENURE_READS : 0);
}

static bool is_in_file(const struct stream *stream, const struct stream_read *read)
{
    return stream->file == read->file && stream->tenant == read->tenant && stream->run;
}

/* Whether the tenant has lately read this file in places that led nowhere. */
static bool is_scattered(const struct stream *rows, const struct stream_read *read)
{
    for (const struct stream *row = rows; row < rows + STREAM_WAYS; row++)
        if (is_in_file(row, read) && !row->evidence)
            return true;
    return false;
}

struct stream *streams_see(struct streams *streams, const struct stream_read *read)
{
    size_t set = random_mix(read->file + ((uint64_t)read->tenant << 48)) % STREAM_SETS;
    uint32_t clock = ++streams->clocks[set];
    struct stream *rows = streams->rows[set], *exact = NULL, *near = NULL, *stalest = NULL;
    int64_t highest = INT64_MIN;

    for (struct stream *row = rows; row < rows + STREAM_WAYS; row++) {
        if ((row->next == read->offset || proven(row)) && is_in_file(row, read)) {
            if (row->next == read->offset && (!exact || clock - row->used < clock - exact->used))
                exact = row;
            else if (is_near(row, read->offset, read->size))
                near = row;
        }
        int64_t stale = staleness(row, clock);
        if (stale > highest) {
            highest = stale;
            stalest = row;
        }
    }
    if (exact && (proven(exact) || !near))
        return follow(exact, read, clock);
    if (near)
        return follow(near, read, clock);
    if (stalest) {
        bool starts_file = !read->offset && !is_scattered(rows, read);
        note_if_abandoned(streams, stalest);
        *stalest = (struct stream){
            .file = read->file,
            .next = read->offset + read->size,
            .tenant = read->tenant,
            .used = clock,
            .evidence = starts_file ? FILE_START_BITS : 0,
            .run = read->size,
        };
    }
    return NULL;
}

bool stream_advance(struct stream *stream, uint64_t depth)
{
    if (stream->loading || stream->next <= stream->window || !proven(stream))
        return false;
    uint64_t first = cache_blocks_to(MAX(stream->ahead, stream->next));
    uint64_t blocks = cache_blocks_to(MIN(depth, MIN(stream->run, depth) * RAMP));
    uint64_t end = MIN(first + blocks, cache_blocks_to(MIN(stream->file_size, INT64_MAX)));
    if (end <= first)
        return false;
    stream->window = first * BLOCK_BYTES;
    stream->ahead = end * BLOCK_BYTES;
    return true;
}

/* One that many other reads have passed by is likely to be over. */
static bool is_live(const struct stream *stream, uint32_t clock)
{
    return proven(stream) && stream->next < stream->file_size &&
           (stream->loading || clock - stream->used <= STREAM_WAYS);
}

void streams_count(struct streams *streams, int64_t now, struct stream_census *census,
                   uint32_t count)
{
    for (uint32_t tenant = 0; tenant < count; tenant++)
        census[tenant].live = 0;
    for (size_t set = 0; set < STREAM_SETS; set++) {
        for (size_t way = 0; streams->clocks[set] && way < STREAM_WAYS; way++) {
            struct stream *stream = &streams->rows[set][way];
            if (!stream->loading && now - stream->time >= IDLE_NS)
                note_if_abandoned(streams, stream);
            else if (is_live(stream, streams->clocks[set]) && stream->tenant < count)
                census[stream->tenant].live++;
        }
    }
    for (uint32_t tenant = 0; tenant < count; tenant++)
        census[tenant].abandoned = TAKE_LEAVING(streams->abandoned[tenant], 0);
}
