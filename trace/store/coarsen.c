#include "trace/store/coarsen.h"

#include <fcntl.h>

#include "trace/format/totals.h"
#include "trace/store/directory.h"
#include "trace/store/scan.h"

#define CLOSED_BYTES_GOAL (256 * KIB)

struct rewrite {
    struct series_output *output;
    int fd;
    uint32_t first_volume, sequence;
    struct payload copy;
    struct ledger ledger;
};

static int put(struct rewrite *rewrite, struct segment *segment, struct payload *payload)
{
    ssize_t size = series_output_write(rewrite->output, rewrite->fd, segment, payload);
    return (int)MIN(size, 0);
}

static int put_merged(struct rewrite *rewrite)
{
    struct segment segment = ledger_segment(&rewrite->ledger, 0);
    segment.flags |= SEGMENT_IN_JOURNAL;
    segment.sequence = rewrite->sequence;
    return put(rewrite, &segment, &rewrite->ledger.closed);
}

static int take_segment(struct rewrite *rewrite, struct segment *segment, struct span payload)
{
    rewrite->sequence = segment->sequence;
    if (segment->type != SEGMENT_TOTALS || segment->volume >= rewrite->first_volume) {
        buffer_put(&rewrite->copy.bytes, payload.at, payload.size);
        return put(rewrite, segment, &rewrite->copy);
    }
    struct totals totals = {0};
    int status;
    while ((status = totals_decode(&payload, &totals)) > 0) {
        struct tally *into = ledger_tally(&rewrite->ledger, totals.tenant, totals.start_ns);
        if (into)
            tally_merge(into, &totals.tally);
    }
    tally_free(&totals.tally);
    bool full = rewrite->ledger.closed.bytes.size > CLOSED_BYTES_GOAL;
    return status == 0 && full ? put_merged(rewrite) : status;
}

static int rewrite_all(struct rewrite *rewrite, int from)
{
    AUTO_UNPACKER struct unpacker unpacker = {0};
    struct scan scan;
    struct segment segment;
    int status = scan_start(&scan, from);
    while (status == 0 && (status = scan_next(&scan, &segment)) > 0) {
        struct span payload;
        status = segment_unpack(&unpacker, from, scan.offset, &segment, &payload);
        if (status == 0)
            status = take_segment(rewrite, &segment, payload);
    }
    if (status < 0)
        return status;
    /* A rewrite would hide the damage. */
    if (scan.gaps || scan.torn)
        return -EBADMSG;
    ledger_close(&rewrite->ledger, TIME_NEVER);
    return put_merged(rewrite);
}

int coarsen_file(struct series *journal, struct series_output *output, uint32_t number,
                 uint32_t first_volume, int64_t period_ns)
{
    int directory = output->directory;
    struct series_name name = series_file_name(journal->prefix, number);
    AUTO_FREE struct rewrite *rewrite = calloc(1, sizeof(*rewrite));
    AUTO_CLOSE int from = openat(directory, name.text, O_RDONLY | O_CLOEXEC);
    if (!rewrite || from < 0)
        return rewrite ? -errno : -ENOMEM;
    AUTO_CLOSE int to =
        openat(directory, DIRECTORY_SCRATCH, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (to < 0)
        return -errno;
    rewrite->output = output;
    rewrite->fd = to;
    rewrite->first_volume = first_volume;
    rewrite->ledger.period_ns = period_ns;
    int status = rewrite_all(rewrite, from);
    ledger_free(&rewrite->ledger);
    payload_free(&rewrite->copy);

    uint64_t before = series_file_room(journal, directory, number);
    if (status == 0 && renameat(directory, DIRECTORY_SCRATCH, directory, name.text) < 0)
        status = -errno;
    if (status < 0)
        unlinkat(directory, DIRECTORY_SCRATCH, 0);
    journal->bytes += series_file_room(journal, directory, number) - before;
    return status;
}
