/* Reads the whole file before it writes anything, so that a bad line costs nothing and the rows
 * can be put in order. */
#include <string.h>

#include "common/text.h"
#include "common/textfile.h"
#include "trace/format/segment.h"
#include "trace/import/importer.h"
#include "trace/names.h"
#include "trace/spool.h"
#include "trace/writer.h"

#define SIZE_LIMIT (4 * GIB)
#define SPAN_LIMIT_NS (SEGMENT_TIME_LIMIT / 8) /* nine years */
/* Titles and comments may come before the line that shows the format. */
#define PREAMBLE_LINES 100

const struct import_format *const import_formats[] = {&import_fio, &import_msr, &import_vscsi,
                                                      &import_csv, NULL};

struct kept {
    int64_t time_ns; /* after the first row's, which may not be the earliest */
    int64_t latency_ns, result;
    uint64_t number, offset, size;
    uint32_t path, pid, tid;
    uint16_t tenant;
    uint8_t op, flags;
};

struct importer {
    const struct import_options *options;
    struct import_result *result;
    struct textfile *file;
    bool blamed; /* the message names its place already */
    struct spool rows;
    struct names tenants, paths;
    wide_int base_ns;
    int64_t earliest_ns, latest_ns;
    bool unordered;
};

const struct import_options *importer_options(const struct importer *importer)
{
    return importer->options;
}

static int check_stop(const struct importer *importer, struct error *error)
{
    if (importer->options->stop && *importer->options->stop)
        return error_set(error, -EINTR, "stopped; nothing was imported");
    return 0;
}

int importer_next_line(struct importer *importer, char **line, struct error *error)
{
    int status;
    do
        status = check_stop(importer, error) ?: textfile_next(importer->file, line, error);
    while (status > 0 && !*(*line = text_trim(*line)));
    importer->blamed = status < 0;
    return status;
}

/* A spreadsheet's #N/A, #VALUE! or #### in the first column is a bad row. */
bool importer_is_comment(const char *line)
{
    size_t error_length = strspn(line, "#ABCDEFGHIJKLMNOPQRSTUVWXYZ/0!?");
    return *line == '#' &&
           (error_length < 3 || !line[error_length] || !strchr(",;\t|", line[error_length]));
}

static int check_request(const struct request *request, wide_int time, struct error *error)
{
    bool transfers = request->op == OP_READ || request->op == OP_WRITE;
    if (time > SPAN_LIMIT_NS || time < -SPAN_LIMIT_NS)
        return error_set(error, -ERANGE,
                         "its time is over nine years from the first; correct it, or give the "
                         "unit with --time-unit");
    if (transfers && (request->size > SIZE_LIMIT || request->result > (int64_t)SIZE_LIMIT))
        return error_set(error, -ERANGE, "its size is over 4 GiB; correct it, or check --columns");
    if (request->offset > INT64_MAX - request->size)
        return error_set(error, -ERANGE,
                         "it ends past 2^63 bytes; correct it, or check --offset-unit");
    return 0;
}

static int64_t add_path(struct importer *importer, const char *path)
{
    AUTO_FREE char *rooted = NULL;
    if (*path != '/' && asprintf(&rooted, "/%s", path) < 0)
        return -ENOMEM;
    return names_add(&importer->paths, rooted ?: path);
}

static int64_t add_tenant(struct importer *importer, const char *name)
{
    if (strnlen(name, TENANT_NAME_SIZE) == TENANT_NAME_SIZE)
        return -ENAMETOOLONG;
    int64_t number = names_add(&importer->tenants, name);
    return MIN(number, TENANT_LIMIT - 1);
}

int importer_add(struct importer *importer, const struct request *request, struct error *error)
{
    uint64_t number = importer->result->requests++;
    if (number == 0)
        importer->base_ns = request->time_ns;
    int status = check_request(request, request->time_ns - importer->base_ns, error);
    if (status < 0)
        return status;
    int64_t tenant = add_tenant(importer, importer->options->tenant ?: request->tenant);
    int64_t path = add_path(importer, request->path);
    if (tenant == -ENAMETOOLONG)
        return error_set(error, -EINVAL, "a tenant's name has at most %d bytes; give --tenant NAME",
                         TENANT_NAME_SIZE - 1);
    if (tenant < 0 || path < 0 || path > UINT32_MAX)
        return error_set(error, -ENOMEM, "there are more names than fit in memory");
    bool transfers = request->op == OP_READ || request->op == OP_WRITE;
    struct kept kept = {
        .time_ns = (int64_t)(request->time_ns - importer->base_ns),
        .latency_ns = request->latency_ns,
        .result = request->has_result ? request->result
                  : transfers         ? (int64_t)request->size
                                      : 0,
        .number = number,
        .offset = request->offset,
        .size = request->size,
        .path = (uint32_t)path,
        .pid = request->pid,
        .tid = request->tid ?: request->pid,
        .tenant = (uint16_t)tenant,
        .op = (uint8_t)request->op,
        .flags = (uint8_t)request->flags,
    };
    importer->unordered |= kept.time_ns < importer->latest_ns;
    importer->earliest_ns = MIN(importer->earliest_ns, kept.time_ns);
    importer->latest_ns = MAX(importer->latest_ns, kept.time_ns);
    status = spool_put(&importer->rows, &kept, sizeof(kept), error);
    importer->blamed = status < 0;
    return status;
}

/* Data has digits, and three fields at least. */
static bool may_be_preamble(const char *line)
{
    unsigned fields = 0;
    for (const char *at = line; *(at += strspn(at, ",;\t|\" ")); at += strcspn(at, ",;\t|"))
        fields++;
    bool has_letters = strpbrk(line, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");
    return importer_is_comment(line) || fields == 0 ||
           (fields < 3 && has_letters && !strchr("0123456789", *line) && !strchr(line, '/'));
}

static const struct import_format *choose(const struct import_options *options, const char *line)
{
    const char *name = options->format ?: options->columns ? import_csv.name : NULL;
    for (const struct import_format *const *format = import_formats; *format; format++) {
        if (name && strcasecmp(name, (*format)->name) != 0)
            continue;
        if ((*format)->detect(line) || (name && !may_be_preamble(line)))
            return *format;
    }
    return NULL;
}

static int read_rows(struct importer *importer, const char *name, struct error *error)
{
    char *line;
    int status;
    for (int count = 0; (status = importer_next_line(importer, &line, error)) > 0; count++) {
        const struct import_format *format = choose(importer->options, line);
        if (!format && count < PREAMBLE_LINES && may_be_preamble(line))
            continue;
        if (!format) {
            status = error_set(error, -EINVAL,
                               "this is no fio iolog, nor CSV that names its columns; name them, "
                               "as in --columns time,op,offset,size");
            break;
        }
        importer->result->format = format->name;
        status = format->read(importer, line, error);
        break;
    }
    if (status < 0)
        return importer->blamed ? status : textfile_blame(importer->file, status, error);
    if (!importer->result->requests)
        return error_set(error, -EINVAL,
                         "%s holds no requests; name a fio iolog or a CSV block trace", name);
    return 0;
}

static int by_time(const void *a, const void *b)
{
    const struct kept *x = a, *y = b;
    if (x->time_ns != y->time_ns)
        return x->time_ns < y->time_ns ? -1 : 1;
    return x->number < y->number ? -1 : 1;
}

static struct op_record op_of(const struct importer *importer, const struct kept *kept)
{
    return (struct op_record){
        .start_ns = kept->time_ns - importer->earliest_ns,
        .latency_ns = kept->latency_ns,
        .backing_ns = kept->latency_ns,
        .tenant = kept->tenant,
        .pid = kept->pid,
        .tid = kept->tid,
        .op = (enum op)kept->op,
        .flags = kept->flags,
        .file = kept->path + UINT64_C(1),
        .file_size = UINT64_MAX,
        .offset = kept->offset,
        .size = kept->size,
        .result = kept->result,
        .path = names_get(&importer->paths, kept->path),
    };
}

static int write_rows(struct importer *importer, struct trace_writer *writer, struct error *error)
{
    struct import_result *result = importer->result;
    size_t tenants = names_count(&importer->tenants);
    result->tenants = MIN(tenants, TENANT_LIMIT);
    result->files = names_count(&importer->paths);
    for (uint32_t i = 0; i < result->tenants; i++) {
        bool overflow = i + 1 == TENANT_LIMIT && tenants > TENANT_LIMIT;
        const char *name = overflow ? "(others)" : names_get(&importer->tenants, i);
        trace_writer_append(writer, &(struct record){RECORD_TENANT, .note = {0, i, 0, name}});
    }
    const struct kept *rows = importer->rows.data;
    for (uint64_t i = 0; i < result->requests && !check_stop(importer, error); i++) {
        struct record record = {RECORD_OP, .op = op_of(importer, &rows[i])};
        record.op.crumb = i + 1;
        trace_writer_append(writer, &record);
        result->reads += record.op.op == OP_READ;
        result->writes += record.op.op == OP_WRITE;
        *(record.op.op == OP_READ ? &result->read_bytes : &result->write_bytes) +=
            record_bytes(&record.op);
        result->span_ns = MAX(result->span_ns, record.op.start_ns + record.op.latency_ns);
    }
    return check_stop(importer, error) ?: trace_writer_flush(writer, result->span_ns, error);
}

static int write_trace(struct importer *importer, const char *directory, struct error *error)
{
    int status = spool_map(&importer->rows, error);
    if (status < 0)
        return status;
    if (importer->unordered)
        qsort(importer->rows.data, importer->result->requests, sizeof(struct kept), by_time);
    wide_int start = importer->base_ns + importer->earliest_ns;
    struct trace_origin origin = {
        .start_unix_ns = start >= 0 && start < SEGMENT_TIME_LIMIT ? (int64_t)start : 0,
        .source = importer->result->format,
    };
    struct trace_writer *writer;
    status = trace_writer_open(directory, &origin, &writer, error);
    if (status < 0)
        return status;
    status = write_rows(importer, writer, error);
    if (status == 0)
        return trace_writer_close(writer, importer->result->span_ns, error);
    trace_writer_discard(writer);
    return status;
}

int import_stream(FILE *in, const char *name, const char *directory,
                  const struct import_options *options, struct import_result *result,
                  struct error *error)
{
    *result = (struct import_result){0};
    const char *problem = NULL;
    AUTO_FCLOSE FILE *text = unpack_open(in, &problem);
    AUTO_TEXTFILE struct textfile *file = NULL;
    if (!text)
        return error_errno(error, "cannot read %s", name);
    int status = textfile_from_stream(text, name, &file, error);
    struct importer importer = {.options = options, .result = result, .file = file};
    if (status == 0)
        status = read_rows(&importer, name, error);
    if (problem)
        status = error_set(error, -EBADMSG, "cannot read %s: %s", name, problem);
    if (status == 0)
        status = write_trace(&importer, directory, error);
    spool_free(&importer.rows);
    names_free(&importer.tenants);
    names_free(&importer.paths);
    return status;
}
