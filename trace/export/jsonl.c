#include "trace/export/export.h"
#include "trace/print/rows.h"

static int write_line(void *context, const struct record *record, struct error *error UNUSED)
{
    const struct export_job *job = context;
    struct row row;
    row_fill(&row, job->trace, record);
    print_row_json(job->out, &row);
    fputc('\n', job->out);
    return 0;
}

static int write_all(const struct export_job *job, struct error *error)
{
    return export_walk(job, write_line, (void *)job, error);
}

const struct export_format export_jsonl = {"jsonl", "JSON Lines: an object for each record",
                                           .write = write_all};
