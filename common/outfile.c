#include "common/outfile.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "common/clock.h"

static int write_stream(FILE *out, const char *name, outfile_writer *write, void *context,
                        struct error *error)
{
    int status = write(out, context, error);
    if (status >= 0 && (fflush(out) != 0 || ferror(out)))
        return error_errno(error, "cannot write %s", name);
    return status;
}

/* The temporary name is hidden and has no extension, so that a collector does not pick it up. */
static int replace(const char *path, const struct stat *old, outfile_writer *write, void *context,
                   struct error *error)
{
    const char *slash = strrchr(path, '/');
    char temporary[PATH_MAX + 64];
    snprintf(temporary, sizeof(temporary), "%.*s.instfs-%d-%llx",
             slash ? (int)(slash + 1 - path) : 0, path, getpid(), (unsigned long long)clock_now());
    FILE *out = fopen(temporary, "wxe");
    if (!out)
        return error_errno(error, "cannot write %s", path);
    int status = old && fchmod(fileno(out), old->st_mode & 0777) < 0
                     ? error_errno(error, "cannot write %s", path)
                     : write_stream(out, path, write, context, error);
    if (fclose(out) != 0 && status >= 0)
        status = error_errno(error, "cannot write %s", path);
    if (status >= 0 && rename(temporary, path) < 0)
        status = error_errno(error, "cannot replace %s", path);
    if (status < 0)
        unlink(temporary);
    return status;
}

int outfile_write(const char *path, outfile_writer *write, void *context, struct error *error)
{
    if (!path || !strcmp(path, "-") || !strcmp(path, "/dev/stdout"))
        return write_stream(stdout, "to standard output", write, context, error);
    struct stat old;
    if (stat(path, &old) < 0)
        return replace(path, NULL, write, context, error);
    if (S_ISREG(old.st_mode)) {
        AUTO_FREE char *target = realpath(path, NULL);
        return replace(target ? target : path, &old, write, context, error);
    }
    AUTO_FCLOSE FILE *out = fopen(path, "we");
    if (!out)
        return error_errno(error, "cannot write %s", path);
    return write_stream(out, path, write, context, error);
}

bool outfile_is(const char *path, const char *other)
{
    struct stat a, b;
    return path && stat(path, &a) == 0 && stat(other, &b) == 0 && S_ISREG(a.st_mode) &&
           a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}
