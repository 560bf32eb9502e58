#include "trace/import/sheet.h"

#include <string.h>

#include "trace/format/segment.h"

/* Words, the letters of blktrace, and SCSI operation codes. */
static const struct op_word {
    const char *words;
    enum op op;
    unsigned flags;
} op_words[] = {
    {" r rd ra rs rm ram rsm 08 28 88 a8 ", OP_READ, 0},
    {" w wr ws wm wsm wfs fws fwfs 0a 2a 8a aa ", OP_WRITE, 0},
    {" f ff fn sync flush 35 91 ", OP_FSYNC, 0},
    {" d ds trim discard unmap 42 ", OP_FALLOCATE, OP_FLAG_DISCARD},
};

struct sheet {
    struct importer *importer;
    const struct import_options *options;
    struct sheet_layout layout;
    size_t width;   /* of the header, or of the first row */
    bool names_ops; /* it is an export of ours, where "flush" is what a close does */
};

bool sheet_parse_op(const char *word, struct request *request)
{
    char padded[16] = " ";
    word += strncasecmp(word, "0x", 2) == 0 ? 2 : 0;
    size_t length = strlen(word);
    if (length == 0 || length + 3 > sizeof(padded) || strchr(word, ' '))
        return false;
    for (size_t i = 0; i < length; i++)
        padded[i + 1] = (char)(word[i] >= 'A' && word[i] <= 'Z' ? word[i] - 'A' + 'a' : word[i]);
    padded[length + 1] = ' ';
    for (size_t i = 0; i < ARRAY_SIZE(op_words); i++) {
        if (strstr(op_words[i].words, padded)) {
            request->op = op_words[i].op;
            request->flags = op_words[i].flags;
            return true;
        }
    }
    padded[length + 1] = '\0';
    int op = op_from_name(padded + 1);
    request->op = (enum op)MAX(op, 0);
    return op >= 0;
}

static int parse_op(const struct sheet *sheet, const char *word, struct request *request,
                    struct error *error)
{
    const struct import_options *options = sheet->options;
    if (!word || (options->read && strcasecmp(word, options->read) == 0))
        request->op = OP_READ;
    else if (options->write && strcasecmp(word, options->write) == 0)
        request->op = OP_WRITE;
    else if (sheet->names_ops && strcasecmp(word, op_name(OP_FLUSH)) == 0)
        request->op = OP_FLUSH;
    else if (!sheet_parse_op(word, request))
        return error_set(error, -EINVAL,
                         "'%.60s' is no operation that is known; correct the line, or say what the "
                         "file calls them with --read and --write",
                         word);
    return 0;
}

bool sheet_is_header(const struct cells *cells)
{
    for (size_t i = 0; i < cells->count; i++)
        if (*cells->texts[i] >= '0' && *cells->texts[i] <= '9')
            return false;
    return true;
}

/* NULL if the file has no such column. */
static const char *cell_of(const struct sheet *sheet, const struct cells *cells, enum role role)
{
    size_t column = sheet->layout.columns[role];
    return !column ? NULL : column <= cells->count ? cells->texts[column - 1] : "";
}

static int parse_times(const struct sheet *sheet, const struct cells *cells,
                       struct request *request, struct error *error)
{
    const uint64_t *units = sheet->layout.units;
    const char *time = cell_of(sheet, cells, ROLE_TIME),
               *latency = cell_of(sheet, cells, ROLE_LATENCY);
    wide_int ns = 0;
    int status =
        number_parse_time(time ?: "0", "time", (int64_t)units[ROLE_TIME], &request->time_ns, error)
            ?: number_parse_time(latency ?: "0", "latency", (int64_t)units[ROLE_LATENCY], &ns,
                                 error);
    if (status == 0 && (ns < 0 || ns > SEGMENT_DURATION_LIMIT))
        return error_set(error, -ERANGE,
                         "its latency is over 13 days; correct it, or give --latency-unit");
    request->time_ns += sheet->layout.epoch_ns;
    request->latency_ns = (int64_t)ns;
    return status;
}

static int parse_id(const char *text, const char *what, uint32_t *id, struct error *error)
{
    uint64_t number = 0;
    int status = text && *text ? number_parse_whole(text, what, 1, &number, error) : 0;
    if (number > UINT32_MAX)
        return error_set(error, -ERANGE, "the %s is over 32 bits; correct it, or check --columns",
                         what);
    *id = (uint32_t)number;
    return status;
}

static int parse_result(const char *text, struct request *request, struct error *error)
{
    uint64_t number = 0;
    request->has_result = text && *text;
    if (!request->has_result)
        return 0;
    int status = number_parse_whole(text + (*text == '-'), "result", 1, &number, error);
    request->result = *text == '-' ? -(int64_t)number : (int64_t)number;
    return status;
}

static int take_row(const struct sheet *sheet, const struct cells *cells, struct error *error)
{
    const uint64_t *units = sheet->layout.units;
    const char *tenant = cell_of(sheet, cells, ROLE_TENANT),
               *path = cell_of(sheet, cells, ROLE_PATH);
    struct request request = {.tenant = tenant && *tenant ? tenant : "imported",
                              .path = path && *path ? path : "/disk"};
    if (cells->count > sheet->width)
        return error_set(error, -EINVAL,
                         "it has %zu columns, and the first line %zu; correct or remove the line",
                         cells->count, sheet->width);
    int status = parse_times(sheet, cells, &request, error);
    status = status ?: parse_op(sheet, cell_of(sheet, cells, ROLE_OP), &request, error);
    status = status
                 ?: number_parse_whole(cell_of(sheet, cells, ROLE_OFFSET), "offset",
                                       units[ROLE_OFFSET], &request.offset, error);
    status = status
                 ?: number_parse_whole(cell_of(sheet, cells, ROLE_SIZE), "size", units[ROLE_SIZE],
                                       &request.size, error);
    status = status ?: parse_id(cell_of(sheet, cells, ROLE_PID), "pid", &request.pid, error);
    status = status ?: parse_id(cell_of(sheet, cells, ROLE_TID), "tid", &request.tid, error);
    status = status ?: parse_result(cell_of(sheet, cells, ROLE_RESULT), &request, error);
    char joined[2 * TENANT_NAME_SIZE];
    if (sheet->layout.path_under_tenant) {
        snprintf(joined, sizeof(joined), "/%.127s/%.120s", request.tenant, request.path);
        request.path = joined;
    }
    return status ?: importer_add(sheet->importer, &request, error);
}

static int settle_layout(struct sheet *sheet, const struct cells *first, struct error *error)
{
    const struct import_options *options = sheet->options;
    struct sheet_layout *layout = &sheet->layout, named = *layout;
    const struct cells *header = sheet_is_header(first) ? first : NULL;
    if (header && (layout_from_header(&named, header) || !layout->columns[ROLE_SIZE])) {
        memcpy(layout->columns, named.columns, sizeof(named.columns));
        for (size_t i = 0; i < ROLE_COUNT; i++)
            layout->units[i] = named.units[i] ?: layout->units[i];
    }
    int status = options->columns ? layout_from_option(layout, options->columns, header, error) : 0;
    if (status < 0)
        return status;
    const char *lacking = !layout->columns[ROLE_OFFSET]                      ? "offset"
                          : !layout->columns[ROLE_SIZE]                      ? "size"
                          : !layout->columns[ROLE_OP] && !options->columns   ? "op"
                          : !layout->columns[ROLE_TIME] && !options->columns ? "time"
                                                                             : NULL;
    if (lacking)
        return error_set(error, -EINVAL,
                         "no column is known to be the %s; say which with --columns %s=NUMBER",
                         lacking, lacking);
    uint64_t *units = layout->units;
    units[ROLE_TIME] = (uint64_t)options->time_unit_ns ?: units[ROLE_TIME] ?: NS_PER_S;
    units[ROLE_LATENCY] = (uint64_t)options->latency_unit_ns ?: units[ROLE_LATENCY] ?: units[ROLE_TIME];
    units[ROLE_OFFSET] = options->offset_unit ?: units[ROLE_OFFSET] ?: 1;
    units[ROLE_SIZE] = options->size_unit ?: units[ROLE_SIZE] ?: 1;
    sheet->names_ops = layout->columns[ROLE_RESULT];
    sheet->width = first->count;
    for (size_t i = 0; i < ROLE_COUNT; i++)
        sheet->width = MAX(sheet->width, layout->columns[i]);
    return 0;
}

int sheet_read(struct importer *importer, char *line, struct sheet_layout layout,
               struct error *error)
{
    struct sheet sheet = {
        .importer = importer, .options = importer_options(importer), .layout = layout};
    struct cells cells;
    char separator = cells_separator(line);
    AUTO_FREE char *first = strdup(line);
    int status =
        cells_split(&cells, line, separator, error) ?: settle_layout(&sheet, &cells, error);
    bool has_header = status == 0 && sheet_is_header(&cells);
    if (status == 0 && !has_header)
        status = take_row(&sheet, &cells, error);
    while (status == 0 && (status = importer_next_line(importer, &line, error)) > 0) {
        /* Files that were joined end to end repeat their header. */
        bool skipped =
            importer_is_comment(line) || (has_header && first && strcmp(line, first) == 0);
        status = skipped ? 0 : cells_split(&cells, line, separator, error);
        if (status == 0 && !skipped && cells.count)
            status = take_row(&sheet, &cells, error);
    }
    return status;
}
