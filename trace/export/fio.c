/* fio's iolog, version 3: the reads and writes that moved data, and the syncs. */
#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <xxhash.h>

#include "common/report.h"
#include "trace/export/export.h"
#include "trace/names.h"

#define NAME_LIMIT 255 /* fio reads no more of a path */
#define HASH_LENGTH 17
#define OPEN_LIMIT 256 /* well within the usual limit on descriptors */

struct file {
    uint64_t read_end;
    bool open;
};

struct log {
    const struct export_job *job;
    const char *directory;
    bool flat; /* every file is right in the directory */
    struct names names;
    struct buffer files; /* of struct file, by the number of the name */
    size_t open[OPEN_LIMIT], opens;
    int64_t first_ns, now_us;
    bool writes;
};

/* What fio cannot take, or could leave the directory by, becomes %XX. */
static void name_file(const struct log *log, const char *path, char name[NAME_LIMIT + 1])
{
    size_t length = (size_t)snprintf(name, NAME_LIMIT + 1, "%s/", log->directory);
    const char *start = path + (*path == '/'), *at = start;
    for (; *at && length + 3 + HASH_LENGTH <= NAME_LIMIT; at++) {
        unsigned char byte = (unsigned char)*at;
        bool climbs =
            strncmp(at, "..", 2) == 0 && (at == start || at[-1] == '/') && (!at[2] || at[2] == '/');
        if (byte <= ' ' || byte >= 0x7f || byte == '%' || climbs || (byte == '/' && log->flat))
            length += (size_t)sprintf(name + length, "%%%02X", byte);
        else
            name[length++] = (char)byte;
    }
    name[length] = '\0';
    if (*at || at == start)
        sprintf(name + length, "~%016" PRIx64, XXH3_64bits(path, strlen(path)));
}

static struct file *file_at(const struct log *log, size_t number)
{
    return &BUFFER_ITEMS(log->files, struct file)[number];
}

static void put_action(const struct log *log, size_t file, const char *action, const char *end)
{
    fprintf(log->job->out, "%" PRId64 " %s %s%s", log->now_us, names_get(&log->names, file), action,
            end);
}

static void close_file(const struct log *log, size_t file)
{
    file_at(log, file)->open = false;
    put_action(log, file, "close", "\n");
}

static int64_t open_file(struct log *log, const char *path)
{
    char name[NAME_LIMIT + 1];
    name_file(log, path, name);
    int64_t found = names_add(&log->names, name);
    size_t file = (size_t)found;
    if (found >= 0 && file == BUFFER_COUNT(log->files, struct file)) {
        buffer_put(&log->files, &(struct file){0}, sizeof(struct file));
        put_action(log, file, "add", "\n");
    }
    if (found < 0 || log->files.failed)
        return -ENOMEM;
    if (!TAKE_LEAVING(file_at(log, file)->open, true)) {
        size_t *slot = &log->open[log->opens++ % OPEN_LIMIT];
        if (log->opens > OPEN_LIMIT)
            close_file(log, *slot);
        put_action(log, *slot = file, "open", "\n");
    }
    return found;
}

static const char *action_of(const struct log *log, const struct op_record *op)
{
    if (record_bytes(op))
        return op_name(op->op);
    if (op->op == OP_FSYNC && op->result >= 0)
        return op->flags & OP_FLAG_SYNC ? "datasync" : "sync";
    bool of_device = trace_info(log->job->trace)->origin.source;
    return of_device && op->op == OP_FALLOCATE && op->flags & OP_FLAG_DISCARD ? "trim" : NULL;
}

static int put_request(void *context, const struct record *record, struct error *error)
{
    struct log *log = context;
    const struct op_record *op = &record->op;
    const char *action = record->kind == RECORD_OP ? action_of(log, op) : NULL;
    if (!action)
        return 0;
    if (!log->opens)
        log->first_ns = op->start_ns;
    log->now_us = (op->start_ns - log->first_ns) / NS_PER_US;
    int64_t number = open_file(log, op->path);
    if (number < 0)
        return error_set(error, -ENOMEM, "the files' names do not fit in memory; select a part");
    uint64_t size = op->op == OP_FSYNC ? 0 : record_bytes(op) ?: op->size;
    put_action(log, (size_t)number, action, " ");
    fprintf(log->job->out, "%" PRIu64 " %" PRIu64 "\n", size ? op->offset : 0, size);
    struct file *file = file_at(log, (size_t)number);
    if (op->op == OP_READ)
        file->read_end = MAX(file->read_end, op->offset + size);
    log->writes |= op->op == OP_WRITE;
    return 0;
}

static int create_files(const struct log *log, struct error *error)
{
    for (size_t i = 0; i < names_count(&log->names); i++) {
        const char *name = names_get(&log->names, i);
        AUTO_CLOSE int fd = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
        if (fd < 0 ? errno != EEXIST : ftruncate(fd, (off_t)file_at(log, i)->read_end) < 0)
            return error_errno(error, "cannot make %s", name);
    }
    return 0;
}

static bool suits_fio(const char *directory)
{
    for (const char *at = directory; *at; at++)
        if (isspace((unsigned char)*at) || iscntrl((unsigned char)*at))
            return false;
    return *directory == '/' && strlen(directory) + 2 * HASH_LENGTH <= NAME_LIMIT;
}

static int write_log(struct log *log, struct error *error)
{
    const struct export_job *job = log->job;
    if (!suits_fio(log->directory))
        return error_set(error, -EINVAL,
                         "fio cannot take a path as long as %s, or with spaces; name another --dir",
                         log->directory);
    fputs("fio version 3 iolog\n", job->out);
    int status = export_walk(job, put_request, log, error);
    for (size_t i = 0; status == 0 && i < MIN(log->opens, OPEN_LIMIT); i++)
        close_file(log, log->open[i]);
    if (log->writes && !log->flat)
        report_warn(&(struct report){.warnings = job->warnings},
                    "replaying this log overwrites the files in %s; --dir DIR --create makes "
                    "stand-ins for them",
                    log->directory);
    return status == 0 && job->create ? create_files(log, error) : status;
}

static int write_all(const struct export_job *job, struct error *error)
{
    const char *mount = trace_info(job->trace)->origin.mount, *wanted = job->directory ?: ".";
    struct log log = {.job = job, .flat = job->directory || job->create || !*mount};
    AUTO_FREE char *directory = log.flat ? realpath(wanted, NULL) : NULL;
    if (log.flat && !directory)
        return error_set(error, -errno, "cannot use %s: %s; give --dir a directory that exists",
                         wanted, strerror(errno));
    log.directory = directory ?: mount;
    int status = write_log(&log, error);
    names_free(&log.names);
    buffer_free(&log.files);
    return status;
}

const struct export_format export_fio = {"fio", "fio's iolog, version 3, for its read_iolog",
                                         .requests_only = true, .write = write_all};
