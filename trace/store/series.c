#include "trace/store/series.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

struct series_name series_file_name(const char *prefix, uint32_t number)
{
    struct series_name name;
    snprintf(name.text, sizeof(name.text), "%s-%08" PRIu32 ".zst", prefix, number);
    return name;
}

uint32_t series_file_number(const char *prefix, const char *name)
{
    const char *dash = strchr(name, '-');
    uint32_t number = dash ? (uint32_t)strtoul(dash + 1, NULL, 10) : 0;
    return strcmp(series_file_name(prefix, number).text, name) == 0 ? number : 0;
}

ssize_t series_output_write(struct series_output *output, int fd, struct segment *segment,
                            struct payload *payload)
{
    struct buffer *packed = &output->packed;
    int status = segment_pack(output->compressor, segment, payload, packed);
    if (status < 0)
        return status;
    for (size_t done = 0; done < packed->size;) {
        ssize_t written = write(fd, packed->data + done, packed->size - done);
        if (written < 0 && errno != EINTR)
            return -errno;
        done += (size_t)MAX(written, 0);
    }
    return (ssize_t)packed->size;
}

int series_start_file(struct series *series, struct series_output *output)
{
    int fd = openat(output->directory, series_file_name(series->prefix, series->last + 1).text,
                    O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return -errno;
    auto_close(&series->fd);
    series->fd = fd;
    series->last++;
    series->bytes += roundup(series->file_bytes, BLOCK_BYTES) - series->file_bytes;
    series->file_bytes = 0;
    return 0;
}

int series_append(struct series *series, struct series_output *output, struct segment *segment,
                  struct payload *payload)
{
    segment->sequence = series->sequence;
    ssize_t size = series_output_write(output, series->fd, segment, payload);
    if (size < 0) {
        /* If this fails too, readers step over the torn end. */
        int ignored UNUSED = ftruncate(series->fd, (off_t)series->file_bytes);
        return (int)size;
    }
    series->sequence++;
    series->file_bytes += (uint64_t)size;
    series->bytes += (uint64_t)size;
    return 0;
}

uint64_t series_file_room(const struct series *series, int directory, uint32_t number)
{
    struct stat file;
    if (fstatat(directory, series_file_name(series->prefix, number).text, &file, 0) < 0)
        return 0;
    return roundup((uint64_t)file.st_size, BLOCK_BYTES);
}

void series_remove_oldest(struct series *series, int directory)
{
    uint64_t room = series_file_room(series, directory, series->first);
    unlinkat(directory, series_file_name(series->prefix, series->first++).text, 0);
    series->bytes -= MIN(room, series->bytes);
    if (room)
        return;
    /* Somebody else removed it, so its size is not known. */
    series->bytes = 0;
    for (uint32_t number = series->first; number <= series->last; number++)
        series->bytes += series_file_room(series, directory, number);
}
