#include <string.h>
#include <zstd.h>

#include "trace/import/importer.h"

struct unpack {
    FILE *in;
    const char **problem;
    bool started, within_frame;
    ZSTD_DCtx *context; /* NULL for plain text */
    ZSTD_inBuffer from;
    uint8_t bytes[64 * KIB];
};

static const struct other_packer {
    const char *magic, *problem;
} other_packers[] = {
    {"\x1f\x8b", "it is packed with gzip; run: zcat FILE | insttrace import - TRACE"},
    {"\xfd\x37zXZ", "it is packed with xz; run: xzcat FILE | insttrace import - TRACE"},
    {"BZh9", "it is packed with bzip2; run: bzcat FILE | insttrace import - TRACE"},
    {"PK\x03\x04", "it is a workbook or a zip archive; save it as CSV, or unpack it"},
    {"\x5e\x2a\x4d\x18\x38", "it is part of an instfs trace already; read that directly"},
};

static ssize_t give_up(struct unpack *unpack, const char *problem)
{
    *unpack->problem = problem;
    errno = EBADMSG;
    return -1;
}

static bool starts_with(const struct unpack *unpack, size_t at, const char *magic)
{
    return unpack->from.size >= at + strlen(magic) &&
           memcmp(unpack->bytes + at, magic, strlen(magic)) == 0;
}

static ssize_t refill(struct unpack *unpack)
{
    size_t got = fread(unpack->bytes, 1, sizeof(unpack->bytes), unpack->in);
    unpack->from = (ZSTD_inBuffer){unpack->bytes, got, 0};
    if (ferror(unpack->in))
        return -1;
    if (TAKE_LEAVING(unpack->started, true))
        return 0;
    for (size_t i = 0; i < ARRAY_SIZE(other_packers); i++)
        if (starts_with(unpack, 0, other_packers[i].magic))
            return give_up(unpack, other_packers[i].problem);
    bool packed =
        starts_with(unpack, 0, "\x28\xb5\x2f\xfd") || starts_with(unpack, 1, "\x2a\x4d\x18");
    return packed && !(unpack->context = ZSTD_createDCtx()) ? -1 : 0;
}

static ssize_t read_some(void *cookie, char *buffer, size_t size)
{
    struct unpack *unpack = cookie;
    ZSTD_inBuffer *from = &unpack->from;
    ZSTD_outBuffer to = {buffer, size, 0};
    while (to.pos == 0) {
        if (from->pos == from->size && refill(unpack) < 0)
            return -1;
        if (!unpack->context) {
            size = MIN(size, from->size - from->pos);
            memcpy(buffer, unpack->bytes + from->pos, size);
            from->pos += size;
            return (ssize_t)size;
        }
        if (from->size == 0 && !unpack->within_frame)
            return 0;
        size_t left = ZSTD_decompressStream(unpack->context, &to, from);
        if (ZSTD_isError(left))
            return give_up(unpack,
                           "its zstd data is damaged, or needs over 128 MiB to unpack; try: "
                           "zstd -dc --long=31 FILE | insttrace import - TRACE");
        unpack->within_frame = left != 0;
        if (from->size == 0 && to.pos == 0 && left)
            return give_up(unpack, "its zstd data is cut short; get a whole copy");
    }
    return (ssize_t)to.pos;
}

static int finish(void *cookie)
{
    struct unpack *unpack = cookie;
    ZSTD_freeDCtx(unpack->context);
    free(unpack);
    return 0;
}

FILE *unpack_open(FILE *in, const char **problem)
{
    struct unpack *unpack = calloc(1, sizeof(*unpack));
    if (!unpack)
        return NULL;
    unpack->in = in;
    unpack->problem = problem;
    FILE *file =
        fopencookie(unpack, "r", (cookie_io_functions_t){.read = read_some, .close = finish});
    if (!file)
        free(unpack);
    return file;
}
