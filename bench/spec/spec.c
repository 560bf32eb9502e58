/* What follows from a workload's keys. */
#include "bench/spec/spec.h"

#include <inttypes.h>
#include <math.h>

#include "common/units.h"

#define SECTOR_BYTES 512
#define OPEN_LOOP_DEPTH 64
#define THREAD_LIMIT 4096
#define BUFFER_LIMIT (4 * GIB)

void spec_init(struct spec *spec, const char *name)
{
    *spec = (struct spec){
        .mix = {[CALL_READ] = 50, [CALL_WRITE] = 50},
        .size_mean = BLOCK_BYTES,
        .streams = 1,
        .files = 100,
        .files_per_directory = 100,
        .working_set = 1,
        .processes = 1,
        .seed = 1,
        .priming = 2 * NS_PER_S,
    };
    struct error unused;
    snprintf(spec->name, sizeof spec->name, "%s", name);
    distribution_parse(&spec->file_size, "1M", QUANTITY_SIZE, &unused);
    distribution_parse(&spec->arrivals, "exponential 1s", QUANTITY_TIME, &unused);
}

static double writing_weight(const struct spec *spec)
{
    return spec->mix[CALL_WRITE] + spec->mix[CALL_APPEND];
}

void spec_set_read_frac(struct spec *spec, double fraction)
{
    double writing = writing_weight(spec), all = spec->mix[CALL_READ] + writing;
    double appending = writing > 0 ? spec->mix[CALL_APPEND] / writing : 0;
    spec->mix[CALL_READ] = all * fraction;
    spec->mix[CALL_WRITE] = all * (1 - fraction) * (1 - appending);
    spec->mix[CALL_APPEND] = all * (1 - fraction) * appending;
}

double spec_read_frac(const struct spec *spec)
{
    double all = spec->mix[CALL_READ] + writing_weight(spec);
    return all > 0 ? spec->mix[CALL_READ] / all : 0;
}

static double total_weight(const struct spec *spec)
{
    double total = 0;
    for (size_t i = 0; i < CALL_COUNT; i++)
        total += spec->mix[i];
    return total;
}

double spec_share(const struct spec *spec, enum call call)
{
    return spec->mix[call] / total_weight(spec);
}

static double side_mean(const struct spec *spec, const struct distribution *sizes)
{
    return sizes->count ? distribution_mean(sizes) : (double)spec->size_mean;
}

double spec_size_mean(const struct spec *spec)
{
    double reads = spec_read_frac(spec);
    return reads * side_mean(spec, &spec->read_size) +
           (1 - reads) * side_mean(spec, &spec->write_size);
}

static uint64_t unit_for(const struct spec *spec, double mean)
{
    /* Rounding must not turn a mean of exactly one block into sectors. */
    mean = round(mean);
    if (spec->direct || mean >= BLOCK_BYTES)
        return BLOCK_BYTES;
    uint64_t unit = SECTOR_BYTES;
    while (unit > 1 && (double)unit > mean)
        unit /= 2;
    return unit;
}

uint64_t spec_unit(const struct spec *spec)
{
    return unit_for(spec, spec_size_mean(spec));
}

void spec_sizes(const struct spec *spec, enum call call, struct distribution *sizes)
{
    *sizes = call == CALL_READ ? spec->read_size : spec->write_size;
    double mean = (double)spec->size_mean;
    if (!sizes->count)
        distribution_binomial(sizes, mean, (double)unit_for(spec, mean));
}

static double largest_request(const struct spec *spec, enum call call)
{
    struct distribution sizes;
    double file =
        spec->unique_bytes ? (double)spec->unique_bytes : distribution_max(&spec->file_size);
    spec_sizes(spec, call, &sizes);
    for (struct distribution_term *term = sizes.terms; term < sizes.terms + sizes.count; term++)
        if (fmax(term->a, term->b) >= SIZE_WHOLE)
            *term = (struct distribution_term){SHAPE_UNIFORM, file, file, term->weight};
    return distribution_max(&sizes);
}

uint64_t spec_largest_call(const struct spec *spec)
{
    double largest = fmax(largest_request(spec, CALL_READ), largest_request(spec, CALL_WRITE));
    uint64_t limit = spec->transfer ?: REQUEST_LIMIT;
    uint64_t bytes = (uint64_t)ceil(fmin(fmax(largest, 1), (double)limit));
    return MIN(roundup(bytes, BLOCK_BYTES), limit);
}

uint64_t spec_depth(const struct spec *spec)
{
    if (spec->depth)
        return spec->depth;
    return spec->rate > 0 ? MAX(OPEN_LOOP_DEPTH / spec->processes, 4) : 1;
}

static int check_files(const struct spec *spec, struct error *error)
{
    uint64_t each = spec->unique_bytes / (spec->processes * spec->streams);
    double mean = spec_size_mean(spec);
    if (spec->unique_bytes && (double)each < fmax(mean, BLOCK_BYTES))
        return error_set(error, -EINVAL,
                         "unique-bytes leaves %s for each file, which is under a request or a "
                         "block; raise it, or lower size-mean or processes",
                         units_size((double)each).text);
    if (!spec->unique_bytes && spec->files < spec->processes)
        return error_set(error, -EINVAL, "each process needs a file of its own; raise files");
    if (!spec->unique_bytes && distribution_max(&spec->file_size) >= SIZE_WHOLE)
        return error_set(error, -EINVAL, "file-size is too large; give a size such as 64K");
    return 0;
}

int spec_check(const struct spec *spec, struct error *error)
{
    uint64_t in_flight = spec->processes * spec_depth(spec);
    if (total_weight(spec) <= 0)
        return error_set(error, -EINVAL, "the mix is empty; give an operation a weight above 0");
    if (spec->rate > 0 && distribution_mean(&spec->think) > 0)
        return error_set(error, -EINVAL,
                         "rate makes an open loop, which has no think time; set one of them to 0");
    if (spec->direct && !spec->read_size.count && spec->size_mean < BLOCK_BYTES)
        return error_set(error, -EINVAL, "direct needs whole blocks; raise size-mean to 4K");
    if (spec->direct && spec->transfer % BLOCK_BYTES)
        return error_set(error, -EINVAL,
                         "direct needs whole blocks; make transfer a multiple of 4K");
    if (in_flight > THREAD_LIMIT)
        return error_set(error, -EINVAL,
                         "processes times depth is %" PRIu64 "; lower it to at most %d", in_flight,
                         THREAD_LIMIT);
    if (in_flight * roundup(spec_largest_call(spec), BLOCK_BYTES) > BUFFER_LIMIT)
        return error_set(error, -EINVAL,
                         "the requests in flight would take over %s of memory; lower depth, "
                         "processes or the request size",
                         units_size(BUFFER_LIMIT).text);
    return check_files(spec, error);
}
