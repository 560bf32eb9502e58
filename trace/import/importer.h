/* What a format has to work with. Its messages get the file's name and line put before them. */
#pragma once

#include "trace/import/import.h"

/* Other tools' clocks have other epochs, which may be far from ours. */
typedef __int128 wide_int;

struct request {
    wide_int time_ns; /* since 1970, if the file says when */
    int64_t latency_ns;
    enum op op;
    unsigned flags;
    uint32_t pid, tid;
    uint64_t offset, size;
    bool has_result;
    int64_t result;
    const char *tenant, *path;
};

const struct import_options *importer_options(const struct importer *importer);

/* Returns 1 with a trimmed line that is not blank, 0 at the end, or an error. */
int importer_next_line(struct importer *importer, char **line, struct error *error);

bool importer_is_comment(const char *line);

int importer_add(struct importer *importer, const struct request *request, struct error *error);

/* Reads a number exactly, and multiplies it by `unit`. `what` names it in a message. */
int number_parse_whole(const char *text, const char *what, uint64_t unit, uint64_t *number,
                       struct error *error);
int number_parse_time(const char *text, const char *what, int64_t unit_ns, wide_int *ns,
                      struct error *error);
bool number_is_whole(const char *text); /* digits alone */

/* A stream that unpacks `in` if that is zstd, and borrows it. On a failure to read, *problem says
 * why. */
FILE *unpack_open(FILE *in, const char **problem);

extern const struct import_format import_fio, import_msr, import_vscsi, import_csv;
