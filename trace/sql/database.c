/* Finds the database a place, and keeps it as private as its trace. */
#include <endian.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "trace/spool.h"
#include "trace/sql/parts.h"
#include "trace/store/directory.h"

#define BUSY_TIMEOUT_MS (10 * 60 * 1000)
#define APPLICATION_OFFSET 68 /* in SQLite's header */

static int connect_to(struct database *database, int mode)
{
    sqlite3_close(TAKE(database->handle));
    int code = sqlite3_open_v2(database->path, &database->handle,
                               mode | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_NOFOLLOW, NULL);
    if (code != SQLITE_OK)
        return code;
    sqlite3_busy_timeout(database->handle, BUSY_TIMEOUT_MS);
    /* A trace from somebody else may come with a database. */
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    return percentile_register(database->handle);
}

static bool place_in_trace(struct database *database, const char *trace)
{
    AUTO_FREE char *directory = realpath(trace, NULL);
    AUTO_FREE char *path = NULL;
    struct stat owner, file;
    if (!directory || stat(directory, &owner) < 0 || access(directory, W_OK) < 0 ||
        asprintf(&path, "%s/" DIRECTORY_DATABASE, directory) < 0)
        return false;
    AUTO_CLOSE int fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (fd < 0 || fstat(fd, &file) < 0 || !S_ISREG(file.st_mode) || file.st_nlink != 1)
        return false;
    /* What root makes in a user's trace must not lock that user out. */
    if (file.st_size == 0 && file.st_uid != owner.st_uid && geteuid() == 0 &&
        fchown(fd, owner.st_uid, owner.st_gid) < 0)
        return false;
    database->path = TAKE(path);
    return true;
}

static int place_in_temporary(struct database *database, struct error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/insttrace-XXXXXX", spool_directory());
    AUTO_CLOSE int fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0 || !(database->path = realpath(path, NULL)))
        return error_set(error, -errno, "cannot make %s: %s; name a place with --database", path,
                         strerror(errno));
    database->temporary = true;
    return 0;
}

static int place_as_named(struct database *database, const char *path, struct error *error)
{
    AUTO_CLOSE int fd = open(path, O_RDWR | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0600);
    if (fd < 0 || !(database->path = realpath(path, NULL)))
        return error_set(error, -errno, "cannot write %s: %s; name another --database", path,
                         strerror(errno));
    uint32_t application = 0;
    struct stat file;
    if (fstat(fd, &file) == 0 && S_ISREG(file.st_mode) &&
        (file.st_size == 0 ||
         (pread(fd, &application, sizeof(application), APPLICATION_OFFSET) > 0 &&
          be32toh(application) == SCHEMA_APPLICATION)))
        return 0;
    return error_set(error, -EEXIST, "%s holds something else; name a new file with --database",
                     path);
}

static int build(struct database *database, struct trace *trace)
{
    return connect_to(database, SQLITE_OPEN_READWRITE) ?: load_trace(database, trace);
}

int database_open(struct database *database, struct trace *trace, const char *path,
                  struct error *error)
{
    *database = (struct database){0};
    int status = path ? place_as_named(database, path, error)
                 : place_in_trace(database, trace_info(trace)->path)
                     ? 0
                     : place_in_temporary(database, error);
    if (status < 0)
        return status;
    int code = build(database, trace);
    if (!path && (code == SQLITE_NOTADB || code == SQLITE_CORRUPT || code == SQLITE_ERROR)) {
        sqlite3_close(TAKE(database->handle));
        if (truncate(database->path, 0) == 0)
            code = build(database, trace);
    }
    code = code ?: connect_to(database, SQLITE_OPEN_READONLY);
    if (code != SQLITE_OK)
        return error_set(error, -EIO, "cannot build %s: %s; remove it, or name another --database",
                         database->path, sqlite3_errstr(code));
    return 0;
}

void database_close(struct database *database)
{
    sqlite3_close(database->handle);
    if (database->temporary)
        unlink(database->path);
    free(database->path);
    *database = (struct database){0};
}
