#include "trace/format/segment.h"

#include <endian.h>
#include <string.h>
#include <xxhash.h>

/* A shorter part does not repay an entropy table of its own. */
#define SHORTEST_PART 512

/* Little-endian. To zstd it is a skippable frame, so its own tools can test a trace's files. */
struct header {
    char magic[SEGMENT_MAGIC_SIZE];
    uint16_t version;
    uint8_t type, flags;
    uint32_t sequence, volume, packed_size, size;
    uint64_t first_ns, last_ns, checksum, header_checksum;
};
_Static_assert(sizeof(struct header) == SEGMENT_HEADER_SIZE, "the header has no padding");

void payload_break(struct payload *payload)
{
    size_t count = BUFFER_COUNT(payload->breaks, size_t);
    size_t last = count ? BUFFER_ITEMS(payload->breaks, size_t)[count - 1] : 0;
    if (payload->bytes.size - last >= SHORTEST_PART)
        buffer_put(&payload->breaks, &payload->bytes.size, sizeof(size_t));
}

void payload_free(struct payload *payload)
{
    buffer_free(&payload->bytes);
    buffer_free(&payload->breaks);
}

ZSTD_CCtx *segment_compressor(void)
{
    ZSTD_CCtx *compressor = ZSTD_createCCtx();
    if (compressor) {
        /* Columns gain from entropy coding and long runs. Short matches only cost time. */
        ZSTD_CCtx_setParameter(compressor, ZSTD_c_compressionLevel, 1);
        ZSTD_CCtx_setParameter(compressor, ZSTD_c_windowLog, 17);
        ZSTD_CCtx_setParameter(compressor, ZSTD_c_hashLog, 10);
        ZSTD_CCtx_setParameter(compressor, ZSTD_c_minMatch, 7);
    }
    return compressor;
}

static uint64_t header_checksum(const struct header *header)
{
    return htole64(XXH3_64bits(header, offsetof(struct header, header_checksum)));
}

static void put_header(const struct segment *segment, uint8_t *to)
{
    struct header header = {
        .version = htole16((uint16_t)segment->version),
        .type = (uint8_t)segment->type,
        .flags = (uint8_t)segment->flags,
        .sequence = htole32(segment->sequence),
        .volume = htole32(segment->volume),
        .packed_size = htole32(segment->packed_size),
        .size = htole32(segment->size),
        .first_ns = htole64((uint64_t)segment->first_ns),
        .last_ns = htole64((uint64_t)segment->last_ns),
        .checksum = htole64(segment->checksum),
    };
    memcpy(header.magic, SEGMENT_MAGIC, sizeof(header.magic));
    header.header_checksum = header_checksum(&header);
    memcpy(to, &header, sizeof(header));
}

static int compress(ZSTD_CCtx *compressor, const struct payload *payload, ZSTD_outBuffer *to)
{
    size_t count = BUFFER_COUNT(payload->breaks, size_t);
    ZSTD_inBuffer from = {.src = payload->bytes.data};
    ZSTD_CCtx_reset(compressor, ZSTD_reset_session_only);
    ZSTD_CCtx_setPledgedSrcSize(compressor, payload->bytes.size);
    for (size_t i = 0; i <= count; i++) {
        from.size = i < count ? BUFFER_ITEMS(payload->breaks, size_t)[i] : payload->bytes.size;
        if (ZSTD_compressStream2(compressor, to, &from, i < count ? ZSTD_e_flush : ZSTD_e_end))
            return -ENOMEM;
    }
    return 0;
}

int segment_pack(ZSTD_CCtx *compressor, struct segment *segment, struct payload *payload,
                 struct buffer *out)
{
    size_t room = ZSTD_compressBound(payload->bytes.size) + payload->breaks.size;
    if (room > SEGMENT_SIZE_LIMIT)
        return -EFBIG;
    out->size = 0;
    if (payload->bytes.failed || !buffer_extend(out, SEGMENT_HEADER_SIZE + room))
        return -ENOMEM;
    ZSTD_outBuffer to = {.dst = out->data + SEGMENT_HEADER_SIZE, .size = room};
    int status = compress(compressor, payload, &to);
    if (status < 0)
        return status;
    segment->version = SEGMENT_VERSION;
    segment->size = (uint32_t)payload->bytes.size;
    segment->packed_size = (uint32_t)to.pos;
    segment->checksum = XXH3_64bits(to.dst, to.pos);
    put_header(segment, out->data);
    out->size = SEGMENT_HEADER_SIZE + to.pos;
    payload->bytes.size = payload->breaks.size = 0;
    return 0;
}

int segment_parse(const uint8_t header[SEGMENT_HEADER_SIZE], struct segment *segment)
{
    struct header stored;
    memcpy(&stored, header, sizeof(stored));
    if (memcmp(stored.magic, SEGMENT_MAGIC, sizeof(stored.magic)) != 0 ||
        stored.header_checksum != header_checksum(&stored))
        return -EBADMSG;
    *segment = (struct segment){
        .version = le16toh(stored.version),
        .type = stored.type,
        .flags = stored.flags,
        .sequence = le32toh(stored.sequence),
        .volume = le32toh(stored.volume),
        .packed_size = le32toh(stored.packed_size),
        .size = le32toh(stored.size),
        .first_ns = segment_time(le64toh(stored.first_ns)),
        .last_ns = segment_time(le64toh(stored.last_ns)),
        .checksum = le64toh(stored.checksum),
    };
    if (segment->version > SEGMENT_VERSION)
        return -EPROTONOSUPPORT;
    return MAX(segment->size, segment->packed_size) > SEGMENT_SIZE_LIMIT ? -EBADMSG : 0;
}

void unpacker_free(struct unpacker *unpacker)
{
    ZSTD_freeDCtx(TAKE(unpacker->context));
    buffer_free(&unpacker->packed);
    buffer_free(&unpacker->bytes);
}

int segment_unpack(struct unpacker *unpacker, int fd, uint64_t offset,
                   const struct segment *segment, struct span *payload)
{
    if (!unpacker->context)
        unpacker->context = ZSTD_createDCtx();
    unpacker->packed.size = unpacker->bytes.size = 0;
    void *packed = buffer_extend(&unpacker->packed, segment->packed_size);
    void *bytes = buffer_extend(&unpacker->bytes, segment->size);
    if (!unpacker->context || !packed || !bytes)
        return -ENOMEM;
    ssize_t got = pread(fd, packed, segment->packed_size, (off_t)(offset + SEGMENT_HEADER_SIZE));
    if (got != (ssize_t)segment->packed_size ||
        XXH3_64bits(packed, segment->packed_size) != segment->checksum ||
        ZSTD_decompressDCtx(unpacker->context, bytes, segment->size, packed,
                            segment->packed_size) != segment->size)
        return -EBADMSG;
    *payload = (struct span){.at = bytes, .size = segment->size};
    return 0;
}
