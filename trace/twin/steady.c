#include <inttypes.h>
#include <math.h>

#include "common/clock.h"
#include "common/units.h"
#include "trace/twin/twin.h"

/* What instbench takes. */
#define REQUEST_LIMIT (32.0 * MIB)
#define PROCESS_LIMIT 1024
#define DEPTH_LIMIT 4096

/* Opens and closes come with the use of a file, and are not operations of a mix. */
static const char *const calls[OP_COUNT] = {
    [OP_READ] = "read",       [OP_WRITE] = "write",     [OP_FSYNC] = "fsync",
    [OP_CREATE] = "create",   [OP_LOOKUP] = "lookup",   [OP_GETATTR] = "getattr",
    [OP_SETATTR] = "setattr", [OP_UNLINK] = "remove",   [OP_RENAME] = "rename",
    [OP_LINK] = "link",       [OP_SYMLINK] = "symlink", [OP_READLINK] = "readlink",
    [OP_MKDIR] = "mkdir",     [OP_RMDIR] = "rmdir",     [OP_OPENDIR] = "readdir",
    [OP_STATFS] = "statfs",   [OP_ACCESS] = "access",
};

static uint64_t weight_of(const struct portrait *portrait, enum op op)
{
    return op == OP_READ || op == OP_WRITE ? portrait->transfers[op == OP_WRITE]
           : calls[op]                     ? portrait->ops[op]
                                           : 0;
}

static double put_sizes(FILE *out, const char *key, const struct sizes *sizes, double limit)
{
    double largest = 0;
    for (size_t i = 0; i < ARRAY_SIZE(sizes->counts); i++) {
        if (!sizes->counts[i])
            continue;
        largest = fmin(fmax(round(sizes->sums[i] / (double)sizes->counts[i]), 1), limit);
        fprintf(out, "%s = %s:%" PRIu64 "\n", key, units_exact_size((uint64_t)largest).text,
                sizes->counts[i]);
    }
    return largest;
}

static void put_open_loop(FILE *out, enum arrival_pattern pattern, const struct time_fit *gaps,
                          double rate)
{
    fprintf(out, "rate = %.6f\n", fmin(fmax(rate, 1e-6), 1e9));
    if (pattern != ARRIVALS_BURSTY) {
        fprintf(out, "arrivals = %s\n", pattern == ARRIVALS_POISSON ? "poisson" : "fixed");
        return;
    }
    for (unsigned k = 0; k < gaps->best.phases; k++)
        fprintf(out, "arrivals = exponential %.0fns:%.9f\n", fmax(gaps->best.means[k] * 1e9, 1),
                fmax(gaps->best.weights[k], 1e-9));
}

/* Requests that came on a clock of their own are an open loop. Others waited for their replies. */
static void put_load(FILE *out, const struct twin *twin, uint64_t processes, double ops)
{
    struct portrait *portrait = twin->portrait;
    struct time_fit gaps = fit_times(&portrait->gaps);
    enum arrival_pattern pattern = fit_pattern(&portrait->gaps, &gaps);
    double seconds = clock_seconds(portrait->span.last_ns - portrait->span.first_ns);
    double depth = portrait->depth / (double)processes;
    fprintf(out, "processes = %" PRIu64 "\nops = %.0f\n", processes, ops);
    if (seconds > 0 &&
        (trace_info(twin->trace)->origin.source ||
         (pattern == ARRIVALS_POISSON && depth > 1.1 && portrait->busy_frac < 0.95))) {
        put_open_loop(out, pattern, &gaps, ops / seconds);
        return;
    }
    depth = fmin(fmax(ceil(depth - 0.25), 1), DEPTH_LIMIT);
    fprintf(out, "depth = %.0f\n", depth);
    double think = ((double)processes * depth * seconds - portrait->waiting_s) / ops;
    if (think > 0.05 * portrait->waiting_s / ops && think > 50e-6)
        fprintf(out, "think = %.0fus\n", think * 1e6);
}

void twin_write_steady(FILE *out, const struct twin *twin)
{
    const struct portrait *portrait = twin->portrait;
    uint64_t processes = MIN(MAX(portrait->processes, 1), PROCESS_LIMIT), ops = 0;
    for (enum op op = 0; op < OP_COUNT; op++)
        ops += weight_of(portrait, op);
    twin_write_header(out, "steady mix");
    put_load(out, twin, processes, (double)MAX(ops, 1));
    double largest =
        fmax(put_sizes(out, "read-size", &portrait->request_sizes[0], REQUEST_LIMIT), BLOCK_BYTES);
    largest =
        fmax(put_sizes(out, "write-size", &portrait->request_sizes[1], REQUEST_LIMIT), largest);
    fprintf(out, "seq-frac = %.4f\n", portrait_seq_frac(portrait));
    if (2 * portrait->stable_writes > portrait->transfers[1])
        fputs("sync = yes\n", out);
    if (portrait->times_transfers) {
        uint64_t least = 4 * (uint64_t)largest * processes;
        fprintf(out, "unique-bytes = %s\n",
                units_exact_size(roundup(MAX(portrait->unique_bytes, least), BLOCK_BYTES)).text);
    } else if (portrait->files) {
        fprintf(out, "files = %" PRIu64 "\n", MAX(portrait->files, processes));
        put_sizes(out, "file-size", &portrait->file_sizes, GIB);
    }
    fputs(ops ? "\n[mix]\n" : "\n[mix]\nopen = 1\n", out);
    for (enum op op = 0; op < OP_COUNT; op++)
        if (weight_of(portrait, op))
            fprintf(out, "%s = %" PRIu64 "\n", calls[op], weight_of(portrait, op));
}
