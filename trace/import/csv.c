/* Any block trace in CSV, whose columns its header or --columns names. */
#include "trace/import/sheet.h"

static bool names_columns(const struct cells *cells)
{
    return sheet_is_header(cells) && layout_from_header(&(struct sheet_layout){0}, cells);
}

static bool detect(const char *line)
{
    return cells_test(line, names_columns);
}

static int read_rows(struct importer *importer, char *line, struct error *error)
{
    return sheet_read(importer, line, (struct sheet_layout){0}, error);
}

const struct import_format import_csv = {
    "csv", "any block trace whose header, or --columns, names its columns", detect, read_rows};
