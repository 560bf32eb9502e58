/* CloudPhysics' virtual SCSI traces as CSV: version,time,op,size,lbn. */
#include <string.h>

#include "trace/import/sheet.h"

static bool is_vscsi(const struct cells *cells)
{
    char *const *texts = cells->texts;
    if (cells->count != 5)
        return false;
    if (sheet_is_header(cells))
        return strcasecmp(texts[0], "version") == 0 && strcasecmp(texts[4], "lbn") == 0;
    return strcmp(texts[0], "1") == 0 && number_is_whole(texts[1]) &&
           (strcmp(texts[2], "28") == 0 || strcasecmp(texts[2], "2a") == 0);
}

static bool detect(const char *line)
{
    return cells_test(line, is_vscsi);
}

static int read_rows(struct importer *importer, char *line, struct error *error)
{
    struct sheet_layout layout = {
        .columns = {[ROLE_TIME] = 2, [ROLE_OP] = 3, [ROLE_SIZE] = 4, [ROLE_OFFSET] = 5},
        .units = {[ROLE_OFFSET] = 512},
    };
    return sheet_read(importer, line, layout, error);
}

const struct import_format import_vscsi = {"vscsi", "CloudPhysics CSV: version,time,op,size,lbn",
                                           detect, read_rows};
