#include "trace/store/scan.h"

#include <string.h>
#include <sys/stat.h>

int scan_start(struct scan *scan, int fd)
{
    struct stat file;
    if (fstat(fd, &file) < 0)
        return -errno;
    *scan = (struct scan){.fd = fd, .size = S_ISREG(file.st_mode) ? (uint64_t)file.st_size : 0};
    return 0;
}

/* The first place from `offset` on that starts like a header, or the end. */
static uint64_t find_magic(const struct scan *scan, uint64_t offset)
{
    char chunk[4096];
    for (; offset < scan->size; offset += sizeof(chunk) - SEGMENT_MAGIC_SIZE) {
        ssize_t got = pread(scan->fd, chunk, sizeof(chunk), (off_t)offset);
        const char *found = memmem(chunk, (size_t)MAX(got, 0), SEGMENT_MAGIC, SEGMENT_MAGIC_SIZE);
        if (found)
            return MIN(offset + (uint64_t)(found - chunk), scan->size);
    }
    return scan->size;
}

static int read_header(const struct scan *scan, uint64_t offset, struct segment *segment)
{
    uint8_t header[SEGMENT_HEADER_SIZE];
    if (pread(scan->fd, header, sizeof(header), (off_t)offset) != sizeof(header))
        return -EBADMSG;
    return segment_parse(header, segment);
}

int scan_next(struct scan *scan, struct segment *segment)
{
    for (bool lost = false; scan->next < scan->size; lost = true) {
        uint64_t offset = scan->next, left = scan->size - offset;
        int status = read_header(scan, offset, segment);
        if (status == -EPROTONOSUPPORT)
            return status;
        if (status == 0 && SEGMENT_HEADER_SIZE + segment->packed_size <= left) {
            scan->offset = offset;
            scan->next = offset + SEGMENT_HEADER_SIZE + segment->packed_size;
            return 1;
        }
        /* Bytes may have gone from within the last segment, so what follows is searched too. */
        bool was_first = scan->offset + SEGMENT_HEADER_SIZE > offset;
        uint64_t from = lost || was_first ? offset + 1 : scan->offset + SEGMENT_HEADER_SIZE;
        scan->next = find_magic(scan, from);
        if (scan->next == scan->size && (status == 0 || left < SEGMENT_HEADER_SIZE))
            scan->torn = true;
        else
            scan->gaps += !lost;
    }
    return 0;
}
