#include "trace/store/directory.h"

#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "trace/store/series.h"
#include "trace/writer.h"

/* A reader that asks for the writer holds the lock for a moment. */
#define LOCK_TRIES 20

int directory_make(const char *path)
{
    if (mkdir(path, 0700) == 0)
        return 1;
    if (errno != ENOENT || !*path)
        return errno == EEXIST ? 0 : -errno;
    AUTO_FREE char *copy = strdup(path);
    if (!copy)
        return -ENOMEM;
    const char *parent = dirname(copy);
    int made = strcmp(parent, path) == 0 ? -ENOENT : directory_make(parent);
    if (made < 0)
        return made;
    if (mkdir(path, 0700) == 0 || errno == EEXIST)
        return made + 1;
    int status = -errno;
    directory_unmake(parent, made);
    return status;
}

void directory_unmake(const char *path, int count)
{
    AUTO_FREE char *copy = strdup(path);
    for (char *at = copy; at && count > 0 && rmdir(at) == 0; count--)
        at = dirname(at);
}

static int is_listed(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0 &&
           strcmp(entry->d_name, "lost+found") != 0;
}

static int count_entries(int fd, int (*select)(const struct dirent *))
{
    AUTO_FREE struct dirent **entries = NULL;
    int count = scandirat(fd, ".", &entries, select, NULL);
    for (int i = 0; i < count; i++)
        free(entries[i]);
    return count;
}

int directory_is_trace_file(const struct dirent *entry)
{
    return series_file_number(SERIES_DETAIL, entry->d_name) ||
           series_file_number(SERIES_JOURNAL, entry->d_name);
}

static int is_foreign(const struct dirent *entry)
{
    return is_listed(entry) && !directory_is_trace_file(entry) &&
           strcmp(entry->d_name, DIRECTORY_SCRATCH) != 0 &&
           strncmp(entry->d_name, DIRECTORY_DATABASE, strlen(DIRECTORY_DATABASE)) != 0;
}

bool trace_is_trace(const char *directory)
{
    AUTO_CLOSE int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int files = fd < 0 ? 0 : count_entries(fd, directory_is_trace_file);
    return files > 0 && count_entries(fd, is_foreign) == 0;
}

/* Where the filesystem has no locks, a live trace merely looks cut. */
static bool lock(int fd)
{
    for (int try = 0; try < LOCK_TRIES; try++) {
        if (flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
            return true;
        usleep(1000);
    }
    return false;
}

int directory_claim(const char *path, int *made, struct error *error)
{
    *made = directory_make(path);
    if (*made < 0)
        return error_set(error, *made, "cannot make the trace directory %s: %s; name another place",
                         path, strerror(-*made));
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return error_set(error, -errno,
                         "cannot put a trace in %s: %s; name a new or empty directory", path,
                         strerror(errno));
    if (!lock(fd) || count_entries(fd, is_listed) != 0)
        return error_set(error, -EEXIST,
                         "%s is not empty; name a new or empty directory for the trace", path);
    /* A directory that is shared on purpose, such as an empty /tmp, stays so. The files are
     * private either way. */
    struct stat directory;
    if (fstat(fd, &directory) == 0 && !(directory.st_mode & S_ISVTX) &&
        directory.st_uid == geteuid())
        fchmod(fd, directory.st_mode & 0700);
    return TAKE_FD(fd);
}

bool directory_has_writer(int fd)
{
    if (flock(fd, LOCK_SH | LOCK_NB) < 0)
        return errno == EWOULDBLOCK;
    flock(fd, LOCK_UN);
    return false;
}
