/* The MSR Cambridge traces: Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime. */
#include <string.h>

#include "trace/import/sheet.h"

#define TICK_NS 100
#define SECONDS_FROM_1601_TO_1970 INT64_C(11644473600)

static bool is_msr(const struct cells *cells)
{
    struct sheet_layout named = {0};
    if (sheet_is_header(cells)) {
        for (size_t i = 0; i < cells->count; i++)
            if (strncasecmp(cells->texts[i], "disk", 4) == 0 &&
                strcasestr(cells->texts[i], "number"))
                return layout_from_header(&named, cells);
        return false;
    }
    return cells->count == 7 && number_is_whole(cells->texts[2]) &&
           (strcasecmp(cells->texts[3], "read") == 0 || strcasecmp(cells->texts[3], "write") == 0);
}

static bool detect(const char *line)
{
    return cells_test(line, is_msr);
}

static int read_rows(struct importer *importer, char *line, struct error *error)
{
    struct sheet_layout layout = {
        .columns = {[ROLE_TIME] = 1,
                    [ROLE_TENANT] = 2,
                    [ROLE_PATH] = 3,
                    [ROLE_OP] = 4,
                    [ROLE_OFFSET] = 5,
                    [ROLE_SIZE] = 6,
                    [ROLE_LATENCY] = 7},
        .units = {[ROLE_TIME] = TICK_NS},
        .epoch_ns = -(wide_int)SECONDS_FROM_1601_TO_1970 * NS_PER_S,
        .path_under_tenant = true,
    };
    return sheet_read(importer, line, layout, error);
}

const struct import_format import_msr = {"msr", "MSR Cambridge CSV; each host is a tenant", detect,
                                         read_rows};
