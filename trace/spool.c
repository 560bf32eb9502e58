#include "trace/spool.h"

#include <limits.h>
#include <string.h>
#include <sys/mman.h>

const char *spool_directory(void)
{
    const char *directory = getenv("TMPDIR");
    return directory && *directory ? directory : "/tmp";
}

int spool_refuse(struct error *error)
{
    int number = errno ?: EIO;
    return error_set(error, -number,
                     "cannot keep working data in %s: %s; set TMPDIR to another place",
                     spool_directory(), strerror(number));
}

int spool_open_nameless(void)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/insttrace-XXXXXX", spool_directory());
    AUTO_CLOSE int fd = mkstemp(path);
    return fd >= 0 && unlink(path) == 0 ? TAKE_FD(fd) : -1;
}

static FILE *open_nameless(void)
{
    AUTO_CLOSE int fd = spool_open_nameless();
    FILE *file = fd >= 0 ? fdopen(fd, "w+") : NULL;
    if (file)
        TAKE_FD(fd);
    return file;
}

int spool_put(struct spool *spool, const void *item, size_t size, struct error *error)
{
    if ((!spool->file && !(spool->file = open_nameless())) ||
        fwrite_unlocked(item, size, 1, spool->file) != 1)
        return spool_refuse(error);
    spool->size += size;
    return 0;
}

int spool_map(struct spool *spool, struct error *error)
{
    if (!spool->size)
        return 0;
    if (fflush(spool->file) != 0)
        return spool_refuse(error);
    void *data =
        mmap(NULL, spool->size, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(spool->file), 0);
    if (data == MAP_FAILED)
        return spool_refuse(error);
    spool->data = data;
    return 0;
}

void spool_free(struct spool *spool)
{
    if (spool->data)
        munmap(spool->data, spool->size);
    auto_fclose(&spool->file);
    *spool = (struct spool){0};
}
