/* Finds sequential readers and says what to read ahead of them, in fixed memory: 4,096 streams,
 * and up to 16 of one tenant in one file. */
#pragma once

#include "common/op.h"

#define STREAM_SETS 256
#define STREAM_WAYS 16

struct stream {
    uint64_t file;
    uint64_t next; /* where its next read should start */
    uint32_t tenant;
    uint32_t used;    /* its set's clock at its last read */
    int evidence;     /* bits of odds against its being chance */
    uint32_t loading; /* the user's count of prefetches in progress; it stays while there are any */
    uint64_t run;     /* bytes read so far; 0 in a free row */
    uint64_t window, ahead; /* the last range that was read ahead */
    uint64_t file_size;
    uint64_t crumb; /* of its last read */
    int64_t time;   /* likewise */
};

/* Zeroed is empty. */
struct streams {
    uint32_t clocks[STREAM_SETS];
    uint32_t abandoned[TENANT_LIMIT]; /* since the last census */
    struct stream rows[STREAM_SETS][STREAM_WAYS];
};

struct stream_read {
    uint32_t tenant;
    uint64_t file, offset, size; /* the size is not 0 */
    uint64_t file_size;          /* UINT64_MAX if unknown */
    uint64_t crumb;
    int64_t time;
};

/* Returns the stream that a read belongs to, or NULL if it is not known to be sequential. */
struct stream *streams_see(struct streams *streams, const struct stream_read *read);

/* Moves `window` and `ahead` on to the next range to fetch, if the reader has entered the last one
 * and that has arrived. Ranges grow with the run, up to `depth` bytes, and are whole blocks. */
bool stream_advance(struct stream *stream, uint64_t depth);

struct stream_census {
    uint32_t live;      /* streams that were read lately, or are waiting */
    uint32_t abandoned; /* streams whose readers left what was fetched for them */
};

/* Fills in census[tenant] for tenants numbered below `count`. An abandoned stream counts once. */
void streams_count(struct streams *streams, int64_t now, struct stream_census *census,
                   uint32_t count);
