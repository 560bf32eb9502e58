#include "model/insulate/profile.h"

#include <math.h>

#include "common/histogram.h"
#include "model/cache/cache.h"

#define HALF_LIFE_NS (1500 * NS_PER_MS)
/* A slow tenant's counts stop fading here, because fewer would be mostly noise. */
#define LEAST_SAMPLES 256
#define LEAST_REQUESTS 16
/* A cache is spanned by this many samples or more, at a rate of no less than LEAST_RATE at first.
 */
#define CACHE_SAMPLES 8192
#define LEAST_RATE 0.125
#define LEAST_HORIZON GIB

static uint64_t horizon_for(uint64_t cache)
{
    return MAX(4 * cache, LEAST_HORIZON) / BLOCK_BYTES;
}

void profile_init(struct profile *profile, uint64_t cache)
{
    *profile = (struct profile){0};
    double rate = cache ? (double)(CACHE_SAMPLES * BLOCK_BYTES) / (double)cache : 0;
    reuse_init(&profile->reuse, MAX(rate, LEAST_RATE), REUSE_SAMPLES);
    profile->reuse.horizon = horizon_for(cache);
}

/* A rate cannot rise, so one that fell to suit a far larger cache takes a fresh start. */
void profile_aim(struct profile *profile, uint64_t cache)
{
    profile->reuse.horizon = horizon_for(cache);
    if ((double)profile->reuse.horizon / profile->reuse.weight < REUSE_SAMPLES / 8.0) {
        profile_free(profile);
        profile_init(profile, cache);
    }
}

void profile_free(struct profile *profile)
{
    reuse_free(&profile->reuse);
}

/* Two buckets of the latency histogram to a step, which has sizes of a power of two on edges. */
static size_t step_of(uint64_t distance)
{
    if (distance == REUSE_NEVER)
        return PROFILE_STEPS - 1;
    return MIN(histogram_bucket((int64_t)distance - 1) / 2, PROFILE_STEPS - 1);
}

uint64_t profile_step_bytes(size_t step)
{
    size_t bucket = 2 * step + 2, octave = bucket >> HISTOGRAM_SUB_BITS;
    size_t shift = octave ? octave - 1 : 0;
    return ((bucket - (shift << HISTOGRAM_SUB_BITS)) << shift) * BLOCK_BYTES;
}

size_t profile_first_missed(uint64_t bytes)
{
    return step_of(bytes / BLOCK_BYTES + 1);
}

static bool follows_on(struct profile *profile, const struct node_request *request)
{
    uint64_t file = random_mix(request->file);
    for (size_t i = 0; i < PROFILE_ENDS; i++) {
        if (request->offset && profile->ends[i] == file + request->offset) {
            profile->ends[i] += request->size;
            return true;
        }
    }
    profile->ends[profile->next_end++ % PROFILE_ENDS] = file + request->offset + request->size;
    return false;
}

static void count_request(struct profile *profile, const struct node_request *request, bool follows)
{
    profile->requests++;
    profile->following += follows;
    if (request->op != OP_WRITE)
        return;
    uint64_t start = random_mix(request->file) + request->offset;
    profile->writes++;
    profile->interleaved +=
        follows && start != profile->last_write && !(request->flags & OP_FLAG_SYNC);
    profile->last_write = start + request->size;
}

void profile_add(struct profile *profile, const struct node_request *request)
{
    bool setup = request->flags & OP_FLAG_SETUP, follows = follows_on(profile, request);
    if (!setup)
        count_request(profile, request, follows);
    uint64_t first = request->offset / BLOCK_BYTES;
    uint64_t end = cache_blocks_to(request->offset + request->size);
    for (uint64_t block = first; block < end; block++) {
        uint64_t key = reuse_key(request->file, block), distance;
        double weight = profile->reuse.weight;
        if (!reuse_samples(&profile->reuse, key) ||
            reuse_touch(&profile->reuse, key, &distance) < 0 || setup || request->op != OP_READ)
            continue;
        double reads = weight / (double)(end - first);
        size_t number = step_of(distance);
        if (number < PROFILE_STEPS - 1)
            profile->reach = MAX(profile->reach, number + 1);
        struct misses *step = &profile->steps[number];
        step->blocks += (float)weight;
        step->seeks += follows ? 0 : (float)reads;
        profile->samples++;
        profile->read_blocks += weight;
        profile->reads += reads;
    }
}

static double fading(double count, double least, int64_t elapsed)
{
    return count > least ? MAX(exp2(-(double)elapsed / HALF_LIFE_NS), least / count) : 1;
}

void profile_fade(struct profile *profile, int64_t elapsed)
{
    double factor = fading(profile->requests, LEAST_REQUESTS, elapsed);
    profile->requests *= factor;
    profile->following *= factor;
    profile->writes *= factor;
    profile->interleaved *= factor;

    factor = fading(profile->samples, LEAST_SAMPLES, elapsed);
    if (factor == 1)
        return;
    profile->samples *= factor;
    profile->reads *= factor;
    double blocks = 0;
    for (size_t i = 0; i < PROFILE_STEPS; i = profile_next_step(profile, i)) {
        struct misses *step = &profile->steps[i];
        /* What is left of an old phase is dropped before it turns into slow denormal numbers. */
        step->blocks = step->blocks < 1e-3F ? 0 : step->blocks * (float)factor;
        step->seeks = step->seeks <= 1e-6F ? 0 : step->seeks * (float)factor;
        blocks += step->blocks;
    }
    profile->read_blocks = blocks;
}

double profile_miss_ratio(const struct profile *profile, uint64_t bytes)
{
    double missed = 0;
    for (size_t step = profile_first_missed(bytes); step < PROFILE_STEPS;
         step = profile_next_step(profile, step))
        missed += profile->steps[step].blocks;
    return profile->read_blocks > 0 ? MIN(missed / profile->read_blocks, 1) : 0;
}
