/* The unit of a trace's files: a checksummed header, then one zstd frame. docs/trace-format.md
 * is the specification. */
#pragma once

#include <zstd.h>

#include "trace/format/bytes.h"

#define SEGMENT_VERSION 1
#define SEGMENT_HEADER_SIZE 64
#define SEGMENT_MAGIC "\x5e\x2a\x4d\x18\x38\0\0\0IFST"
#define SEGMENT_MAGIC_SIZE 12

#define SEGMENT_SIZE_LIMIT (32 * MIB) /* packed or unpacked */
#define SEGMENT_TEXT_LIMIT (12 * MIB) /* of one string; the writer cuts a longer one */

/* What a reader hands on is within these, so that adding a few cannot overflow. */
#define SEGMENT_TIME_LIMIT (INT64_C(1) << 61)
#define SEGMENT_DURATION_LIMIT (INT64_C(1) << 50)

enum segment_type {
    SEGMENT_ORIGIN,
    SEGMENT_NOTES,
    SEGMENT_DETAIL,
    SEGMENT_TOTALS,
    SEGMENT_END,
};

enum segment_flag {
    SEGMENT_IN_JOURNAL = 1 << 0,
    SEGMENT_FILTERED = 1 << 1, /* trace.filter left records out, so the totals speak for it */
    SEGMENT_COARSE = 1 << 2,   /* totals that were merged into longer periods */
};

struct segment {
    unsigned version, type, flags;
    uint32_t sequence; /* within its series of files, from 0 */
    uint32_t volume;   /* the detail file that holds it, or that its totals sum up; 0 for none */
    uint32_t packed_size, size;
    int64_t first_ns, last_ns;
    uint64_t checksum; /* of the packed bytes */
};

/* What goes into a segment. Parts with different statistics are compressed apart. */
struct payload {
    struct buffer bytes;
    struct buffer breaks; /* of size_t */
};

void payload_break(struct payload *payload);
void payload_free(struct payload *payload);

ZSTD_CCtx *segment_compressor(void);

/* Replaces `out` with the header and the frame, and empties the payload. Fills in the segment's
 * version, sizes and checksum. */
int segment_pack(ZSTD_CCtx *compressor, struct segment *segment, struct payload *payload,
                 struct buffer *out);

/* -EBADMSG if it is no header, -EPROTONOSUPPORT if it is from a later version. */
int segment_parse(const uint8_t header[SEGMENT_HEADER_SIZE], struct segment *segment);

/* Zeroed is ready. */
struct unpacker {
    ZSTD_DCtx *context;
    struct buffer packed, bytes;
};

void unpacker_free(struct unpacker *unpacker);
#define AUTO_UNPACKER CLEANUP(unpacker_free)

/* Reads the segment whose header is at `offset`. The payload lasts until the next call. -EBADMSG
 * if it is damaged or cannot be read. */
int segment_unpack(struct unpacker *unpacker, int fd, uint64_t offset,
                   const struct segment *segment, struct span *payload);

static inline int64_t segment_time(uint64_t stored)
{
    return MIN(MAX((int64_t)stored, 0), SEGMENT_TIME_LIMIT);
}

static inline int64_t segment_duration(uint64_t stored)
{
    return MIN(MAX((int64_t)stored, 0), SEGMENT_DURATION_LIMIT);
}
